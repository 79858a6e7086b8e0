package csvfile

import (
	"strconv"
	"strings"
	"unicode"
)

// guard goes before a cell that a spreadsheet would take for a formula. Reading
// takes it off again, so a cell that only looks guarded gets one too.
const guard = "'"

func needsGuard(text string) bool {
	text = strings.TrimLeft(text, guard)
	bare := strings.TrimLeftFunc(text, unicode.IsSpace)
	return strings.IndexAny(text, "\t\r\n") == 0 || strings.IndexAny(bare, "=+-@＝＋－＠") == 0 && !isNumber(bare)
}

// isNumber reports whether text is a decimal number, with a point or a comma.
func isNumber(text string) bool {
	text = strings.TrimSpace(text)
	if strings.Trim(text, "0123456789+-.,eE") != "" {
		return false
	}
	_, err := strconv.ParseFloat(strings.ReplaceAll(text, ",", ""), 64)
	return err == nil && !strings.ContainsAny(text, "xX_")
}

// AppendRow appends a row as a line of comma-separated cells; the header is the
// row that is appended to nothing. It leaves nothing that a Reader would take
// for layout: an empty row, a title or a sep= line.
func AppendRow(b []byte, cells []string) []byte {
	isHeader := len(b) == 0
	isEmpty := !isHeader
	for _, text := range cells {
		isEmpty = isEmpty && text == ""
	}
	for i, text := range cells {
		if i > 0 {
			b = append(b, ',')
		}
		if needsGuard(text) {
			text = guard + text
		}
		// A pipe can be taken for the separator only where no comma shows otherwise.
		misleads := (isHeader || len(cells) == 1) && strings.Contains(text, "|") || (isHeader || isEmpty) && text == ""
		if misleads || text != strings.TrimSpace(text) || strings.ContainsAny(text, ",;\t\"\r\n\ufeff") {
			text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
		b = append(b, text...)
	}
	if isHeader {
		line, _, _ := strings.Cut(string(b), "\n")
		if _, misleads := declaredSeparator(line); misleads {
			b = append([]byte("sep=,\n"), b...)
		}
	}
	return append(b, '\n')
}
