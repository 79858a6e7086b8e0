package ledger

import (
	"iter"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/pstore"
)

// AddPrivate spills new objects that are not in the heap.
func (l *Ledger) AddPrivate(records ...*pstore.Object) {
	l.Spill(record.Changes(records...), keysOf(records), keysOf(nil))
}

// Restate spills other records for objects that have keys, and are not dirty.
func (l *Ledger) Restate(records ...*pstore.Object) {
	if len(records) > 0 {
		l.Spill(record.Changes(records...), keysOf(nil), keysOf(records))
	}
}

func keysOf(records []*pstore.Object) iter.Seq[pstore.Key] {
	return func(yield func(pstore.Key) bool) {
		for _, obj := range records {
			if !yield(obj.Key) {
				return
			}
		}
	}
}
