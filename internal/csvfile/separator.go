package csvfile

import (
	"slices"
	"strings"
)

// separators are those that are looked for, the likeliest first.
var separators = []string{",", ";", "\t", "|"}

// oneColumn is the separator of a file that has none, since no line holds it.
const oneColumn = "\n"

var separatorNames = map[string]string{",": "commas", ";": "semicolons", "\t": "tabs", "|": "pipes (|)"}

// declaredSeparator reads a line such as sep=; which may be quoted or padded.
func declaredSeparator(line string) (separator string, ok bool) {
	line = strings.TrimPrefix(line, `"`)
	if len(line) < len("sep=;") || !strings.EqualFold(line[:4], "sep=") || line[4] == '"' {
		return "", false
	}
	return line[4:5], strings.Trim(line[5:], "\" ,;\t") == ""
}

// chooseSeparator returns the sample in which most rows are of one width. The text
// follows the given line, and with atHeader is known to start with the header.
func chooseSeparator(text []byte, line int, atHeader bool) (sample, error) {
	var samples []sample
	for _, separator := range separators {
		s := divide(text, line, separator).withTableWidth()
		if atHeader && s.dividesFirst() || !atHeader && (separator != "|" || s.dividesFirst() || s.isTitledTable()) {
			samples = append(samples, s)
		}
	}
	if len(samples) == 0 {
		if s := divide(text, line, oneColumn); len(s.rows) > 0 {
			return s, nil
		}
		return divide(text, line, ","), nil
	}
	slices.SortStableFunc(samples, func(a, b sample) int { return b.score() - a.score() })
	if len(samples) > 1 && samples[0].separator == "," && samples[1].holdsTheCommas(samples[0]) {
		samples = samples[1:]
	}
	best := samples[0]
	for _, rival := range samples[1:] {
		// Pipes often join a list within one cell.
		if best.support > 0 && rival.score() == best.score() && (rival.separator != "|" || rival.width > best.width) {
			return best, errorAt(best.rows[0].line, "the cells could be separated by %s or by %s: state the separator, as in csv.read( path,%s )",
				separatorNames[best.separator], separatorNames[rival.separator], literal(rival.separator))
		}
	}
	return best, nil
}

// literal spells a separator as a program does.
func literal(separator string) string {
	return `"` + strings.NewReplacer("'", "''", "\t", "'t", "\n", "'n").Replace(separator) + `"`
}

// isTitledTable reports whether a regular table starts below the first row.
func (s sample) isTitledTable() bool {
	if s.support == 0 {
		return false
	}
	if at, err := s.header(); err == nil {
		return s.widthFrom(at) > 1
	}
	// Under a plain name, the rows are more likely to be lists in one column.
	full := s.firstFull()
	return s.support > 1 && s.widthFrom(full) > 2 && (s.rows[full].afterEmpty || !isName(s.rows[0].trimmed(0)))
}

// holdsTheCommas reports whether the sample is a table in whose cells the commas
// belong, although they too would make a table.
func (s sample) holdsTheCommas(commas sample) bool {
	if s.support == 0 || len(s.rows) < len(commas.rows) {
		return false
	}
	table := s.firstFull()
	hasDecimal := false
	for i, r := range s.rows {
		// A line of bare numbers above the table is a row that commas divide.
		isNumbers := len(r.cells) == 1 && strings.Contains(r.cell(0), ",") && !strings.Contains(r.cell(0), " ")
		if r.hasBare(hasDividingComma) || isNumbers || i >= table && len(r.cells) == 1 {
			return false
		}
		hasDecimal = hasDecimal || i >= table && r.hasBare(commaNumber().MatchString)
	}
	onlyCommasAreRagged := s.support > 1 && s.widthFrom(table) > 1 && commas.widthFrom(commas.firstFull()) == 0
	return hasDecimal || onlyCommasAreRagged || s.score() == commas.score()
}

// commaNumber finds a number with a decimal comma, or with commas between thousands.
var commaNumber = pattern(`\d(,\d{3})*,(\d+|-)`)

// hasDividingComma reports whether a comma is neither in a number nor, as in prose,
// before a space.
func hasDividingComma(text string) bool {
	if !strings.Contains(text, ",") {
		return false
	}
	text = commaNumber().ReplaceAllString(text, "0")
	return strings.Count(text, ",") > strings.Count(text, ", ")
}
