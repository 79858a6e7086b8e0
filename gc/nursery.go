package gc

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Promote copies the nursery's survivors to the old space, where each has a
// key word. It costs what is young and alive, whatever else is resident.
func (c *Collector) Promote() {
	s := c.spaces
	c.Collections++
	// Each object gains a word, and is at least a word long.
	if !s.Old.Open(s.OldTop + 2*(s.Top-s.NurseryBase)) {
		f := s.Exhausted()
		f.Fatal = true
		fault.Throw(f)
	}
	scan, young := s.OldTop, s.NurseryBase
	c.visitRoots(true, func(slot *object.Word) {
		if *slot >= young {
			*slot = c.promote(*slot)
		}
	})
	for _, address := range s.Remembered() {
		if slot := address.At(); *slot >= young {
			*slot = c.promote(*slot)
		}
	}
	// The copies are their own queue, as in Cheney's collector.
	for scan < s.OldTop {
		obj := scan + object.WordSize
		header := *obj.Header()
		for i := range s.Shapes.Pointers(header) {
			if slot := obj.Slot(i); *slot >= young {
				*slot = c.promote(*slot)
			}
		}
		scan += object.Word(2+header.Size()) * object.WordSize
	}
	c.emptyNursery()
}

func (c *Collector) emptyNursery() {
	s := c.spaces
	c.spoil(s.NurseryBase, s.Top)
	s.EmptyNursery()
	if c.stress {
		s.Limit = s.Top
	}
}

// promote returns the old copy of a young object, making it if need be.
func (c *Collector) promote(obj object.Word) object.Word {
	header := *obj.Header()
	if header.Is(object.Forwarded) {
		return object.Word(header &^ object.Forwarded)
	}
	size := header.Size()
	moved := c.spaces.OldTop + object.WordSize
	c.spaces.OldTop = moved + object.Word(1+size)*object.WordSize
	*moved.Key() = 0
	*moved.Header() = header | object.Old
	for i := range size {
		*moved.Slot(i) = *obj.Slot(i)
	}
	*obj.Header() = object.Header(moved) | object.Forwarded
	return moved
}
