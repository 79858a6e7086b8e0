// Package list implements the language's lists.
//
// Each element has a position, which it keeps while others come and go at the ends. A list
// has the positions from first up to end. It holds them in one of two ways:
//
//	short:  list → ring of elements
//	long:   list → ring of sections → section → page of elements
//
// A ring's length is a power of two, and it has a thing at its number modulo that. Pages
// and sections are as in a paged vector, and are numbered by the positions that they hold.
// All are ordinary heap objects, so they persist, fault in and roll back like any other.
//
// Invariant: a long list has the pages that hold elements, and no section but those of the
// positions from first to end. A pointer slot that holds no element is nil, even in a part
// that has left the list, if the transaction has changed that.
//
// sharing.go says how two processes can use the two ends of one list at once.
package list

import (
	"iter"
	"strconv"

	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/owner"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
)

type word = object.Word

// The slots of a list.
const (
	ringSlot     = iota // nil if it is long, and perhaps if it is empty
	sectionsSlot        // nil unless it is long
	nearSlot            // the page or ring that the interpreter last reached an element in
	firstSlot
	endSlot
	// The leases let the interpreter use a list without a call.
	openSlot      // -1 if any element may be read or assigned, and else 0
	roomSlot      // how many may be appended
	nearStartSlot // Bias more than the position of the near page's first slot, or 0
	slotCount
)

// The most elements that a ring holds. A list that has no key is loaded and written by nobody,
// so it may have a longer one, which is quicker to reach than pages.
const (
	longestStoredRing = 256
	longestRing       = 1 << 17
)

// Lists makes the lists of one heap.
type Lists struct {
	heap      *heap.Heap
	collector *gc.Collector
	kinds     map[types.Type]*Kind
}

// New returns the lists of a heap.
func New(h *heap.Heap, collector *gc.Collector) *Lists {
	ls := &Lists{h, collector, map[types.Type]*Kind{}}
	h.Families = append(h.Families, func(t types.Type) {
		if t.IsList() {
			ls.Of(t.Elem())
		}
	})
	return ls
}

// A Kind operates the lists of one type. Its methods throw faults.
type Kind struct {
	*Lists
	elem     types.Type
	pointers bool // whether the elements are
	// A ring of elements has the shape of a page.
	list, sections, section, page *object.Shape
}

// Of returns the kind of list[ elem ].
func (ls *Lists) Of(elem types.Type) *Kind {
	if k := ls.kinds[elem]; k != nil {
		return k
	}
	k, t, shapes := &Kind{Lists: ls, elem: elem, pointers: elem.IsPointer()}, types.ListOf(elem), ls.heap.Spaces.Shapes
	part := func(name string, slot object.Slot) *object.Shape {
		text := name + " of " + string(t)
		slot.Optional = true
		return shapes.Add(&object.Shape{Kind: object.VectorKind, Text: text, Type: types.Type(text), Slots: []object.Slot{slot}, Part: true, HasParts: name != "page"})
	}
	to := func(part *object.Shape) object.Slot {
		return object.Slot{Type: part.Type, Form: object.PointerForm, Optional: true}
	}
	k.page = part("page", object.SlotOf(elem))
	k.page.Merge = k.mergePage
	k.section = part("section", to(k.page))
	k.sections = part("sections", to(k.section))
	position, lease := object.SlotOf(types.Int), object.Slot{Type: types.Int, Transient: true}
	near := object.Slot{Form: object.PointerForm, Transient: true}
	k.list = shapes.Add(&object.Shape{
		Kind: object.BuiltinKind, Text: string(t), Type: t, HasParts: true, Collection: k,
		Slots: []object.Slot{to(k.page), to(k.sections), near, position, position, lease, lease, lease}, Leases: slotCount - openSlot,
		Merge:   mergeEnds,
		Settle:  k.settle,
		Summary: func(l word) string { return "list of " + strconv.Itoa(k.Len(l)) },
	})
	ls.kinds[elem] = k
	return k
}

// KindOf returns the kind of the object l, or nil if it is not a list.
func (ls *Lists) KindOf(l word) *Kind {
	k, _ := ls.heap.Spaces.Shapes.Of(l).Collection.(*Kind)
	return k
}

// Make returns a new, empty list.
func (k *Kind) Make() word {
	l := k.heap.Make(k.list)
	*l.Slot(openSlot) = -1
	return l
}

// Shape returns the shape of the lists.
func (k *Kind) Shape() *object.Shape { return k.list }

// PageShape returns that of their rings and pages.
func (k *Kind) PageShape() *object.Shape { return k.page }

// settle puts a list in the form in which it is stored.
func (k *Kind) settle(l word) {
	switch ring, first, end := *l.Slot(ringSlot), *l.Slot(firstSlot), *l.Slot(endSlot); {
	case ring <= 0:
	case first == end && ring.StoredKey() == 0:
		*l.Slot(ringSlot) = object.Nil
	case lengthOf(ring) > longestStoredRing:
		k.rehouse(l, first, end, longestStoredRing)
	}
	forgetNear(l)
	clear(l.Body()[openSlot:])
}

// forgetNear is for when a page may leave a list.
func forgetNear(l word) { *l.Slot(nearSlot) = object.Nil }

// farthest bounds the positions, so that no arithmetic on them overflows.
const farthest = 1 << 56

// span reads a list's positions. The caller must note which of them it depends on.
func (k *Kind) span(l word) (first, end word) {
	first, end = *k.heap.Read(l).Slot(firstSlot), *l.Slot(endSlot)
	require(-farthest < first && first <= end && end < farthest)
	return first, end
}

func require(ok bool) {
	if !ok {
		fault.Throwf(fault.Damaged, "the store is damaged: the parts of a list do not fit its size; run pvm store check")
	}
}

// private returns the ring and the positions of a list, if it has a ring and neither is stored. Most
// lists are so, and their uses need no notes, no barriers of the transaction's, and no checks for damage.
func (k *Kind) private(l word) (ring, first, end word, ok bool) {
	ring = *l.Slot(ringSlot)
	return ring, *l.Slot(firstSlot), *l.Slot(endSlot), ring > 0 && l.StoredKey()|ring.StoredKey() == 0 && k.isOpen(l)
}

// Len returns the number of elements.
func (k *Kind) Len(l word) int {
	first, end := k.span(l)
	k.depend(l, onFirst|onEnd)
	return int(end - first)
}

// LenUpTo returns the number of elements, or most if there are more. Then it does not
// matter to this transaction if others append.
func (k *Kind) LenUpTo(l, most word) word {
	if _, first, end, ok := k.private(l); ok {
		return min(end-first, most)
	}
	if first, end := k.span(l); end-first >= most {
		k.depend(l, onFirst)
		return most
	}
	return word(k.Len(l))
}

// Locate returns the page, and the slot in it, of element i, which counts from 1.
func (k *Kind) Locate(l, i word) (page word, slot int) {
	first, end := k.span(l)
	if uint64(i-1) >= uint64(end-first) {
		outOfBounds(i, k.Len(l))
	}
	page, slot = k.find(l, first+i-1)
	k.useElement(l, page, slot)
	return page, slot
}

func outOfBounds(i word, n int) {
	if n == 0 {
		fault.Throwf(fault.Bounds, "index %d is out of bounds: the list is empty", i)
	}
	fault.Throwf(fault.Bounds, "index %d is out of bounds: the list runs from 1 to %d", i, n)
}

// Get returns element i.
func (k *Kind) Get(l, i word) word {
	if ring, first, end, ok := k.private(l); ok && uint64(i-1) < uint64(end-first) {
		return k.load(ring, int(first+i-1)&(lengthOf(ring)-1))
	}
	return k.load(k.Locate(l, i))
}

// Set assigns element i.
func (k *Kind) Set(l, i, x word) {
	page, slot := k.Locate(l, i)
	owner.Touch(k.heap, l)
	k.store(page, slot, x)
}

func (k *Kind) load(page word, slot int) word {
	if !k.pointers {
		return *page.Slot(slot)
	}
	x := k.heap.Load(page, slot)
	if x == object.Nil {
		require(k.elem.HasNil())
		k.refuseIfTorn(page)
	}
	return x
}

func (k *Kind) store(page word, slot int, x word) {
	if k.pointers {
		k.heap.Store(page, slot, x)
	} else {
		k.heap.Touch(page)
		*page.Slot(slot) = x
	}
}

// Entries yields each index with its element.
func (k *Kind) Entries(l word) iter.Seq2[word, word] {
	return func(yield func(word, word) bool) {
		for i, n := word(1), word(k.Len(l)); i <= n && yield(i, k.Get(l, i)); i++ {
		}
	}
}

// Clear removes all the elements. It may collect.
func (k *Kind) Clear(l word) {
	k.span(l)
	k.open(l)
	var changed *keyset.Set
	if l.StoredKey() != 0 {
		changed = k.heap.ChangedParts(k.top(l))
	}
	k.heap.Touch(l)
	clear(l.Body()[:openSlot])
	if *l.Slot(roomSlot) = 0; changed == nil {
		return
	}
	for key := range changed.All() {
		k.empty(k.heap.Fetch(key, types.Void))
		k.collector.Relieve()
	}
}
