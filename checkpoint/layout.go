package checkpoint

import (
	"slices"
	"sync"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/memory/keyset"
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
	// to others is undone: by a rollback, or by a restore. It
	// may collect.
	Abandon(key pstore.Key)
}

// layOut lays out what is due and is about to be published. All changes must be
// in the spill, and are again afterwards.
func (t *Transaction) layOut() {
	l := t.ledger
	if l.Due.Len() == 0 {
		return
	}
	publishable, databases := sync.OnceValue(l.Publishable), t.changedDatabases()
	for _, key := range slices.Collect(l.Due.All()) {
		if l.IsPrivate(key) && !publishable().Has(key) {
			continue
		}
		// It need not be in the spill, since saving a run publishes new objects.
		if _, changed := databases[t.Owner(key.Group())]; changed && !record.IsAbsent(l, key) {
			l.Begun.Add(key)
			t.Layout.LayOut(key)
			t.Flush()
		}
		l.Due.Remove(key)
	}
}

// abandonLayouts is for when the changes of a commit that failed are to be undone.
func (t *Transaction) abandonLayouts() {
	for key := range t.ledger.Begun.All() {
		t.abandonLayout(key)
	}
	t.ledger.Begun = keyset.Set{}
}

func (t *Transaction) abandonLayout(key pstore.Key) {
	if t.ledger.IsPrivate(key) {
		t.Layout.Abandon(key)
		t.collector.Promote() // a commit may be about to write, which needs an empty nursery
	}
}

// IsCommitted reports whether the object with a key is one that a rollback restores.
func (t *Transaction) IsCommitted(key pstore.Key) bool { return key != 0 && !t.ledger.IsPrivate(key) }

// Restate gives objects other records that mean the same. None may be dirty.
func (t *Transaction) Restate(records []pstore.Object) {
	pointers := make([]*pstore.Object, len(records))
	for i := range records {
		pointers[i] = &records[i]
	}
	t.ledger.Restate(pointers...)
}
