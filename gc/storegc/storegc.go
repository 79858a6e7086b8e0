// Package storegc frees the objects of a store that cannot be reached from its
// root, by marking and sweeping.
//
// The marks are only in memory, about three bits for each live key, and the
// store changes only by atomic steps that delete what was already unreachable.
// So a collection may be killed anywhere; the next starts afresh.
package storegc

import (
	"iter"

	"github.com/pvm/pvm/pstore"
)

// A Store is a pstore.Store that can be collected. The methods are those of
// pstore.File.
type Store interface {
	pstore.Store
	Keys(from pstore.Key) iter.Seq2[pstore.Key, error]
	Refs(key pstore.Key, visit func(pstore.Key)) error
	Delete(keys []pstore.Key) error
	Compact(progress func(done, total int64)) error
	Growth() (now, collected int64)
	Collected() error
	Stats() (pstore.Stats, error)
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
	Live, Freed             int64 // objects
	BytesBefore, BytesAfter int64 // of the file
}

// Collect frees every object that cannot be reached from pstore.RootKey or a
// held key, compacts the rest, and shrinks the file. It locks and refreshes the
// store. Both held and progress may be nil. It deletes nothing unless all that
// is reachable could be read.
func Collect(s Store, held iter.Seq[pstore.Key], progress func(Progress)) (Result, error) {
	if err := s.Lock(); err != nil {
		return Result{}, err
	}
	if _, err := s.Refresh(); err != nil {
		return Result{}, err
	}
	if progress == nil {
		progress = func(Progress) {}
	}
	return newCycle(s, held).complete(progress)
}

// reportEvery is the work between two reports of progress.
const reportEvery = 1 << 16

// complete runs the cycle to its end and compacts the store.
func (c *cycle) complete(progress func(Progress)) (Result, error) {
	before, err := c.store.Stats()
	if err != nil {
		return Result{}, err
	}
	progress(Progress{Marking, 0, before.Objects})
	for !c.done {
		if err := c.step(reportEvery); err != nil {
			return Result{}, err
		}
		if c.sweeping {
			progress(Progress{Sweeping, c.swept, before.Objects})
		} else {
			progress(Progress{Marking, c.scanned, before.Objects})
		}
	}
	if err := c.store.Compact(func(done, total int64) { progress(Progress{Compacting, done, total}) }); err != nil {
		return Result{}, err
	}
	if err := c.store.Collected(); err != nil {
		return Result{}, err
	}
	after, err := c.store.Stats()
	return Result{after.Objects, c.freed, before.FileBytes, after.FileBytes}, err
}
