package storegc

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"time"

	"github.com/pvm/pvm/pstore"
)

const (
	// A cycle starts when the pages have doubled since the last, and grown by
	// minGrowth bytes besides. So marking costs a constant for each byte written.
	minGrowth = 512 << 10
	// Garbage that was spared does not count towards the doubling, or each cycle would
	// spare more than the last. It is scanned all the same, so that brings a cycle
	// forward only so many times.
	mostHaste = 8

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
	// holder is nil unless Hold has been called.
	holder *holder

	cycle     *cycle // nil between collections
	collected int64  // what Growth said of the last collection when the cycle began
	marked    bool   // the cycle waits only for a turn with the lock
	committed int64  // about how many bytes
	notBefore int64  // after a failure, the size at which to try again
	exhausted bool   // a whole collection has freed all the garbage since the last commit
	err       error
}

// Auto wraps s, which from then on must be changed and moved only through the result.
//
// held yields every key that the program could still load or commit a ref to;
// those objects, and all that they reach, stay valid. It may yield absent keys,
// and may be nil. It is ranged over only within Commit, and after Hold within Newer,
// and must not use s.
func Auto(s Store, held iter.Seq[pstore.Key]) *AutoStore {
	return &AutoStore{Store: s, store: s, held: held}
}

// Hold has other clients' collections spare the held objects too, if the store has
// pstore.Signs. Call it before reading anything: it moves to the newest state.
//
// What is held when Newer is called stays valid in the update, so until Adopt the
// program must take no more keys from the snapshot. It must still ask the update
// whether objects have gone that it found by a chosen key and not by a ref, or that
// a restore has removed, or a collection while its signs were down.
func (a *AutoStore) Hold() error {
	signs, ok := a.store.(pstore.Signs)
	if !ok {
		return nil
	}
	a.holder = &holder{store: a.store, signs: signs, held: a.held, shown: map[pstore.Sign]bool{}}
	if err := a.holder.answer(); err != nil {
		return err
	}
	u, err := a.Newer()
	if u == nil {
		return err
	}
	defer u.Discard()
	return u.Adopt()
}

// Err returns the latest failure of automatic collection, or nil if a collection
// has succeeded since. Commit and Close do not return such failures.
func (a *AutoStore) Err() error { return a.err }

// Newer returns an Update that tells the collection in hand what it changes.
func (a *AutoStore) Newer() (pstore.Update, error) {
	var u pstore.Update
	var next *stand
	var err error
	if a.holder != nil {
		u, next, err = a.holder.newer()
	} else {
		u, err = a.store.Newer()
	}
	if u == nil {
		return nil, err
	}
	return &heeded{u, a, next}, nil
}

type heeded struct {
	pstore.Update
	auto  *AutoStore
	stand *stand // nil unless the update is of another round, and still on offer
}

func (u *heeded) Adopt() error {
	a := u.auto
	if u.Collected() || u.stand != nil {
		a.cycle = nil // another client has done the work
	}
	if a.cycle != nil {
		if err := a.cycle.heed(u.Update); err != nil {
			a.end(err)
		}
	}
	err := u.Update.Adopt()
	if err == nil && u.stand != nil {
		a.holder.settle(u.stand)
		u.Discard()
	}
	return err
}

func (u *heeded) Discard() {
	if u.Update.Discard(); u.stand != nil {
		u.stand = nil
		u.auto.holder.withdraw()
	}
}

// Commit commits, and then collects in proportion to what it wrote. If the store
// is full it makes a whole collection, and tries once more.
func (a *AutoStore) Commit(changes pstore.Changes) error {
	if changes.Objects == nil {
		return a.store.Commit(changes)
	}
	var d *docket
	// Beside busy clients, this is the only time that the snapshot is the newest.
	if a.cycle != nil && a.marked && a.due() && a.cycle.noteAll(changes) == nil && a.mark(budgetFor(changes)) {
		d = a.sweep()
	}
	err := a.commit(changes, d)
	if err == nil {
		a.count(changes)
		a.collectAfter(changes)
	}
	return err
}

func budgetFor(changes pstore.Changes) int64 {
	return minStep + stepRatio*max(changes.Count, changes.Bytes/bytesPerObject, 0)
}

func (a *AutoStore) count(committed pstore.Changes) {
	a.exhausted = false
	a.committed += commitBytes + max(committed.Bytes, committed.Count, 0)
}

// collectAfter does the work that a commit has earned.
func (a *AutoStore) collectAfter(changes pstore.Changes) {
	if !a.due() {
		a.cycle = nil
		return
	}
	if a.cycle == nil {
		a.cycle = newCycle(a.store, a.held)
		_, a.collected = a.store.Growth()
	}
	if a.mark(budgetFor(changes)) && lockIfAlone(a.store) {
		a.publish(a.sweep())
	}
}

// commit commits the changes with the docket, if there is a new one, and in any case
// leaves none of what the client holds listed.
func (a *AutoStore) commit(changes pstore.Changes, d *docket) (err error) {
	if d != nil && !a.announce(d) {
		d = nil
	}
	if d == nil && a.holder != nil {
		if d, err = a.holder.struckOff(); err != nil {
			a.store.Unlock()
			return err
		}
	}
	all := a.watched(changes)
	var record *pstore.Object
	if d != nil {
		defer a.answer()
		record = d.encode()
		all = attach(all, record)
	}
	var forRoom *docket
	err = a.store.CommitOr(all, func() (made bool) {
		if !a.exhausted {
			forRoom, made = a.makeRoom(changes)
		}
		if d == nil {
			return made
		}
		// The lists must not be what keeps the changes out. Making room has hidden the round.
		*record = *d.blank().encode()
		return a.announce(d)
	})
	if errors.Is(err, pstore.ErrFull) && forRoom != nil && lockIfAlone(a.store) {
		a.publish(forRoom)
	}
	return err
}

// sweep ends the cycle, which must have marked all, and returns the docket to commit.
func (a *AutoStore) sweep() *docket {
	d, err := a.cycle.sweep()
	if a.end(err); d == nil && err == nil {
		a.answer()
	}
	return d
}

// publish commits a docket alone, if there is one, and gives up the lock.
func (a *AutoStore) publish(d *docket) {
	if d != nil && a.announce(d) {
		a.err = commitDocket(a.store, d)
		a.answer()
	}
	a.store.Unlock()
}

// announce shows the round of a docket, and reports whether that may now be committed.
func (a *AutoStore) announce(d *docket) bool {
	if a.holder == nil {
		return true
	}
	err := a.holder.announce(d.current().name)
	a.err = cmp.Or(a.err, err)
	return err == nil
}

// answer answers the snapshot's docket, which this client may have changed.
// If it cannot, its old signs stay up, and collectors spare more than they need.
func (a *AutoStore) answer() {
	if a.holder != nil {
		a.err = cmp.Or(a.err, a.holder.answer())
	}
}

// due reports whether the store has grown enough for this client to collect it,
// and no other has done so since.
func (a *AutoStore) due() bool {
	now, collected := a.store.Growth()
	if a.cycle != nil && collected == a.collected {
		return true
	}
	growth := collected + minGrowth
	if a.holder != nil {
		growth = max(growth-a.holder.spared, growth/mostHaste)
	}
	threshold := collected + growth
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

// makeRoom collects all but what the refused changes need, and reports whether it
// succeeded. It has the lock throughout, as others could commit little anyway.
func (a *AutoStore) makeRoom(changes pstore.Changes) (d *docket, ok bool) {
	c := newCycle(a.store, a.held)
	defer func() { a.cycle, a.exhausted = nil, c.spared == 0 }()
	if c.noteAll(changes) != nil {
		return nil, false
	}
	if a.err = c.markAll(func() {}); a.err == nil {
		d, a.err = c.sweep()
	}
	if a.err == nil {
		a.err = a.store.Compact(func(_, _ int64) {})
	}
	if a.answer(); a.err != nil {
		return nil, false
	}
	return d, true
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
