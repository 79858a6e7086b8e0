// Package show writes values as text for people to read.
package show

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/graphics"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
)

// How much of a large value is shown.
const (
	maxDepth    = 8
	maxElements = 50
	maxEntries  = 10
	maxChars    = 400
	maxBytes    = 2000
)

// Value returns a value much as a program would write it. What is too long or
// too deep becomes "...", and a pointer back to an enclosing object "<cycle>".
func Value(h *heap.Heap, value object.Word, t types.Type) string {
	return WithTables(h, nil, value, t)
}

// WithTables is Value, but shows the first entries of each table too.
func WithTables(h *heap.Heap, tables *table.Tables, value object.Word, t types.Type) string {
	p := printer{heap: h, tables: tables}
	p.value(value, t)
	return p.String()
}

type printer struct {
	strings.Builder
	heap   *heap.Heap
	tables *table.Tables // or nil
	path   []object.Word
}

func (p *printer) value(w object.Word, t types.Type) {
	switch {
	case t == types.Real:
		p.Write(AppendReal(nil, w.Real()))
	case t == types.Bool:
		p.WriteString(strconv.FormatBool(w != 0))
	case t == types.Pixel:
		p.WriteString(graphics.Pixel(w).String())
	case !t.IsPointer():
		p.WriteString(strconv.FormatInt(int64(w), 10))
	case t == types.String:
		p.WriteString(Quote(object.Text(w)))
	case w == object.Nil && t == types.File:
		p.WriteString("nullfile")
	case w == object.Nil && t.IsProc():
		p.WriteString("nullproc")
	case w == object.Nil:
		p.WriteString("nil")
	case slices.Contains(p.path, w):
		p.WriteString("<cycle>")
	default:
		p.path = append(p.path, w)
		fields := p.heap.Read(w)
		p.object(fields, p.heap.Spaces.Shapes.Of(fields))
		p.path = p.path[:len(p.path)-1]
	}
}

func (p *printer) object(obj object.Word, shape *object.Shape) {
	switch {
	case shape.Type.IsVector():
		lwb, _ := p.heap.Bounds(obj)
		p.WriteString("@" + strconv.FormatInt(int64(lwb), 10) + " of " + string(shape.Type[1:]))
		p.members(obj, shape, p.heap.Len(obj), "[", "]")
	case shape.Kind == object.StructureKind:
		p.WriteString(shape.Class.Name)
		if len(shape.Places) > 0 {
			p.members(obj, shape, len(shape.Places), "(", ")")
		}
	case shape.Kind == object.CellKind:
		p.slot(obj, shape, 0)
	case p.tables != nil && p.tables.Is(obj):
		p.table(obj, shape)
	case shape.Collection != nil:
		p.collection(obj, shape)
	case shape.Summary != nil:
		p.WriteString("<" + shape.Summary(obj) + ">")
	case shape.Type.IsProc():
		p.WriteString("<procedure>")
	default:
		p.WriteString("<" + shape.String() + ">")
	}
}

func (p *printer) members(obj object.Word, shape *object.Shape, n int, open, close string) {
	p.WriteString(open)
	separator := " "
	for i := range n {
		p.WriteString(separator)
		separator = ", "
		if i == maxElements || p.full() {
			p.WriteString("...")
			if i > 0 && shape.Type.IsVector() {
				p.WriteString(" " + strconv.Itoa(n-i) + " more")
			}
			break
		}
		if shape.Kind == object.StructureKind {
			p.slot(obj, shape, shape.Places[i])
		} else {
			p.value(p.heap.Element(obj, i), shape.Type.Elem())
		}
	}
	p.WriteString(" " + close)
}

func (p *printer) full() bool { return len(p.path) > maxDepth || p.Len() > maxBytes }

func (p *printer) table(t object.Word, shape *object.Shape) {
	p.WriteString("<" + shape.Summary(t))
	defer p.WriteString(">")
	separator, shown := ": ", 0
	for side, keys := range [...]types.Type{table.Strings: types.String, table.Ints: types.Int} {
		for c := range p.tables.All(func() object.Word { return t }, table.Side(side), func() bool { return false }) {
			p.WriteString(separator)
			if shown == maxEntries || p.full() {
				p.WriteString("...")
				return
			}
			p.value(c.Key, keys)
			p.WriteString(" -> ")
			p.value(p.tables.Value(c), types.Pntr)
			separator, shown = ", ", shown+1
		}
	}
}

func (p *printer) collection(obj object.Word, shape *object.Shape) {
	t, n := shape.Type, shape.Collection.Len(obj)
	p.WriteString(string(t) + "(")
	separator, shown := " ", 0
	for key, value := range shape.Collection.Entries(obj) {
		p.WriteString(separator)
		if shown == maxElements || p.full() {
			if p.WriteString("..."); shown > 0 {
				p.WriteString(" " + strconv.Itoa(n-shown) + " more")
			}
			break
		}
		if t.IsMap() {
			p.value(key, t.Key())
			p.WriteString(" : ")
		}
		p.value(value, t.Elem())
		separator, shown = ", ", shown+1
	}
	if n > 0 {
		p.WriteByte(' ')
	}
	p.WriteByte(')')
}

func (p *printer) slot(obj object.Word, shape *object.Shape, i int) {
	if slot := shape.Slot(i); slot.Form.IsPointer() {
		p.value(p.heap.Load(obj, i), slot.Type)
	} else {
		p.value(*obj.Slot(i), slot.Type)
	}
}

// Escapes pairs each character that has an escape with the letter that follows
// the apostrophe.
const Escapes = "\nn\tt\ro\bb\fp\"\"''"

// Quote returns text as a string literal, cut short if it is long. A character
// that is unsafe to print, and that has no escape, becomes U+FFFD.
func Quote(text string) string {
	quoted, chars := []byte{'"'}, 0
	for _, r := range text {
		if chars++; chars > maxChars {
			return string(quoted) + `"...`
		}
		if i := strings.IndexRune(Escapes, r); i%2 == 0 {
			quoted = append(quoted, '\'', Escapes[i+1])
		} else {
			quoted = utf8.AppendRune(quoted, printable.Rune(r))
		}
	}
	return string(quoted) + `"`
}

// AppendReal appends the shortest form of x that reads back the same. It has a
// point or an exponent.
func AppendReal(b []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return append(b, "nan"...)
	case math.IsInf(x, 1):
		return append(b, "inf"...)
	case math.IsInf(x, -1):
		return append(b, "-inf"...)
	case size >= 1e21 || size < 1e-4 && size != 0:
		return strconv.AppendFloat(b, x, 'e', -1, 64)
	case x == math.Trunc(x):
		return append(strconv.AppendFloat(b, x, 'f', -1, 64), ".0"...)
	}
	return strconv.AppendFloat(b, x, 'f', -1, 64)
}
