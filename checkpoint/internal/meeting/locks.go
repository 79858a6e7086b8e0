package meeting

import (
	"fmt"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/client"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// Locks are the objects that a process has locked.
//
// Invariant: it has the lock flag of each, and outside Lock no other flag of these.
type Locks struct {
	flags
	held []lock // in the order of locking
}

// A lock goes by the serial that its object had when it was taken.
type lock struct {
	key    pstore.Key
	serial uint64
}

func (l lock) flag() pstore.Flag { return firstLockFlag + 2*pstore.Flag(l.serial) }

// gate is the flag that the next in line has, so that a holder that lets go cannot
// snatch the lock back.
func (l lock) gate() pstore.Flag { return l.flag() + 1 }

// NewLocks returns those of a client that has none.
func NewLocks(c *client.Client) *Locks { return &Locks{flags: flags{c}} }

func (ls *Locks) index(key pstore.Key) int {
	return slices.IndexFunc(ls.held, func(l lock) bool { return l.key == key })
}

// Has reports whether the process holds an object.
func (ls *Locks) Has(key pstore.Key) bool { return ls.index(key) >= 0 }

// Keys returns the objects that it holds, in the order of locking.
func (ls *Locks) Keys() (keys []pstore.Key) {
	for _, l := range ls.held {
		keys = append(keys, l.key)
	}
	return keys
}

// Lock waits until no other process holds an object, and holds it.
func (ls *Locks) Lock(key pstore.Key) {
	ctx, cancel := ls.waitContext(fmt.Sprintf("cannot lock object %d: another process still holds it", key))
	defer cancel()
	wanted := lock{key, key.Serial()}
	w := newWaiter(ls, wanted)
	defer w.leave()
	ls.poll(ctx, func() bool { return ls.raise(wanted.gate()) || w.goOnWaiting() })
	defer ls.lower(wanted.gate())
	ls.poll(ctx, func() bool { return ls.raise(wanted.flag()) || w.goOnWaiting() })
	ls.held = append(ls.held, wanted)
}

// Unlock lets go of an object.
func (ls *Locks) Unlock(key pstore.Key) {
	i := ls.index(key)
	if i < 0 {
		fault.Throwf(fault.Argument, "cannot unlock an object that this process has not locked")
	}
	ls.lower(ls.held[i].flag())
	ls.held = slices.Delete(ls.held, i, i+1)
}

// UnlockAll lets go of every object.
func (ls *Locks) UnlockAll() {
	for _, l := range ls.held {
		ls.lower(l.flag())
	}
	ls.held = nil
}

// Rename follows the objects that have been given other keys.
func (ls *Locks) Rename(r record.Renaming) {
	for i, l := range ls.held {
		ls.held[i].key = r.Of(l.key)
	}
}

// UnlockLast lets go of the object that was locked last, whatever its key is now.
func (ls *Locks) UnlockLast() { ls.Unlock(ls.held[len(ls.held)-1].key) }
