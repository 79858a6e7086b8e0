package ledger

import (
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// strays are the objects that a store lost while the program held them, together with
// their database. They are Private, so a write to one would be dropped without a word.
type strays struct {
	stranded map[string]*keyset.Set // by the name of the database
	astray   keyset.Set             // those that the transaction has written to
}

// Keep makes Private copies of some of the snapshot's objects, which the store is about
// to lose. None may be Changed. Each but a descriptor gets a new key, so that no other
// process or later state can mean something else by it. It returns those, and collects.
func (l *Ledger) Keep(objects *record.Selection) record.Renaming {
	renaming := record.Renaming{}
	for key := range objects.Keys.All() {
		if key >= pstore.ChosenKeys {
			renaming[key] = l.NewKey(key.Group())
		}
	}
	l.Spill(objects.Changes(l.client, nil), objects.Keys.All(), keysOf(nil))
	if err := fault.Try(func() { l.rename(renaming) }); err != nil {
		for key := range objects.Keys.All() {
			l.private.Remove(key)
		}
		fault.Throw(err)
	}
	return renaming
}

// Strand notes that a Private object is a copy from a database which has gone.
func (l *Ledger) Strand(key pstore.Key, database string) {
	if l.stranded == nil {
		l.stranded = map[string]*keyset.Set{}
	}
	if l.stranded[database] == nil {
		l.stranded[database] = new(keyset.Set)
	}
	l.stranded[database].Add(key)
}

func (l *Ledger) noteStray(key pstore.Key) {
	for _, keys := range l.stranded {
		if keys.Has(key) && l.private.Has(key) {
			l.astray.Add(key)
		}
	}
}

// HasAstray reports whether Astray yields anything.
func (l *Ledger) HasAstray() bool { return l.astray.Len() > 0 }

// Astray yields the stranded objects that the transaction has written to, each with the
// name of its database.
func (l *Ledger) Astray(yield func(pstore.Key, string) bool) {
	for database, keys := range l.stranded {
		for key := range l.astray.All() {
			if keys.Has(key) && !yield(key, database) {
				return
			}
		}
	}
}

// ForgetAstray starts Astray afresh.
func (l *Ledger) ForgetAstray() {
	if l.HasAstray() {
		for key := range l.astray.All() {
			l.watch(key)
		}
		l.astray = keyset.Set{}
	}
}
