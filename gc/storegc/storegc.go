// Package storegc frees the objects of a store that cannot be reached from its
// root, by marking and sweeping.
//
// The marks are only in memory, about three bits for each live key, and the
// sweep is one atomic step. So a collection may be killed anywhere, and the next
// starts afresh; and any number of clients may be marking at once.
//
// What a live client holds is not garbage. A collector that is not alone frees nothing
// that the others may have met: it lists that on a docket, in the store. Each client
// compares the docket with what it holds when its snapshot next moves, and answers
// by signs. A later collection frees what none of them has claimed.
package storegc

import (
	"context"
	"iter"

	"github.com/pvm/pvm/pstore"
)

// A Store is a pstore.Store that can be collected. The methods are those of
// pstore.File.
type Store interface {
	pstore.Whole
	CommitOr(changes pstore.Changes, makeRoom func() bool) error
	Sweep(live func(pstore.Key) bool) (freed int64, err error)
	Compact(progress func(done, total int64)) error
	Growth() (now, collected int64)
}

// A Phase is a part of a collection.
type Phase string

// The phases, in order.
const (
	Marking    Phase = "marking"
	Sweeping   Phase = "sweeping"
	Compacting Phase = "compacting"
)

// Progress says how far a phase has come. Marking ends short of its total, by
// the amount of garbage.
type Progress struct {
	Phase       Phase
	Done, Total int64
}

// A Result is what a collection achieved.
type Result struct {
	Live, Freed             int64 // objects, not counting the docket
	BytesBefore, BytesAfter int64 // of the file, or the servers
	// Spared counts those of the live objects that stay only because other clients may hold them.
	Spared int64
}

// Collect frees every object that cannot be reached from pstore.RootKey or a
// held key, unless another client may hold it; compacts the rest; and shrinks the file.
// It takes the lock for a step at a time, and moves the store past other clients' commits.
// Both held and progress may be nil. It deletes nothing unless all that is reachable
// could be read.
func Collect(s Store, held iter.Seq[pstore.Key], progress func(Progress)) (Result, error) {
	if progress == nil {
		progress = func(Progress) {}
	}
	lock := func() error { return s.Lock(context.Background()) }
	// A store that cannot be written is refused before the work of marking.
	if err := lock(); err != nil {
		return Result{}, err
	}
	s.Unlock()
	if u, err := s.Newer(); err != nil {
		return Result{}, err
	} else if u != nil {
		if err := u.Adopt(); err != nil {
			return Result{}, err
		}
	}
	before, err := s.Stats()
	if err != nil {
		return Result{}, err
	}
	c, total := newCycle(s, held), before.Objects
	progress(Progress{Marking, 0, total})
	err = c.finish(func() error {
		progress(Progress{Sweeping, 0, total})
		return lock()
	}, func() { progress(Progress{Marking, min(c.scanned, total), total}) })
	if err != nil {
		return Result{}, err
	}
	progress(Progress{Sweeping, total, total})
	if err := s.Compact(func(done, total int64) { progress(Progress{Compacting, done, total}) }); err != nil {
		return Result{}, err
	}
	after, err := s.Stats()
	if s.Load(pstore.DocketKey, new(pstore.Object)) == nil {
		after.Objects--
	}
	return Result{after.Objects, c.freed, before.FileBytes, after.FileBytes, c.spared}, err
}

// reportEvery is the work between two reports of progress.
const reportEvery = 1 << 16
