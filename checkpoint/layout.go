package checkpoint

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Layout changes how objects are stored, and not what they hold. It works
// inside a commit that is past its check for conflicts, so its result is published
// whole or not at all, and no other process changes what it reads.
type Layout interface {
	// LayOut does what is due for an object whose shape's Due has reported true.
	// It may collect.
	LayOut(key pstore.Key)
	// Abandon is for an uncommitted object, which stays as it is while what LayOut did
	// to others is undone: by a rollback, or by a process that had let go of it. It
	// may collect.
	Abandon(key pstore.Key)
}

// layouts holds the keys of the objects that await a Layout, of those that have
// had it from a commit that then failed, and of those just rescued from a collection.
type layouts struct{ due, begun, rescued keyset.Set }

func (b *batch) noteLayout(obj object.Word, shape *object.Shape) {
	if shape.Due != nil && obj.Key().Group() != runGroup && shape.Due(obj) {
		b.layouts.due.Add(*obj.Key())
	}
}

// layOut lays out what is due and is about to be published. All changes must be
// in the spill, and are again afterwards.
func (t *Transaction) layOut() {
	var reached keyset.Set
	for _, key := range slices.Collect(t.layouts.due.All()) {
		if t.spill.private.Has(key) {
			if reached.Len() == 0 {
				reached, _ = t.spill.reach(t.spill.changed.All())
			}
			if !reached.Has(key) {
				continue
			}
		}
		// It need not be in the spill, since saving a run publishes new objects.
		if t.spill.groups[t.Owner(key.Group())] && !isAbsent(source{t}, key) {
			t.layouts.begun.Add(key)
			t.Layout.LayOut(key)
			t.Flush()
		}
		t.layouts.due.Remove(key)
	}
}

// abandonLayouts abandons those of the objects that are not committed, and empties the set.
func (t *Transaction) abandonLayouts(keys *keyset.Set) {
	for key := range keys.All() {
		if t.spill.private.Has(key) {
			t.Layout.Abandon(key)
			t.collector.Promote() // a commit may be about to write, which needs an empty nursery
		}
	}
	*keys = keyset.Set{}
}

// IsCommitted reports whether the object with a key is one that a rollback restores.
func (t *Transaction) IsCommitted(key pstore.Key) bool { return key != 0 && !t.spill.private.Has(key) }

// Flush spills the changes, which gives a key to all that they reach. It collects.
func (t *Transaction) Flush() {
	t.collector.Promote()
	t.spillChanges()
}

// Restate gives objects other records that mean the same. None may be dirty.
func (t *Transaction) Restate(records []pstore.Object) {
	slices.SortFunc(records, func(a, b pstore.Object) int { return cmp.Compare(a.Key, b.Key) })
	changes := pstore.Changes{Count: int64(len(records)), Objects: func(yield func(*pstore.Object, error) bool) {
		for i := range records {
			if !yield(&records[i], nil) {
				return
			}
		}
	}}
	for _, record := range records {
		changes.Bytes += int64(len(record.Data) + 3*len(record.Refs))
	}
	t.addToSpill(changes)
	for _, record := range records {
		if !t.spill.private.Has(record.Key) {
			t.noteSpilled(record.Key)
		}
	}
}
