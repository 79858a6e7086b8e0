package heap

import (
	"maps"
	"math"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// maxFlat is the usual Heap.MaxFlat. Such a vector is a few pages at most.
const maxFlat = 4096

// paging holds the shapes of the paged vectors of one type, and of their parts.
// Each part has a type that no program can write, so Fetch never lets one pass
// for another, or for a value.
type paging struct{ vector, book, sections, section, page *object.Shape }

// partOf is between a part's name and the vector's type in the part's type.
const partOf = " of paged "

func (h *Heap) pagingOf(t types.Type) *paging {
	if p := h.pagings[t]; p != nil {
		return p
	}
	part := func(kind object.Kind, name string, slots ...object.Slot) *object.Shape {
		text := name + partOf + string(t)
		return h.Spaces.Shapes.Add(&object.Shape{Kind: kind, Text: text, Type: types.Type(text), Slots: slots, Part: true, HasParts: name != "page"})
	}
	// A pointer to a part is nil only until a salvage has mended its loss.
	to := func(part *object.Shape) object.Slot {
		return object.Slot{Type: part.Type, Form: object.PointerForm, Optional: true}
	}
	p := &paging{page: part(object.VectorKind, "page", object.SlotOf(t.Elem()))}
	p.section = part(object.VectorKind, "section", to(p.page))
	p.sections = part(object.VectorKind, "sections", to(p.section))
	p.book = part(object.BuiltinKind, "vector bounds", to(p.sections), object.SlotOf(types.Int), object.SlotOf(types.Int))
	p.vector = h.Spaces.Shapes.Add(&object.Shape{Kind: object.PagedKind, Text: string(t), Type: t, Slots: []object.Slot{to(p.book)}, HasParts: true})
	all := []*object.Shape{p.vector, p.book, p.sections, p.section, p.page}
	for _, shape := range all {
		shape.Unloadable, shape.Companions = true, all
	}
	h.pagings[t] = p
	return p
}

func (h *Heap) forgetPagings() {
	maps.DeleteFunc(h.pagings, func(_ types.Type, p *paging) bool { return p.vector.Unloaded() })
}

// pagedShape returns the shape of paged vectors, or of parts of them, that has
// the descriptor, or nil.
func (h *Heap) pagedShape(descriptor string) *object.Shape {
	_, text, ok := strings.Cut(descriptor, partOf)
	if object.Kind(descriptor[0]) == object.PagedKind {
		text, ok = descriptor[1:], true
	}
	if t := types.Type(text); !ok || t.Check() != nil || !t.IsVector() {
		return nil
	}
	h.pagingOf(types.Type(text))
	return h.Spaces.Shapes.Find(descriptor)
}

// PageIfBig makes v paged, if it is a big flat vector. Call it, with the nursery
// closed and empty, before v first gets a key. The vector keeps its address, and
// so its identity; the next full collection frees the rest of its old body.
func (h *Heap) PageIfBig(v object.Word) {
	shape := h.Spaces.Shapes.Of(v)
	if shape.Kind != object.VectorKind || len(object.Elements(v)) <= h.MaxFlat || !shape.Type.IsVector() {
		return
	}
	p := h.pagingOf(shape.Type)
	elements := object.Elements(v)
	book := h.newBook(p, *object.LowerBound(v), len(elements))
	for i := 0; i < len(elements); i += object.PageLen {
		h.copyElements(h.supplyPage(p, book, i, object.Nil), 0, elements[i:])
	}
	*v.Header() = object.NewHeader(p.vector.ID, 1) | object.Old | object.Paged
	h.Store(v, 0, book)
}

func (h *Heap) newBook(p *paging, lwb object.Word, n int) object.Word {
	book := h.Make(p.book)
	*book.Slot(object.BookLowerBound), *book.Slot(object.BookLen) = lwb, object.Word(n)
	return book
}

// book returns a paged vector's book, with its lower bound and its length.
func (h *Heap) book(v object.Word) (book, lwb object.Word, n int) {
	book = h.Load(v, 0)
	requirePaged(book != object.Nil)
	lwb, n = *book.Slot(object.BookLowerBound), int(*book.Slot(object.BookLen))
	requirePaged(fitsBounds(lwb, n))
	return book, lwb, n
}

// fitsBounds reports whether a vector can have n elements from lwb.
func fitsBounds(lwb object.Word, n int) bool {
	return n == 0 && lwb > math.MinInt64 || 0 < n && n <= object.MaxElements && lwb <= math.MaxInt64-object.Word(n-1)
}

func requirePaged(ok bool) {
	if !ok {
		fault.Throwf(fault.Damaged, "the store is damaged: the parts of a paged vector do not fit its bounds; run pvm store check")
	}
}

// A step leads from a slot to a part, which has so many elements.
type step struct{ slot, size int }

// route returns the steps from a book of n elements to the page of element i.
func route(i, n int) [3]step {
	page, last := i/object.PageLen, (n-1)/object.PageLen
	section := page / object.SectionLen
	return [...]step{
		{object.BookSections, last/object.SectionLen + 1},
		{section, min(object.SectionLen, last+1-section*object.SectionLen)},
		{page % object.SectionLen, min(object.PageLen, n-page*object.PageLen)},
	}
}

// pageOf returns the page that holds element i of a paged vector.
func (h *Heap) pageOf(v object.Word, i int) object.Word {
	part, _, n := h.book(v)
	for _, s := range route(i, n) {
		part = h.Load(part, s.slot)
		requirePaged(part != object.Nil && len(object.Elements(part)) == s.size)
	}
	return part
}

// supplyPage returns the page that starts at element i, and makes it, with fill,
// and the parts above it, if they are missing. Each has the index of its first
// element as its lower bound, for the tools that meet a page alone.
func (h *Heap) supplyPage(p *paging, book object.Word, i int, fill object.Word) object.Word {
	part, index := book, *book.Slot(object.BookLowerBound)+object.Word(i)
	shapes, fills := [...]*object.Shape{p.sections, p.section, p.page}, [...]object.Word{object.Nil, object.Nil, fill}
	for level, s := range route(i, int(*book.Slot(object.BookLen))) {
		if *part.Slot(s.slot) == object.Nil {
			h.Store(part, s.slot, h.Vector(shapes[level], index, s.size, fills[level]))
		}
		part = h.Load(part, s.slot)
		requirePaged(len(object.Elements(part)) == s.size)
	}
	return part
}

// MendPage makes sure that a salvaged paged vector has the page that starts at
// element i, filling it anew if it is lost. One that has lost its bounds becomes
// empty.
func (h *Heap) MendPage(v object.Word, i int, fill object.Word) {
	p := h.pagingOf(h.Spaces.Shapes.Of(v).Type)
	if *v.Slot(0) == object.Nil {
		h.Store(v, 0, h.newBook(p, 1, 0))
	}
	if book, _, n := h.book(v); i < n {
		h.supplyPage(p, book, i, fill)
	}
}

// owner returns the paging that obj is a part of, or nil.
func (h *Heap) owner(obj object.Word) *paging {
	_, t, _ := strings.Cut(string(h.Spaces.Shapes.Of(obj).Type), partOf)
	return h.pagings[types.Type(t)]
}

// IsVectorPart reports whether obj is one of the objects under a paged vector.
func (h *Heap) IsVectorPart(obj object.Word) bool { return h.owner(obj) != nil }

// Unbind returns an ordinary vector with the elements and the indices of a page,
// or nil if obj is not one.
func (h *Heap) Unbind(obj object.Word) object.Word {
	p := h.owner(obj)
	if p == nil || h.Spaces.Shapes.Of(obj) != p.page {
		return object.Nil
	}
	h.Read(obj)
	v := h.Vector(h.Spaces.Shapes.Container(p.vector.Type), *object.LowerBound(obj), len(object.Elements(obj)), object.Nil)
	h.copyElements(v, 0, object.Elements(obj))
	return v
}
