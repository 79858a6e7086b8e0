// Package show writes values as text for people to read.
package show

import (
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/graphics"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
)

// Limits say how much of a large value is shown.
type Limits struct{ Depth, Elements, Entries, Chars, Bytes int }

// Brief suits a value that stands in a line of other text, and Full one that has a screen to itself.
var (
	Brief = Limits{Depth: 8, Elements: 50, Entries: 10, Chars: 400, Bytes: 2000}
	Full  = Limits{Depth: 8, Elements: 50, Entries: 50, Chars: 400, Bytes: 10_000}
)

// Extents is what is needed of those, to show their members.
type Extents interface {
	Is(p object.Word) bool
	Seek(e, from object.Word) object.Word
	Member(e, position object.Word) object.Word
}

// A Reader says how to show values. Without Tables or Extents, one of those has only its summary.
type Reader struct {
	Heap    *heap.Heap
	Tables  *table.Tables
	Extents Extents
	Limits
}

// Value returns a value much as a program would write it. What is too long or
// too deep becomes "...", and a pointer back to an enclosing object "<cycle>".
func Value(h *heap.Heap, value object.Word, t types.Type) string {
	return WithTables(h, nil, value, t)
}

// WithTables is Value, but shows the first entries of each table too.
func WithTables(h *heap.Heap, tables *table.Tables, value object.Word, t types.Type) string {
	return Reader{Heap: h, Tables: tables, Limits: Brief}.Read(value, t).String()
}

// Read returns the text of a value, which is then no longer needed.
func (r Reader) Read(value object.Word, t types.Type) Text {
	p := printer{Reader: r, part: &part{}}
	p.value(value, t)
	p.part.to = p.Len()
	return Text{p.String(), p.part, p.summary}
}

// TableEntries yields those of a table: its string keys in order, and then its int keys.
func TableEntries(tables *table.Tables, t object.Word) iter.Seq2[Key, object.Word] {
	return func(yield func(Key, object.Word) bool) {
		for side, keys := range [...]types.Type{table.Strings: types.String, table.Ints: types.Int} {
			for c := range tables.All(func() object.Word { return t }, table.Side(side), func() bool { return false }) {
				if !yield(Key{c.Key, keys}, tables.Value(c)) {
					return
				}
			}
		}
	}
}

// A Key is one of a table or a map, or an index.
type Key struct {
	Value object.Word
	Type  types.Type
}

type printer struct {
	strings.Builder
	Reader
	path    []object.Word
	part    *part  // that is being written
	summary string // of the whole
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
		p.WriteString(quote(object.Text(w), p.Chars))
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
		fields := p.Heap.Read(w)
		p.object(fields, p.Heap.Spaces.Shapes.Of(fields))
		p.path = p.path[:len(p.path)-1]
	}
}

func (p *printer) object(obj object.Word, shape *object.Shape) {
	if isWhole := p.Len() == 0; isWhole && shape.Type.IsVector() {
		p.summary = "vector of " + strconv.Itoa(p.Heap.Len(obj))
	} else if isWhole && shape.Summary != nil {
		p.summary = shape.Summary(obj)
	}
	switch {
	case shape.Type.IsVector():
		p.vector(obj, shape)
	case shape.Kind == object.StructureKind:
		p.structure(obj, shape)
	case shape.Kind == object.CellKind:
		p.value(slots.At(p.Heap, obj, shape, 0), shape.Slots[0].Type)
	case p.Tables != nil && p.Tables.Is(obj):
		p.table(obj, shape)
	case p.Extents != nil && p.Extents.Is(obj):
		p.extent(obj, shape)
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

// next begins a member, and reports whether there is room for it. If not it writes dots in its
// place, with how many are left if the total is not 0.
func (p *printer) next(first string, most, total int) bool {
	shown := len(p.part.members)
	if shown > 0 {
		first = ", "
	}
	p.WriteString(first)
	m := &part{start: p.Len(), from: p.Len()}
	if p.part.members = append(p.part.members, m); shown < most && len(p.path) <= p.Depth && p.Len() <= p.Bytes {
		return true
	}
	if p.WriteString("..."); shown > 0 && total > 0 {
		p.WriteString(" " + strconv.Itoa(total-shown) + " more")
	}
	m.to, m.isRest = p.Len(), true
	return false
}

// member writes the one that has been begun. Its label is not part of the text.
func (p *printer) member(label string, w object.Word, t types.Type) {
	whole := p.part
	p.part = whole.members[len(whole.members)-1]
	p.part.label, p.part.from, p.part.isNumber = label, p.Len(), t == types.Int || t == types.Real
	p.value(w, t)
	p.part.to, p.part = p.Len(), whole
}

// entry is member for one whose key is written.
func (p *printer) entry(key Key, arrow string, w object.Word, t types.Type) {
	from := p.Len()
	p.value(key.Value, key.Type)
	label := p.String()[from:]
	p.WriteString(arrow)
	p.member(label, w, t)
}

func (p *printer) vector(obj object.Word, shape *object.Shape) {
	lwb, _ := p.Heap.Bounds(obj)
	p.WriteString("@" + strconv.FormatInt(int64(lwb), 10) + " of " + string(shape.Type[1:]) + "[")
	for i, n := 0, p.Heap.Len(obj); i < n && p.next(" ", p.Elements, n); i++ {
		p.member(strconv.FormatInt(int64(lwb)+int64(i), 10), p.Heap.Element(obj, i), shape.Type.Elem())
	}
	p.WriteString(" ]")
}

func (p *printer) structure(obj object.Word, shape *object.Shape) {
	if p.WriteString(shape.Class.Name); len(shape.Places) == 0 {
		return
	}
	p.part.class = shape.Text
	p.WriteByte('(')
	for i := 0; i < len(shape.Places) && p.next(" ", p.Elements, 0); i++ {
		f := shape.Class.Fields[i]
		p.member(f.Name, slots.Field(p.Heap, obj, shape, i), f.Type)
	}
	p.WriteString(" )")
}

func (p *printer) table(t object.Word, shape *object.Shape) {
	p.WriteString("<" + shape.Summary(t))
	for key, value := range TableEntries(p.Tables, t) {
		if !p.next(": ", p.Entries, 0) {
			break
		}
		p.entry(key, " -> ", value, types.Pntr)
	}
	p.WriteString(">")
}

func (p *printer) extent(e object.Word, shape *object.Shape) {
	p.WriteString("<" + shape.Summary(e))
	for at := p.Extents.Seek(e, 0); at >= 0 && p.next(": ", p.Entries, 0); at = p.Extents.Seek(e, at+1) {
		p.member(strconv.Itoa(len(p.part.members)), p.Extents.Member(e, at), types.Pntr)
	}
	p.WriteString(">")
}

func (p *printer) collection(obj object.Word, shape *object.Shape) {
	t, n := shape.Type, shape.Collection.Len(obj)
	p.WriteString(string(t) + "(")
	for key, value := range shape.Collection.Entries(obj) {
		if !p.next(" ", p.Elements, n) {
			break
		} else if t.IsMap() {
			p.entry(Key{key, t.Key()}, " : ", value, t.Elem())
		} else {
			p.member(strconv.Itoa(len(p.part.members)), value, t.Elem())
		}
	}
	if n > 0 {
		p.WriteByte(' ')
	}
	p.WriteByte(')')
}
