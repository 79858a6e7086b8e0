package ledger

import (
	"math/rand/v2"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Savepoint is a moment in a transaction. The zero Savepoint had no changes before it.
type Savepoint int64

// savepoints tells whether a committed object has been written to since a Savepoint.
//
// Invariant: while now is not zero, each dirty committed object is Watched or in unwatched.
type savepoints struct {
	now       Savepoint // it moves on with each write that is reported
	unwatched []pstore.Key
}

// Savepoint returns the present moment. It costs what has been written to since the last.
func (l *Ledger) Savepoint() Savepoint {
	if l.now == 0 {
		if !l.HasChanges() {
			return 0
		}
		// A part that has committed or rolled back has a savepoint from an earlier transaction.
		l.now = 1 + rand.N[Savepoint](1<<62)
		for _, obj := range l.spaces.Dirty {
			*obj.Header() |= object.Watched
		}
	}
	for _, key := range l.unwatched {
		l.watch(key)
	}
	l.unwatched = l.unwatched[:0]
	return l.now
}

func (l *Ledger) noteForSavepoint(key pstore.Key) {
	if l.now != 0 && l.IsCommitted(key) {
		l.now, l.unwatched = l.now+1, append(l.unwatched, key)
	}
}

// ChangedSince reports whether any of the changes may have been made after a savepoint.
func (l *Ledger) ChangedSince(s Savepoint) bool { return (s == 0 || s != l.now) && l.HasChanges() }

// Unprompted makes writes that only follow from earlier changes, and so count as no
// later than those.
func (l *Ledger) Unprompted(write func()) {
	now, written := l.now, len(l.unwatched)
	defer func() {
		for _, key := range l.unwatched[written:] {
			l.watch(key)
		}
		l.now, l.unwatched = now, l.unwatched[:written]
	}()
	write()
}

// Now returns what Resume needs for the savepoints of a saved run to hold.
func (l *Ledger) Now() Savepoint { return l.now }

// Resume goes on from another process's Now. No object may be dirty.
func (l *Ledger) Resume(now Savepoint) { l.now = now }
