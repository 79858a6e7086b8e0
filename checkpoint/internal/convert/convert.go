// Package convert gives stored objects other classes, for one clause of a migration.
// It has two passes, so that the converter sees every object as it was, whatever their
// order. The first stages each object's new fields in the spill, as a Private object,
// and the second installs them. It reports failure with fault.Throw.
//
// Invariant: a staged object is in the group of its original, and keys are given
// out in ascending order, so the two sets pair off in order.
package convert

import (
	"github.com/pvm/pvm/checkpoint/internal/batch"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Clause is a conversion that is under way. The spill must be pinned meanwhile.
type Clause struct {
	// Subject is what the converter has been given.
	Subject pstore.Key
	// Count is the number of objects to convert, and Done of those that have replacements.
	Count, Done int64

	heap              *heap.Heap
	collector         *gc.Collector
	writer            *batch.Writer
	originals, staged keyQueue
	pending           []replacement
}

// A replacement is the new fields of an object, before they are staged.
type replacement struct {
	group  pstore.Group
	fields object.Word
}

// A keyQueue holds keys in little memory, and gives them up in ascending order,
// except that those of saved runs come last: a new object that both a run and a
// database reach must join the database.
type keyQueue struct {
	sets    [2]keyset.Set
	cursors [2]keyset.Cursor
}

func (q *keyQueue) add(key pstore.Key) { q.sets[object.FromBool(record.OfRun(key))].Add(key) }

// next returns 0 at the end. Nothing may be added once it has been called.
func (q *keyQueue) next() pstore.Key {
	for i := range q.sets {
		if key, ok := q.cursors[i].Next(&q.sets[i]); ok {
			return key
		}
	}
	return 0
}

// New returns a clause with no objects.
func New(h *heap.Heap, collector *gc.Collector, w *batch.Writer) *Clause {
	return &Clause{heap: h, collector: collector, writer: w}
}

// Add adds an object to convert. It must come before any Next.
func (c *Clause) Add(key pstore.Key) {
	c.originals.add(key)
	c.Count++
}

// Next makes the next object the Subject, and reports false if there is none.
func (c *Clause) Next() bool {
	c.Subject = c.originals.next()
	return c.Subject != 0
}

// Replace notes that the Subject is to have the class and the fields that a structure
// has now. It may collect.
func (c *Clause) Replace(structure object.Word) {
	const enough = 4096
	c.Done++
	if c.pending = append(c.pending, replacement{c.Subject.Group(), c.heap.Copy(structure)}); len(c.pending) >= enough {
		c.collector.Promote()
		c.Stage()
	}
}

// Visit gives the collector the clause's pointers.
func (c *Clause) Visit(visit func(*object.Word)) {
	for i := range c.pending {
		visit(&c.pending[i].fields)
	}
}

// Stage moves the pending replacements to the spill. The nursery must be empty.
func (c *Clause) Stage() {
	if len(c.pending) == 0 {
		return
	}
	c.writer.Write(func(b *batch.Batch) {
		for _, r := range c.pending {
			b.AddNew(r.fields, r.group)
		}
		b.Spill()
	})
	for _, r := range c.pending {
		c.staged.add(*r.fields.Key())
	}
	c.pending = c.pending[:0]
}

// Install gives each object its new fields, once all have them. It collects.
func (c *Clause) Install(progress func(done int64)) {
	c.collector.Promote()
	c.Stage()
	c.originals.cursors = [2]keyset.Cursor{}
	for done := range c.Count {
		if progress(done); c.heap.Spaces.Pressed {
			c.collector.Collect(0)
		}
		c.heap.Reshape(c.heap.Fetch(c.originals.next(), types.Pntr), c.heap.Copy(c.heap.Fetch(c.staged.next(), types.Pntr)))
	}
}
