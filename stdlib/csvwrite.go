package stdlib

import (
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/stdlib/internal/csvfile"
	"github.com/pvm/pvm/stdlib/internal/csvrecord"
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

// writeObjects writes a list of structures, under a header of their field names. They
// must have the given shape or, if that is nil, the shape of the first.
func (l *Library) writeObjects(path, objects word, shape *object.Shape) word {
	var text []byte
	var cells []string
	if shape != nil {
		text = l.headerOf(shape)
	}
	for i, obj := range l.Machine.Lists.Of(types.Pntr).Entries(objects) {
		if obj == object.Nil {
			fault.Throwf(fault.Nil, "element %d of the list is nil, which cannot be a row", i)
		}
		obj = l.heap.Read(obj)
		if own := l.heap.Spaces.Shapes.Of(obj); shape == nil {
			shape, text = own, l.headerOf(own)
		} else if own != shape {
			fault.Throwf(fault.Class, "the rows must all be of the class %s, but element %d of the list is of %s", shape, i, own)
		}
		cells = cells[:0]
		for j, field := range shape.Class.Fields {
			cells = append(cells, cellOf(l.fieldAt(obj, shape, j), field, i))
		}
		text = l.appendRow(text, cells, i)
	}
	return l.saveCSV(path, text)
}

func (l *Library) headerOf(shape *object.Shape) []byte {
	if shape.Kind != object.StructureKind || len(shape.Class.Fields) == 0 {
		fault.Throwf(fault.Argument, "a row is made of the fields of a structure, and %s has none", shape)
	}
	var names []string
	for _, field := range shape.Class.Fields {
		if !csvrecord.IsCell(field.Type) {
			fault.Throwf(fault.Argument, "the field %s is of type %.100s, but a cell can be only a string, an int, a real or a bool", field.Name, field.Type)
		}
		names = append(names, field.Name)
	}
	return l.appendRow(nil, names, 0)
}

func cellOf(value word, field types.Field, element word) string {
	switch field.Type {
	case types.String:
		return object.Text(value)
	case types.Int:
		return strconv.FormatInt(int64(value), 10)
	case types.Bool:
		return strconv.FormatBool(value != 0)
	}
	x := value.Real()
	if math.IsNaN(x) || math.IsInf(x, 0) {
		fault.Throwf(fault.Argument, "the field %s of element %d is %s, which a cell cannot hold", field.Name, element, show.AppendReal(nil, x))
	}
	return string(csvrecord.AppendReal(nil, x))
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
