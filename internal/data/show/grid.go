package show

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/printable"
)

// narrowest is the least that a column is cut down to.
const narrowest = 12

// Table returns a summary, and then the lines of a table with a column for each field, if the value is a collection of
// two or more members that are nil or structures of one class, in any of its versions, and the table can be made to fit in a width.
func (t Text) Table(width int) (lines []string, ok bool) {
	rows, rest := t.whole.members, ""
	if n := len(rows) - 1; n > 0 && rows[n].isRest {
		rows, rest = rows[:n], t.line[rows[n].from:rows[n].to]
	}
	if t.whole.class != "" || len(rows) < 2 {
		return nil, false
	}
	isCut := func(row *part) bool { return row.class != "" && row.members[len(row.members)-1].isRest }
	name, ok := t.commonClass(rows)
	if n := len(rows) - 1; isCut(rows[n]) {
		rows, rest = rows[:n], "..."
	}
	if !ok || slices.ContainsFunc(rows, isCut) || !slices.ContainsFunc(rows, func(row *part) bool { return row.class != "" }) {
		return nil, false
	}
	cells, toRight := t.cells(name, rows)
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

// commonClass returns the name of the class that all rows but the nil ones have, if they do.
func (t Text) commonClass(rows []*part) (name string, ok bool) {
	for _, row := range rows {
		if t.line[row.from:row.to] == "nil" {
			continue
		}
		own, _, _ := strings.Cut(row.class, "(")
		if name = cmp.Or(name, own); own == "" || own != name {
			return "", false
		}
	}
	return name, name != ""
}

// cells returns the heading and the rows. The first column has the keys, under the class's name.
// A cell is empty if the row's version of the class lacks the field.
func (t Text) cells(name string, rows []*part) (cells [][]string, toRight []bool) {
	var fields []string
	toRight = []bool{!strings.HasPrefix(rows[0].label, `"`)}
	for _, row := range rows {
		for _, field := range row.members {
			if !slices.Contains(fields, field.label) {
				fields, toRight = append(fields, field.label), append(toRight, field.isNumber)
			}
		}
	}
	cells = [][]string{append([]string{name}, fields...)}
	for _, row := range rows {
		texts := make([]string, 1+len(fields))
		if texts[0] = row.label; row.class == "" {
			texts[1] = "nil"
		}
		for _, field := range row.members {
			texts[1+slices.Index(fields, field.label)] = t.line[field.from:field.to]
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
