package ledger

import (
	"iter"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// pruning keeps the spill in proportion to what the program holds.
type pruning struct {
	pins int
	// kept is how many Private objects the last survey left, and surveyedAt the heap's
	// count of full collections then.
	kept       int
	surveyedAt int64
}

// Pin keeps every Private object until unpin is called, for code that knows some by key alone.
func (l *Ledger) Pin() (unpin func()) {
	l.pins++
	return func() { l.pins-- }
}

// HasSpill reports whether the spill is in use.
func (l *Ledger) HasSpill() bool { return l.spill.InUse() }

// follow calls visit for the root, and for each Private object that it leads to and
// that is not in seen, which it adds them to.
func (l *Ledger) follow(root pstore.Key, seen *keyset.Set, visit func(*pstore.Object)) {
	var obj pstore.Object
	for pending := []pstore.Key{root}; len(pending) > 0; {
		fault.Check(l.spill.Load(pending[len(pending)-1], &obj))
		pending = pending[:len(pending)-1]
		for _, ref := range slices.Backward(obj.Refs) {
			if l.private.Has(ref) && seen.Add(ref) {
				pending = append(pending, ref)
			}
		}
		visit(&obj)
	}
}

// reach returns the spill's objects among the roots, with the Private ones that they lead to.
func (l *Ledger) reach(roots ...iter.Seq[pstore.Key]) *record.Selection {
	reached := new(record.Selection)
	for _, keys := range roots {
		for root := range keys {
			if l.InSpill(root) && reached.Keys.Add(root) {
				l.follow(root, &reached.Keys, func(obj *pstore.Object) { reached.Bytes += record.Size(obj) })
			}
		}
	}
	return reached
}

// Publishable returns the spill's Changed objects, and the Private ones that they lead to.
func (l *Ledger) Publishable() *keyset.Set { return &l.reach(l.changed.All()).Keys }

// survey forgets the Private objects that the program no longer holds, and returns
// what is left in the spill.
func (l *Ledger) survey() *record.Selection {
	l.heap.ForgetDescriptors()
	live := l.reach(l.collector.Held(), l.changed.All(), l.own.All())
	var private keyset.Set
	for key := range live.Keys.All() {
		if l.private.Has(key) {
			private.Add(key)
		}
	}
	l.private, l.kept, l.surveyedAt = private, private.Len(), l.collector.Full
	return live
}

// Trim frees the spill's garbage, if the spill has grown enough for that to be due.
func (l *Ledger) Trim() {
	if l.pins == 0 && l.spill.TrimIsDue(l.changed.Len()+l.own.Len()) {
		l.spill.Trim(l.survey())
	}
}

// Tidy is for the end of a transaction. It gives up the spill if nothing in it is held.
// A failure only wastes room, so it reports none.
func (l *Ledger) Tidy() {
	if !l.spill.InUse() || l.pins > 0 {
		return
	}
	_ = fault.Try(func() {
		// Surveying what is left again and again would cost small commits too much.
		if n := l.private.Len(); n > 0 && l.changed.Len() == 0 && (l.kept == 0 || n > 2*l.kept || l.collector.Full > l.surveyedAt) {
			l.collector.Promote()
			l.survey()
		}
		if l.private.Len()+l.own.Len()+l.changed.Len() > 0 {
			l.Trim()
		} else {
			l.Close()
		}
	})
}

// Close gives up the spill.
func (l *Ledger) Close() {
	l.spill.Clear()
	l.forgetChanged()
	l.private, l.own, l.anchors, l.stranded, l.kept = keyset.Set{}, keyset.Set{}, keyset.Set{}, nil, 0
	clear(l.used)
}
