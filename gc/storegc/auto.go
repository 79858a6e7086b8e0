package storegc

import (
	"context"
	"iter"
	"time"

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

	// A client must finish at Close the cycle that it starts. So it starts one only
	// on a store of up to leastMeans bytes, and meansRatio more for each that it has
	// committed, counting a page for each commit. Larger stores wait for a busier
	// client, until they are overdue by growing to that many times their due size.
	leastMeans  = 16 << 20
	meansRatio  = 32
	commitBytes = 4096
	overdue     = 2

	// closingWait is how long Close waits for the lock, to sweep.
	closingWait = time.Second
)

// An AutoStore is a store that collects its garbage as it is committed to.
// Until Close, it never moves the snapshot past another client's commit.
type AutoStore struct {
	pstore.Store
	store Store
	held  iter.Seq[pstore.Key]

	cycle     *cycle // nil between collections
	collected int64  // what Growth said of the last collection when the cycle began
	marked    bool   // the cycle waits only for a turn with the lock
	committed int64  // about how many bytes
	notBefore int64  // after a failure, the size at which to try again
	exhausted bool   // a whole collection has been made since the last commit
	err       error
}

// Auto wraps s, which from then on must be changed and moved only through the result.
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

// Newer returns an Update that tells the collection in hand what it changes.
func (a *AutoStore) Newer() (pstore.Update, error) {
	u, err := a.store.Newer()
	if u == nil {
		return nil, err
	}
	return heeded{u, a}, nil
}

type heeded struct {
	pstore.Update
	auto *AutoStore
}

func (u heeded) Adopt() error {
	a := u.auto
	if u.Collected() {
		a.cycle = nil // another client has done the work
	}
	if a.cycle != nil {
		if err := a.cycle.heed(u.Update); err != nil {
			a.end(err)
		}
	}
	return u.Update.Adopt()
}

// Commit commits, and then collects in proportion to what it wrote. If the store
// is full it makes a whole collection, and tries once more.
func (a *AutoStore) Commit(changes pstore.Changes) error {
	if changes.Objects == nil {
		return a.store.Commit(changes)
	}
	budget := minStep + stepRatio*max(changes.Count, changes.Bytes/bytesPerObject, 0)
	// Beside busy clients, this is the only time that the snapshot is the newest.
	if a.cycle != nil && a.marked && a.due() && a.cycle.noteAll(changes) == nil && a.mark(budget) {
		a.end(a.cycle.sweep())
	}
	err := a.store.CommitOr(a.watched(changes), func() bool { return !a.exhausted && a.makeRoom(changes) })
	if err != nil {
		return err
	}
	a.exhausted = false
	a.committed += commitBytes + max(changes.Bytes, changes.Count, 0)
	if !a.due() {
		a.cycle = nil
		return nil
	}
	if a.cycle == nil {
		a.cycle = newCycle(a.store, a.held)
		_, a.collected = a.store.Growth()
	}
	if a.mark(budget) {
		a.sweepIfAlone()
	}
	return nil
}

// due reports whether the store has grown enough for this client to collect it,
// and no other has done so since.
func (a *AutoStore) due() bool {
	now, collected := a.store.Growth()
	if a.cycle != nil && collected == a.collected {
		return true
	}
	threshold := 2*collected + minGrowth
	if now > leastMeans+meansRatio*a.committed {
		threshold *= overdue
	}
	return now >= max(threshold, a.notBefore)
}

// mark does a step of marking, and reports whether that has finished.
func (a *AutoStore) mark(budget int64) bool {
	var err error
	if a.marked, err = a.cycle.mark(budget); err != nil {
		a.end(err)
	}
	return a.marked
}

// sweepIfAlone sweeps, unless another client is committing or has committed.
func (a *AutoStore) sweepIfAlone() {
	now, cancel := context.WithCancel(context.Background())
	cancel()
	if a.store.Lock(now) != nil {
		return
	}
	defer a.store.Unlock()
	if u, err := a.store.Newer(); u != nil {
		u.Discard()
	} else if err == nil {
		a.end(a.cycle.sweep())
	}
}

// end ends the cycle in hand with its outcome.
func (a *AutoStore) end(err error) {
	a.cycle, a.marked, a.err, a.notBefore = nil, false, err, 0
	if err != nil {
		now, _ := a.store.Growth()
		a.notBefore = now + now/4
	}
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
// it succeeded. It has the lock throughout, as others could commit little anyway.
func (a *AutoStore) makeRoom(changes pstore.Changes) bool {
	a.cycle, a.exhausted = nil, true
	c := newCycle(a.store, a.held)
	if c.noteAll(changes) != nil {
		return false
	}
	if a.err = c.markAll(func() {}); a.err == nil {
		a.err = c.sweep()
	}
	if a.err == nil {
		a.err = a.store.Compact(func(_, _ int64) {})
	}
	return a.err == nil
}

// Close finishes the collection in hand, if any, since its marks would be lost:
// otherwise processes that each commit once would never complete one.
func (a *AutoStore) Close() error {
	if a.store.Unlock(); a.cycle != nil && a.due() {
		a.cycle.held = nil
		a.end(a.cycle.finish(func() error {
			ctx, cancel := context.WithTimeout(context.Background(), closingWait)
			defer cancel()
			return a.store.Lock(ctx)
		}, func() {}))
	}
	return a.store.Close()
}
