package storegc

import (
	"errors"
	"iter"

	"github.com/pvm/pvm/pstore"
)

// A cycle is one collection, which commits may interleave with.
//
// Invariant: every ref of a marked object that is not grey is marked. A commit
// keeps it by shading each object that it writes, and that object's refs.
// Marking ends when, with no commit in between, the held keys have been shaded
// and nothing is grey. The program can then come by no unmarked key, except by
// choosing one; so the chosen keys are swept at once.
type cycle struct {
	store Store
	held  iter.Seq[pstore.Key]
	marks *marks

	sweeping, done bool
	cursor         pstore.Key // of the sweep

	scanned, swept, freed int64
}

const (
	// sweepRate is how many keys are swept for the cost of scanning one object.
	sweepRate = 16
	// maxDeletion bounds the keys that one step deletes, beyond the chosen ones.
	maxDeletion = 1 << 17
)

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

// step does about as much work as scanning budget objects. After an error the
// cycle must be abandoned.
func (c *cycle) step(budget int64) (err error) {
	if !c.sweeping {
		if c.sweeping, err = c.mark(budget); !c.sweeping {
			return err
		}
	}
	return c.sweep(budget * sweepRate)
}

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

func (c *cycle) sweep(budget int64) error {
	var dead []pstore.Key
	c.done = true
	for key, err := range c.store.Keys(c.cursor) {
		if err != nil {
			return err
		}
		if key >= pstore.ChosenKeys && (budget <= 0 || len(dead) >= maxDeletion) {
			c.cursor, c.done = key, false
			break
		}
		if !c.marks.has(key) {
			dead = append(dead, key)
		}
		c.swept++
		budget--
	}
	c.freed += int64(len(dead))
	return c.store.Delete(dead)
}
