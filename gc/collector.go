// Package gc collects the memory heap; its subpackage storegc, the store.
//
// The collector is precise and generational. Every collection copies the
// nursery's survivors to the old space. When that has grown enough, a full
// collection marks it and slides the survivors together. Neither recurses.
//
// Near the heap's limit a full collection also evicts: changed objects are
// spilled, and pointers to clean ones turn back into keys.
package gc

import (
	"github.com/pvm/pvm/internal/activity"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Roots calls visit on each pointer into the heap from outside it. With
// youngOnly, it may leave out those unchanged since the last such call, which emptied the nursery.
// A call without it may come at any time, and need not move anything.
type Roots func(youngOnly bool, visit func(slot *object.Word))

// A Collector collects one heap. Use it only at a safe point, when all
// pointers are in the heap or among the roots.
type Collector struct {
	// Spill, if set, makes the changed persistent objects clean by writing
	// them somewhere else. The nursery is empty when it is called.
	Spill func()
	// Dropped, if set, is told the key of each object that leaves the heap.
	Dropped func(pstore.Key)

	// Streaming, if set, is asked before a full collection that need not evict
	// whether the clean objects are unlikely to be used again.
	Streaming func() bool

	// Collections counts all collections, and Full the full ones.
	Collections, Full int64

	spaces *arena.Spaces
	roots  []Roots
	kept   []object.Word // by Relieve
	stress bool
	marks  marks
}

// minGrowth is the least that the old space grows between full collections.
const minGrowth = 8 << 20

// New returns a collector. Under stress, which is for tests, every allocation
// leads to a full collection that evicts what it can and spoils what it frees.
func New(spaces *arena.Spaces, stress bool) *Collector {
	c := &Collector{spaces: spaces, stress: stress}
	c.plan(0)
	c.emptyNursery()
	return c
}

// AddRoots adds to the collector's roots.
func (c *Collector) AddRoots(roots Roots) { c.roots = append(c.roots, roots) }

// Collect empties the nursery, and makes room for an object of size words.
// It throws a fault if the heap cannot hold that much within its limit.
func (c *Collector) Collect(size int) {
	s := c.spaces
	defer s.Activity.Leave(s.Activity.Enter(activity.Collecting))
	need := int64(2+size) * object.WordSize
	if need > s.Bound {
		fault.Throw(s.Exhausted())
	}
	c.Promote()
	switch {
	case c.stress:
		c.collectAll(true, size)
	case s.OldSize()+need > s.Threshold:
		// Eviction costs refaults, so it waits until the heap is nearly full.
		evict := s.Threshold >= s.Bound
		c.collectAll(evict, size)
		if !evict && s.OldSize()+need > s.Bound {
			c.collectAll(true, size)
		}
	default:
		s.Pressed = false
		return
	}
	if s.OldSize()+need > s.Bound && s.Shed != nil {
		s.Shed()
		c.collectAll(true, size)
	}
	if s.OldSize()+need > s.Bound {
		f := s.Exhausted()
		// A program may catch the fault, but not go on growing for ever.
		f.Fatal = s.OldSize() > s.Bound+s.Bound/2
		fault.Throw(f)
	}
}

// Compact makes a full collection, and drops every clean object that it can.
func (c *Collector) Compact() {
	c.Promote()
	c.compact(true)
	c.plan(0)
}

func (c *Collector) collectAll(evict bool, size int) {
	defer c.plan(size)
	if evict && c.Spill != nil {
		// If the spill fails there may still be garbage to free.
		defer c.compact(evict)
		c.Spill()
		return
	}
	c.compact(evict || c.Streaming != nil && c.Streaming())
}

// plan decides when the next collection is due, given that an object of size
// words is about to be made.
func (c *Collector) plan(size int) {
	s := c.spaces
	live := s.OldSize() + int64(2+size)*object.WordSize
	// The old space may double, but near its bound it gets only enough to keep
	// collections from following each other at once.
	s.Threshold = live + min(max(live, minGrowth), max(s.Bound-live, s.Bound/16))
	s.Old.Release(s.Old.Base + object.Word(s.Threshold))
	s.Pressed = false
}

func (c *Collector) visitRoots(youngOnly bool, visit func(*object.Word)) {
	for _, roots := range c.roots {
		roots(youngOnly, visit)
	}
	for i := range c.kept {
		visit(&c.kept[i])
	}
}

// spoil overwrites freed memory, so that under stress a stale pointer shows.
func (c *Collector) spoil(from, to object.Word) {
	if c.stress {
		words := from.Words(int(to-from) / object.WordSize)
		for i := range words {
			words[i] = 0x0badbadbadbadba0
		}
	}
}
