package show

import (
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/printable"
)

// narrowest is the least that a column is cut down to.
const narrowest = 12

// Table returns a summary, and then the lines of a table with a column for each field, if the value is a collection of
// two or more structures of one class, and the table can be made to fit in a width.
func (t Text) Table(width int) (lines []string, ok bool) {
	rows, rest := t.whole.members, ""
	if n := len(rows) - 1; n > 0 && rows[n].isRest {
		rows, rest = rows[:n], t.line[rows[n].from:rows[n].to]
	}
	isCut := func(row *part) bool { return row.members[len(row.members)-1].isRest }
	if t.whole.class != "" || len(rows) < 2 || slices.ContainsFunc(rows, func(row *part) bool { return row.class == "" || row.class != rows[0].class }) {
		return nil, false
	}
	if n := len(rows) - 1; isCut(rows[n]) {
		rows, rest = rows[:n], "..."
	}
	if isCut(rows[0]) {
		return nil, false
	}
	cells, toRight := t.cells(rows)
	widths, ok := columnWidths(cells, width)
	if !ok {
		return nil, false
	}
	lines = []string{"<" + t.summary + ">"}
	for _, row := range cells {
		line := ""
		for i, cell := range row {
			line += "  " + pad(cell, widths[i], toRight[i])
		}
		lines = append(lines, strings.TrimRight(line, " "))
	}
	if rest != "" {
		lines = append(lines, "  "+rest)
	}
	return lines, true
}

// cells returns the heading and the rows. The first column has the keys, under the class's name.
func (t Text) cells(rows []*part) (cells [][]string, toRight []bool) {
	name, _, _ := strings.Cut(rows[0].class, "(")
	cells, toRight = [][]string{{name}}, []bool{!strings.HasPrefix(rows[0].label, `"`)}
	for _, field := range rows[0].members {
		cells[0], toRight = append(cells[0], field.label), append(toRight, field.isNumber)
	}
	for _, row := range rows {
		texts := []string{row.label}
		for _, field := range row.members {
			texts = append(texts, t.line[field.from:field.to])
		}
		cells = append(cells, texts)
	}
	return cells, toRight
}

// columnWidths takes from the widest columns until all fit, and reports whether they do.
func columnWidths(cells [][]string, width int) (widths []int, fit bool) {
	widths = make([]int, len(cells[0]))
	for i := range widths {
		for _, row := range cells {
			widths[i] = max(widths[i], printable.LineWidth(row[i]))
		}
		width -= 2 + widths[i]
	}
	for ; width < 0; width++ {
		widest := &widths[slices.Index(widths, slices.Max(widths))]
		if *widest--; *widest < narrowest {
			return nil, false
		}
	}
	return widths, true
}

func pad(text string, width int, toRight bool) string {
	if printable.LineWidth(text) > width {
		runes := []rune(text)
		runes = runes[:min(len(runes), width)]
		for printable.LineWidth(string(runes)) > width-len("...") {
			runes = runes[:len(runes)-1]
		}
		text = string(runes) + "..."
	}
	blanks := strings.Repeat(" ", width-printable.LineWidth(text))
	if toRight {
		return blanks + text
	}
	return text + blanks
}
