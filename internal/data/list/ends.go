package list

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Append adds a last element, and leases the free slots after it.
func (k *Kind) Append(l, x word) {
	if ring, first, end, ok := k.private(l); ok && int(end-first) < lengthOf(ring) {
		k.store(ring, int(end)&(lengthOf(ring)-1), x)
		*l.Slot(endSlot), *l.Slot(roomSlot) = end+1, word(lengthOf(ring))-(end-first)-1
		return
	}
	first, end := k.span(l)
	k.depend(l, onEnd)
	page, slot := k.supply(l, end)
	room := lengthOf(page) - slot
	if *l.Slot(ringSlot) != object.Nil {
		room = min(room, lengthOf(page)-int(end-first))
	}
	k.useSlots(l, page, slot, room)
	k.store(page, slot, x)
	k.heap.Touch(l)
	*l.Slot(endSlot) = end + 1
	k.lease(l, roomSlot, word(room-1))
}

// prepend adds a first element.
func (k *Kind) prepend(l, x word) {
	first, _ := k.span(l)
	k.open(l)
	page, slot := k.supply(l, first-1)
	k.store(page, slot, x)
	k.heap.Touch(l)
	*l.Slot(firstSlot), *l.Slot(roomSlot) = first-1, 0
}

// Pop removes the last element, and returns it.
func (k *Kind) Pop(l word) word {
	first, end := k.requireElement(l, "last")
	k.open(l)
	x := k.Get(l, end-first)
	k.vacate(l, end-1, end-1)
	k.heap.Touch(l)
	*l.Slot(endSlot) = end - 1
	if *l.Slot(roomSlot)++; *l.Slot(sectionsSlot) != object.Nil && addressOf(end).slot <= 1 {
		*l.Slot(roomSlot) = 0 // the lease was of another page, or of one that has gone
	}
	return x
}

// PopFirst removes the first element, and returns it.
func (k *Kind) PopFirst(l word) word {
	if ring, first, end, ok := k.private(l); ok && first < end {
		slot := int(first) & (lengthOf(ring) - 1)
		x := k.load(ring, slot)
		*ring.Slot(slot), *l.Slot(firstSlot) = 0, first+1
		return x
	}
	first, _ := k.requireElement(l, "first")
	k.depend(l, onFirst)
	page, slot := k.find(l, first)
	k.useSlots(l, page, slot, 1)
	x := k.load(page, slot)
	k.vacate(l, first, first+1)
	k.heap.Touch(l)
	*l.Slot(firstSlot) = first + 1
	return x
}

func (k *Kind) requireElement(l word, which string) (first, end word) {
	if first, end = k.span(l); first == end {
		k.depend(l, onFirst|onEnd)
		fault.Throwf(fault.Bounds, "cannot take the %s element: the list is empty", which)
	}
	return first, end
}

// Insert makes x element i. It moves the elements on the shorter side, and may collect.
func (k *Kind) Insert(l, i, x word) {
	n := word(k.Len(l))
	if i < 1 || i > n+1 {
		fault.Throwf(fault.Bounds, "cannot insert at index %d: the list has %d elements, so it must be from 1 to %d", i, n, n+1)
	}
	if i > n/2 {
		k.Append(l, x)
		k.slide(l, n+1, i)
	} else {
		k.prepend(l, x)
		k.slide(l, 1, i)
	}
}

// Remove removes element i, and returns it. It moves the elements on the shorter side,
// and may collect.
func (k *Kind) Remove(l, i word) word {
	if k.Locate(l, i); i == 1 {
		return k.PopFirst(l)
	} else if n := word(k.Len(l)); i > n/2 {
		return k.Pop(k.slide(l, i, n))
	}
	return k.PopFirst(k.slide(l, i, 1))
}

// slide moves the element at one index to another, and those between to make way. It goes
// page by page, so the list need not fit in the heap. It returns the list's new address.
func (k *Kind) slide(l, from, to word) word {
	k.open(l)
	for from != to {
		page, slot := k.Locate(l, from)
		reached := min(max(slot+int(to-from), 0), lengthOf(page)-1)
		if reached == slot {
			step := word(1)
			if to < from {
				step = -1
			}
			next, at := k.Locate(l, from+step)
			x, y := *page.Slot(slot), *next.Slot(at)
			k.store(page, slot, y)
			k.store(next, at, x)
			from += step
			k.collector.Relieve(&l)
			continue
		}
		k.slideWithin(page, slot, reached)
		from += word(reached - slot)
	}
	return l
}

func (k *Kind) slideWithin(page word, from, to int) {
	k.heap.Touch(page)
	run := object.Elements(page)[min(from, to) : max(from, to)+1]
	x := *page.Slot(from)
	if from < to {
		copy(run, run[1:])
	} else {
		copy(run[1:], run)
	}
	if *page.Slot(to) = x; k.pointers {
		k.heap.Remember(page, run)
	}
}
