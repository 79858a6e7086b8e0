package gc

import "github.com/pvm/pvm/internal/memory/object"

// compact makes a full collection of a heap whose nursery is empty.
func (c *Collector) compact(evict bool) {
	c.Full++
	c.mark(evict)
	c.marks.count()
	c.slide()
}

// mark marks what the roots and the dirty objects reach. With evict, it turns
// each pointer to a clean object into a key and does not follow it, so that
// only the clean objects that a root holds directly stay resident.
func (c *Collector) mark(evict bool) {
	s, m := c.spaces, &c.marks
	m.reset(s.Old.Base, s.OldTop)
	var pending []object.Word
	reach := func(obj object.Word) {
		if obj >= s.Old.Base && !m.has(obj) {
			m.add(obj)
			pending = append(pending, obj)
		}
	}
	c.visitRoots(false, func(slot *object.Word) { reach(c.bypass(slot)) })
	for i := range s.Dirty {
		reach(c.bypass(&s.Dirty[i]))
	}
	for len(pending) > 0 {
		obj := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		for i := range s.Shapes.Pointers(*obj.Header()) {
			slot := obj.Slot(i)
			if *slot < s.Old.Base || m.has(*slot) && !evict {
				continue
			}
			switch target := c.bypass(slot); {
			case evict && target.Header().Is(object.Clean):
				*slot = object.FromKey(*target.Key())
			case s.Shapes.Pointers(*target.Header()) == 0:
				m.add(target)
			default:
				reach(target)
			}
		}
	}
}

// bypass returns the pointer in a slot. If that is to a stub, it first points the
// slot at the stub's fields, which take over its identity.
func (c *Collector) bypass(slot *object.Word) object.Word {
	if stub := *slot; stub >= c.spaces.Old.Base && stub.IsStub() {
		*slot = stub.Fields()
		*slot.Key() = *stub.Key()
		*slot.Header() |= *stub.Header() & object.Standing
	}
	return *slot
}

// emptyKeyTable leaves in the key table only the objects that do not move.
func (c *Collector) emptyKeyTable() {
	s := c.spaces
	var static []object.Word
	for key, obj := range s.Keys.Entries() {
		if obj < s.Old.Base {
			static = append(static, obj)
		} else if !c.marks.has(obj.Fields()) && c.Dropped != nil {
			c.Dropped(key)
		}
	}
	s.Keys.Clear()
	for _, obj := range static {
		s.Keys.Add(obj)
	}
}

// slideReads keeps the record of reads true of the objects that move, and of those that go.
func (c *Collector) slideReads() {
	r := &c.spaces.Reads
	staying := r.Resident[:0]
	for _, obj := range r.Resident {
		if c.marks.has(obj.Fields()) {
			staying = append(staying, c.marks.destination(obj.Fields()))
		} else {
			r.Past.Add(*obj.Key())
		}
	}
	r.Resident = staying
}

// slide moves the marked objects to the base of the old space, in order, and
// rebuilds the key table from them.
func (c *Collector) slide() {
	s, m := c.spaces, &c.marks
	base := s.Old.Base
	relocate := func(slot *object.Word) {
		if *slot >= base {
			*slot = m.destination(*slot)
		}
	}
	c.visitRoots(false, relocate)
	for i := range s.Dirty {
		relocate(&s.Dirty[i])
	}
	c.slideReads()
	c.emptyKeyTable()
	to := base
	for from := m.next(base); from != object.Nil; from = m.next(from) {
		obj := from + object.WordSize
		header := *obj.Header()
		for i := range s.Shapes.Pointers(header) {
			relocate(obj.Slot(i))
		}
		words := 2 + header.Size()
		if to != from {
			copy(to.Words(words), from.Words(words))
		}
		if moved := to + object.WordSize; *moved.Key() != 0 {
			s.Keys.Add(moved)
		}
		from += object.Word(words) * object.WordSize
		to += object.Word(words) * object.WordSize
	}
	c.spoil(to, s.OldTop)
	s.OldTop = to
}
