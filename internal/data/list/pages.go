package list

import (
	"math/bits"

	"github.com/pvm/pvm/internal/memory/object"
)

// An address is where a long list has a position.
type address struct {
	section    uint64 // its number
	page, slot int    // within the section, and within the page
}

func addressOf(position word) address {
	biased := uint64(position + Bias)
	page := biased / object.PageLen
	return address{page / object.SectionLen, int(page % object.SectionLen), int(biased % object.PageLen)}
}

func lengthOf(part word) int { return part.Header().Size() - 1 }

// inRing returns the slot of a ring for a number.
func inRing(ring word, number uint64) int {
	n := lengthOf(ring)
	require(n > 0 && n&(n-1) == 0)
	return int(number & uint64(n-1))
}

// top returns the part that leads to all the others, which may be a key or nil, and how
// far above the pages it is.
func (k *Kind) top(l word) (part word, height int) {
	if sections := *l.Slot(sectionsSlot); sections != object.Nil {
		return sections, 2
	}
	return *l.Slot(ringSlot), 0
}

// part returns the part in a slot, which must be there and have a length.
func (k *Kind) part(holder word, slot, length int) word {
	part := k.heap.Load(holder, slot)
	require(part != object.Nil && lengthOf(part) == length)
	return k.heap.Read(part)
}

// find returns the page, and the slot in it, of a position that has one.
func (k *Kind) find(l, position word) (page word, slot int) {
	if ring := k.heap.Load(l, ringSlot); ring != object.Nil {
		return k.heap.Read(ring), inRing(ring, uint64(position))
	}
	a := addressOf(position)
	return k.part(k.sectionAt(l, a), a.page, object.PageLen), a.slot
}

func (k *Kind) sectionAt(l word, a address) word {
	sections := k.heap.Load(l, sectionsSlot)
	require(sections != object.Nil)
	return k.part(sections, inRing(sections, a.section), object.SectionLen)
}

// supply is find for a position that is next to the list's own, and may have no slot yet.
func (k *Kind) supply(l, position word) (page word, slot int) {
	first, end := k.span(l)
	if *l.Slot(sectionsSlot) == object.Nil {
		if ring := k.heap.Load(l, ringSlot); ring == object.Nil || lengthOf(ring) <= int(end-first) {
			k.open(l)
			k.rehouse(l, first, end, k.longestRing(l))
		}
	}
	if *l.Slot(sectionsSlot) != object.Nil {
		k.supplyPage(l, position, min(first, position), max(end, position))
	}
	return k.find(l, position)
}

// longestRing keeps long rings to a small part of the heap. They cannot leave it piece by piece,
// and their pages may take three times as much, which a spill must find all at once.
func (k *Kind) longestRing(l word) int {
	switch s := k.heap.Spaces; {
	case l.StoredKey() != 0 || s.OldSize() > s.Bound/16:
		return longestStoredRing
	case s.Stress:
		return 2 * longestStoredRing
	default:
		return max(min(longestRing, int(s.Bound/64/object.WordSize)), longestStoredRing)
	}
}

// rehouse moves the elements of a list that has no pages to a ring with room for another, or if
// that would be too long, to pages. A fault leaves the list as it was.
func (k *Kind) rehouse(l, first, end word, longest int) {
	h, old := k.heap, k.heap.Load(l, ringSlot)
	require(first == end || old != object.Nil && int(end-first) <= lengthOf(old))
	ring, sections := object.Nil, object.Nil
	if n := max(1<<bits.Len(uint(end-first)), FirstRing); n <= longest {
		ring = h.Vector(k.page, 0, n, 0)
		for position := first; position < end; {
			position += k.copyRun(ring, inRing(ring, uint64(position)), old, position, end)
		}
	} else {
		paged := k.Make()
		for position := first; position < end; {
			*paged.Slot(firstSlot), *paged.Slot(endSlot) = first, position
			k.supplyPage(paged, position, first, position)
			page, slot := k.find(paged, position)
			position += k.copyRun(page, slot, old, position, end)
		}
		sections = *paged.Slot(sectionsSlot)
	}
	h.Store(l, ringSlot, ring)
	forgetNear(l)
	h.Store(l, sectionsSlot, sections)
	k.empty(old)
}

// copyRun copies elements of a ring, from a position on, until it or the new page ends. It returns how many.
func (k *Kind) copyRun(page word, slot int, ring, position, end word) word {
	run := object.Elements(k.heap.Read(ring))[inRing(ring, uint64(position)):]
	room := object.Elements(page)[slot:]
	n := copy(room, run[:min(len(run), int(end-position))])
	if k.pointers {
		k.heap.Remember(page, room[:n])
	}
	return word(n)
}

// empty is for a part that has left its list. If that is stored and has been changed, the
// commit still writes it, and would store whatever it led to.
func (k *Kind) empty(part word) {
	if part != object.Nil && part.StoredKey() != 0 {
		k.heap.Touch(part)
		clear(object.Elements(part))
	}
}

// supplyPage makes sure that a long list has the page of a position. Its ring of sections
// must then have room for the positions from low to high.
func (k *Kind) supplyPage(l, position, low, high word) {
	h, a := k.heap, addressOf(position)
	sections := k.widenSections(l, addressOf(low).section, addressOf(high).section)
	if slot := inRing(sections, a.section); h.Load(sections, slot) == object.Nil {
		h.Store(sections, slot, h.Vector(k.section, 0, object.SectionLen, 0))
	}
	if section := k.sectionAt(l, a); *section.Slot(a.page) == object.Nil {
		h.Store(section, a.page, h.Vector(k.page, 0, object.PageLen, 0))
	}
}

// widenSections returns a list's ring of sections, with room for the numbers from low to high.
func (k *Kind) widenSections(l word, low, high uint64) word {
	h, length := k.heap, 1
	old := h.Load(l, sectionsSlot)
	if old != object.Nil && high-low < uint64(lengthOf(old)) {
		return old
	}
	for uint64(length) <= high-low {
		length *= 2
	}
	sections := h.Vector(k.sections, 0, length, 0)
	if old != object.Nil {
		first, end := k.span(l)
		for number := addressOf(first).section; number <= addressOf(max(end-1, first)).section; number++ {
			h.Store(sections, inRing(sections, number), *h.Read(old).Slot(inRing(old, number)))
		}
	}
	h.Store(l, sectionsSlot, sections)
	k.empty(old)
	return sections
}

// vacate lets go of an element that is leaving at one end. edge is the position of the
// new end; if a page or a section ends there, the one that held the element goes too.
func (k *Kind) vacate(l, position, edge word) {
	page, slot := k.find(l, position)
	a, at := addressOf(position), addressOf(edge)
	if at.slot == 0 {
		forgetNear(l)
	}
	if k.pointers {
		k.heap.Store(page, slot, object.Nil)
	}
	if sections := k.heap.Load(l, sectionsSlot); sections != object.Nil && at.slot == 0 {
		if k.heap.Store(k.sectionAt(l, a), a.page, object.Nil); at.page == 0 {
			k.heap.Store(sections, inRing(sections, a.section), object.Nil)
		}
	}
}
