package checkpoint

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// lock takes the store's commit lock, which its Commit or Unlock gives up.
func (t *Transaction) lock() {
	ctx := t.Context()
	err := t.store.Lock(ctx)
	if err != nil && ctx.Err() != nil {
		fault.Throw(context.Cause(ctx))
	}
	fault.Check(err)
}

// ReadOnly reports whether the store is open and cannot be written.
func (t *Transaction) ReadOnly() bool {
	if t.store == nil {
		return false
	}
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	defer t.store.Unlock()
	return errors.Is(t.store.Lock(ended), pstore.ErrReadOnly)
}

// lockNewest takes the lock and moves to the newest state, for a change to the
// directory in the middle of a transaction.
func (t *Transaction) lockNewest() {
	t.lock()
	moved := false
	defer func() {
		if !moved {
			t.store.Unlock()
		}
	}()
	if moved = !t.torn && t.advance(true); !moved {
		fault.Throwf(fault.Conflict, "another process has changed what this one read; commit or roll back, and try again")
	}
}

// lockFor takes the lock at a moment when no other process has claimed any of
// the databases, which are given by group and name.
func (t *Transaction) lockFor(databases map[pstore.Group]string) {
	var name string
	t.awaitNamed(&name, func() error {
		t.lock()
		for group := range databases {
			if t.isClaimed(group) {
				continue
			}
			if err := t.store.Claimed(group); err != nil {
				name = databases[group]
				t.store.Unlock()
				return err
			}
		}
		return nil
	})
}

// isClaimed reports whether this process is the only writer of a group.
func (t *Transaction) isClaimed(group pstore.Group) bool {
	o := t.opened[group]
	return o != nil && o.mode == Write
}

// wasOnlyWriter reports whether this process has been the only writer of the groups
// ever since its snapshot.
func (t *Transaction) wasOnlyWriter(groups map[pstore.Group]bool) bool {
	for group := range groups {
		if !t.isClaimed(group) || slices.Contains(t.lateClaims, group) {
			return false
		}
		err := t.store.Claimed(group)
		if errors.Is(err, pstore.ErrConflict) {
			return false
		}
		fault.Check(err)
	}
	return true
}

// unclaimed is Claimed for a process that may yet only read.
func (t *Transaction) unclaimed(group pstore.Group) error {
	if err := t.store.Claimed(group); !errors.Is(err, pstore.ErrReadOnly) {
		return err
	}
	return nil
}

// await calls try until it is not refused as locked, for as long as t.Wait.
func (t *Transaction) await(name string, try func() error) { t.awaitNamed(&name, try) }

func (t *Transaction) awaitNamed(name *string, try func() error) {
	const longestPause = 50 * time.Millisecond
	err := try()
	if err == nil {
		return
	}
	deadline := time.Now().Add(t.Wait)
	for pause := time.Millisecond; errors.Is(err, pstore.ErrLocked); pause = min(2*pause, longestPause) {
		if !time.Now().Before(deadline) {
			if isRunName(*name) {
				fault.Throwf(fault.Locked, "%s; try later, or with --wait", runningBy(strings.TrimPrefix(*name, runPrefix), err))
			}
			fault.Throwf(fault.Locked, "cannot write database %.80q: %v; try later, or with --wait", *name, err)
		}
		t.sleep(min(pause, time.Until(deadline)))
		err = try()
	}
	fault.Check(err)
}

func (t *Transaction) sleep(d time.Duration) {
	select {
	case <-time.After(d):
	case <-t.Context().Done():
		fault.Throw(context.Cause(t.Context()))
	}
}

// contention is what a process has learnt of the others that use the store.
type contention struct {
	// watchful counts down the transactions since another's commit was seen.
	watchful int
	// locking counts down those that take the lock from their start.
	locking  int
	lockedAt time.Time
	nextShed time.Time
	// presumed says that the attempt in hand took the process's own commit, published
	// a moment before, for the newest state. So it is validated even if it only reads.
	presumed  bool
	published time.Time
}

const (
	// patience is how many conflicts a transaction takes before it holds the lock
	// from its start, so that it cannot have another.
	patience = 5
	// memory is how many transactions an impression of the others lasts for.
	memory = 64
	// brief is the longest that a transaction may hold the lock, unless it has to.
	brief  = 5 * time.Millisecond
	moment = 200 * time.Microsecond
)

func (c *contention) sawOthers() { c.watchful = memory }

// shed drops from the heap what the program does not hold, while there are other
// writers: whatever stays resident is in the next transaction's read set. It
// keeps to a tenth of the time, since a large heap is slow to collect.
func (c *contention) shed(collector *gc.Collector) {
	if !c.lockedAt.IsZero() && time.Since(c.lockedAt) > brief {
		c.locking = 0
	}
	c.lockedAt = time.Time{}
	if c.watchful == 0 || c.locking > 0 {
		return
	}
	c.watchful--
	if start := time.Now(); start.After(c.nextShed) {
		collector.Compact()
		c.nextShed = start.Add(10 * time.Since(start))
	}
}

// Exclusive reports whether the attempt in hand has had the lock from its start.
// A Checkpoint would give that up.
func (t *Transaction) Exclusive() bool { return !t.contention.lockedAt.IsZero() }

// Attempt readies an attempt at a transaction that has met so many conflicts.
// It backs off; and when that has not helped it takes the lock, so that no
// transaction starves. It may collect.
func (t *Transaction) Attempt(conflicts int) {
	if t.Outer != nil {
		t.Outer.Attempt(conflicts)
		return
	}
	c := &t.contention
	if t.store == nil || t.torn || t.Changed() {
		return
	}
	switch {
	case conflicts >= patience:
		// Where one brief transaction needed the lock, the next will too.
		c.locking = memory
		fallthrough
	case c.locking > 0:
		c.locking--
		t.lock()
		c.lockedAt = time.Now()
	case conflicts > 0:
		t.sleep(rand.N(100 * time.Microsecond << conflicts))
	default:
		// On a server, looking for news that is unlikely costs a third of a commit.
		c.presumed = c.watchful == 0 && time.Since(c.published) < moment
	}
	if !c.presumed {
		t.advance(false)
	}
	t.dropped = keyset.Set{}
	t.heap.Turn++
}
