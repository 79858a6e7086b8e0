package stdlib

import (
	"unicode/utf8"

	"github.com/pvm/pvm/internal/csvfile"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/textfile"
)

func (l *Library) writeCSV(a []word) word {
	h, rows := l.heap, a[1]
	var text []byte
	var cells []string
	first, _ := h.Bounds(rows)
	for i := range h.Len(rows) {
		row, number := h.Element(rows, i), first+word(i)
		if n := h.Len(row); n == 0 {
			fault.Throwf(fault.Argument, "row %d has no cells", number)
		} else if i > 0 && n != len(cells) {
			fault.Throwf(fault.Argument, "the rows must be of one length, but the header's is %d and that of row %d is %d", len(cells), number, n)
		}
		cells = cells[:0]
		for j := range h.Len(row) {
			cells = append(cells, object.Text(h.Element(row, j)))
		}
		text = l.appendRow(text, cells, number)
	}
	return l.saveCSV(a[0], text)
}

func (l *Library) appendRow(text []byte, cells []string, number word) []byte {
	start, size := len(text), len(text)
	for _, cell := range cells {
		size += len(cell) + 1
	}
	l.heap.RequireRoom(size)
	if text = csvfile.AppendRow(text, cells); len(text)-start > csvfile.MaxRow {
		fault.Throwf(fault.Argument, "row %d is longer than %d MB", number, csvfile.MaxRow>>20)
	}
	return text
}

// saveCSV may collect.
func (l *Library) saveCSV(path word, text []byte) word {
	if _, err := textfile.Decode(text); err != nil || !utf8.Valid(text) {
		fault.Throwf(fault.Argument, "the cells hold binary data, and a CSV file holds only text")
	}
	return l.writeFile(path, text)
}
