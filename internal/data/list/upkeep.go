package list

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
)

// Verify throws a fault unless the list has a slot for each element, and a value in it.
// It may collect.
func (k *Kind) Verify(l word) {
	first, end := k.span(l)
	ring := k.heap.Load(l, ringSlot)
	require(ring == object.Nil || *l.Slot(sectionsSlot) == object.Nil && int(end-first) <= lengthOf(ring))
	for position := first; position < end; position++ {
		page, slot := k.find(l, position)
		require(*page.Slot(slot) != object.Nil || !k.pointers || k.elem.HasNil())
		k.collector.Relieve(&l)
	}
}

// Mend makes a salvaged list sound. Where a part or an element has been lost there must be
// nil; each lost element becomes what blank gives. It may collect.
func (k *Kind) Mend(l word, blank func(types.Type) word) {
	first, end := k.span(l)
	for position := first; position < end; position++ {
		if *l.Slot(ringSlot) == object.Nil {
			k.supplyPage(l, position, first, end)
		}
		if page, slot := k.find(l, position); k.pointers && *page.Slot(slot) == object.Nil && !k.elem.HasNil() {
			k.store(page, slot, blank(k.elem))
		}
		k.collector.Relieve(&l)
	}
}

// IsPart reports whether obj is one of the objects under a list.
func (ls *Lists) IsPart(obj word) bool { return ls.owner(obj) != nil }

func (ls *Lists) owner(obj word) *Kind {
	shape := ls.heap.Spaces.Shapes.Of(obj)
	for _, k := range ls.kinds {
		if shape == k.page || shape == k.section || shape == k.sections {
			return k
		}
	}
	return nil
}

// Unbind returns a new list of what a page holds, or nil if obj is not a page. A page of
// numbers cannot tell which of its slots are in use, so it gives them all.
func (ls *Lists) Unbind(obj word) word {
	k := ls.owner(obj)
	if k == nil || ls.heap.Spaces.Shapes.Of(obj) != k.page {
		return object.Nil
	}
	l := k.Make()
	for _, x := range object.Elements(ls.heap.Read(obj)) {
		if x != object.Nil || !k.pointers {
			k.Append(l, x)
		}
	}
	return l
}

// IndexAt returns the index of the element that a list has in a slot of a page, or 0.
func (k *Kind) IndexAt(l, page word, slot int) word {
	first, end := k.span(l)
	if ring := k.heap.Load(l, ringSlot); ring == page {
		return word(inRing(ring, uint64(word(slot)-first))) + 1
	}
	for position := first; position < end; position += word(object.PageLen - addressOf(position).slot) {
		a := addressOf(position)
		if held := *k.sectionAt(l, a).Slot(a.page); held == page || held == object.FromKey(page.StoredKey()) {
			return position - word(a.slot-slot) - first + 1
		}
	}
	return 0
}
