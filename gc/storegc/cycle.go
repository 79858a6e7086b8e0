package storegc

import (
	"context"
	"errors"
	"iter"

	"github.com/pvm/pvm/pstore"
)

// A cycle is one collection, which any client's commits may interleave with.
//
// Invariant: in the store's snapshot, every ref of a marked object that is not
// grey is marked. The client's own commits keep it by way of note, and those of
// others by way of heed. So when nothing is grey, and the lock is held at the
// newest state, no marked object refers to an unmarked one.
type cycle struct {
	store Store
	held  iter.Seq[pstore.Key]
	marks *marks

	scanned, freed, spared int64
}

func newCycle(s Store, held iter.Seq[pstore.Key]) *cycle {
	c := &cycle{store: s, held: held, marks: newMarks()}
	c.marks.shade(pstore.RootKey)
	return c
}

// note is the write barrier, for an object that may be about to be committed.
func (c *cycle) note(obj *pstore.Object) {
	c.marks.shade(obj.Key)
	for _, ref := range obj.Refs {
		c.marks.shade(ref)
	}
}

func (c *cycle) noteAll(changes pstore.Changes) error {
	for obj, err := range changes.Objects {
		if err != nil {
			return err
		}
		c.note(obj)
	}
	return nil
}

// heed is the barrier for other clients' commits, which are about to be adopted.
// What they wrote is kept, whether or not it is reachable.
func (c *cycle) heed(u pstore.Update) error {
	for key, err := range u.Changed(nil) {
		if err != nil {
			return err
		}
		c.marks.revisit(key)
	}
	return nil
}

// catchUp moves the store to the newest state.
func (c *cycle) catchUp() error {
	u, err := c.store.Newer()
	if u == nil {
		return err
	}
	defer u.Discard()
	if err := c.heed(u); err != nil {
		return err
	}
	return u.Adopt()
}

// mark scans up to budget objects, and reports whether the held keys are marked
// and nothing is grey. After an error the cycle must be abandoned.
func (c *cycle) mark(budget int64) (finished bool, err error) {
	shade := c.marks.shade
	heldShaded := c.held == nil
	for budget > 0 {
		key := c.marks.next()
		if key == 0 {
			if heldShaded {
				return true, nil
			}
			for key := range c.held {
				shade(key)
			}
			heldShaded = true
			continue
		}
		// A held key may not have been committed yet.
		if err := c.store.Refs(key, shade); err == nil {
			c.scanned++
			budget--
		} else if !errors.Is(err, pstore.ErrAbsent) {
			return false, err
		}
	}
	return false, nil
}

// markAll marks until it has finished, and calls report now and then.
func (c *cycle) markAll(report func()) error {
	for {
		if finished, err := c.mark(reportEvery); finished || err != nil {
			return err
		}
		report()
	}
}

// sweep frees the garbage that no other client may hold. It needs the lock, the newest
// state, and marking finished since. If there are others it returns the docket to
// commit next, which is void once anything else has been committed.
func (c *cycle) sweep() (*docket, error) {
	others, err := companyOf(c.store)
	if err != nil {
		return nil, err
	}
	if others == nil {
		hadDocket := false
		c.freed, err = c.store.Sweep(func(key pstore.Key) bool {
			hadDocket = hadDocket || key == pstore.DocketKey
			return key != pstore.DocketKey && c.marks.has(key)
		})
		if hadDocket && err == nil {
			c.freed--
		}
		return nil, err
	}
	sp, err := spare(c.store, c.marks, others)
	if err != nil {
		return nil, err
	}
	c.spared = sp.count
	c.freed, err = c.store.Sweep(func(key pstore.Key) bool { return key == pstore.DocketKey || c.marks.has(key) || sp.spared.has(key) })
	if err != nil {
		return nil, err
	}
	return sp.docket, nil
}

// catchUpRounds bounds the rounds of catching up without the lock. Each leaves
// only what others committed during it.
const catchUpRounds = 8

// finish runs the cycle to its end, moving the store past other clients' commits.
// It has the lock only to catch up for the last time, and to sweep.
func (c *cycle) finish(lock func() error, report func()) error {
	for range catchUpRounds {
		before := c.scanned
		if err := c.catchUp(); err != nil {
			return err
		}
		if err := c.markAll(report); err != nil {
			return err
		}
		if c.scanned-before < minStep {
			break
		}
	}
	if err := lock(); err != nil {
		return err
	}
	defer c.store.Unlock()
	if err := c.catchUp(); err != nil {
		return err
	}
	if err := c.markAll(func() {}); err != nil {
		return err
	}
	d, err := c.sweep()
	if d == nil {
		return err
	}
	return commitDocket(c.store, d)
}

// lockIfAlone takes the lock, unless another client is committing or has committed.
func lockIfAlone(s Store) bool {
	now, cancel := context.WithCancel(context.Background())
	cancel()
	if s.Lock(now) != nil {
		return false
	}
	u, err := s.Newer()
	if u != nil {
		u.Discard()
	}
	if u != nil || err != nil {
		s.Unlock()
		return false
	}
	return true
}
