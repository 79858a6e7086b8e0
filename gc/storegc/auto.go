package storegc

import (
	"errors"
	"iter"

	"github.com/pvm/pvm/pstore"
)

const (
	// A cycle starts when the pages have doubled since the last, and grown by
	// minGrowth bytes besides. So marking costs a constant for each byte written.
	minGrowth = 512 << 10

	// A step scans minStep objects, and stepRatio more for each object or
	// bytesPerObject committed, which lets a cycle outrun the program.
	minStep        = 2048
	stepRatio      = 8
	bytesPerObject = 256
)

// An AutoStore is a store that collects its garbage as it is committed to.
type AutoStore struct {
	pstore.Store
	store Store
	held  iter.Seq[pstore.Key]

	cycle     *cycle // nil between collections
	notBefore int64  // after a failure, the size at which to try again
	exhausted bool   // a whole collection has been made since the last commit
	err       error
}

// Auto wraps s, which from then on must be changed only through the result.
//
// held yields every key that the program could still load or commit a ref to;
// those objects, and all that they reach, stay valid. It may yield absent keys,
// and may be nil. It is ranged over only within Commit, and must not use s.
func Auto(s Store, held iter.Seq[pstore.Key]) *AutoStore {
	return &AutoStore{Store: s, store: s, held: held}
}

// Err returns the latest failure of automatic collection, or nil if a collection
// has succeeded since. Commit and Close do not return such failures.
func (a *AutoStore) Err() error { return a.err }

// Commit commits, and then collects in proportion to what it wrote. If the store
// is full it makes a whole collection, and tries once more.
func (a *AutoStore) Commit(changes pstore.Changes) error {
	if changes.Objects == nil {
		return a.store.Commit(changes)
	}
	err := a.store.Commit(a.watched(changes))
	if errors.Is(err, pstore.ErrFull) && !a.exhausted && a.makeRoom(changes) {
		err = a.store.Commit(changes)
	}
	if err != nil {
		return err
	}
	a.exhausted = false
	if now, collected := a.store.Growth(); a.cycle == nil && now >= max(2*collected+minGrowth, a.notBefore) {
		a.cycle = newCycle(a.store, a.held)
	}
	if a.cycle != nil {
		a.step(minStep + stepRatio*max(changes.Count, changes.Bytes/bytesPerObject, 0))
	}
	return nil
}

// watched passes the changes through the write barrier.
func (a *AutoStore) watched(changes pstore.Changes) pstore.Changes {
	if objects, c := changes.Objects, a.cycle; c != nil {
		changes.Objects = func(yield func(*pstore.Object, error) bool) {
			objects(func(obj *pstore.Object, err error) bool {
				if err == nil {
					c.note(obj)
				}
				return yield(obj, err)
			})
		}
	}
	return changes
}

// makeRoom collects all but what the refused changes need, and reports whether
// it succeeded.
func (a *AutoStore) makeRoom(changes pstore.Changes) bool {
	a.cycle, a.exhausted = nil, true
	c := newCycle(a.store, a.held)
	for obj, err := range changes.Objects {
		if err != nil {
			return false
		}
		c.note(obj)
	}
	_, a.err = c.complete(func(Progress) {})
	return a.err == nil
}

func (a *AutoStore) step(budget int64) {
	err := a.cycle.step(budget)
	if err == nil {
		if !a.cycle.done {
			return
		}
		err = a.store.Collected()
	}
	a.cycle, a.err, a.notBefore = nil, err, 0
	if err != nil {
		now, _ := a.store.Growth()
		a.notBefore = now + now/4
	}
}

// Close finishes the collection in hand, if any, since its marks would be lost:
// otherwise processes that each commit once would never complete one.
func (a *AutoStore) Close() error {
	for a.cycle != nil {
		a.cycle.held = nil
		a.step(reportEvery)
	}
	return a.store.Close()
}
