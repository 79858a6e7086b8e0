package checkpoint

import (
	"slices"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// lockFlags returns the flag that an object's holder has, and the gate, which the
// next in line has. So a holder that lets go cannot snatch the lock back.
func lockFlags(key pstore.Key) (lock, gate pstore.Flag) {
	lock = 2 * pstore.Flag(key.Serial())
	return lock, lock + 1
}

// isShared reports whether other processes can know an object by its key, which
// is 0 if it has none.
func (t *Transaction) isShared(key pstore.Key) bool { return t.IsCommitted(key) && !isRunKey(key) }

// LockObject waits until no other process holds an object, holds it, and catches
// up with their commits. It does nothing if this one holds it. It may collect.
func (t *Transaction) LockObject(key pstore.Key, inTransact bool) {
	if t.refuseWaiting("lock"); slices.Contains(t.locked, key) {
		return
	}
	if !t.isShared(key) {
		fault.Throwf(fault.Argument, "cannot lock an object that has not been committed; put it in a database and commit first")
	}
	t.acquire(key)
	if err := fault.Try(func() { t.catchUp(inTransact) }); err != nil {
		t.UnlockObject(key)
		fault.Throw(err)
	}
}

func (t *Transaction) acquire(key pstore.Key) {
	ctx, cancel := t.waitContext("cannot lock object %d: another process still holds it", key)
	defer cancel()
	lock, gate := lockFlags(key)
	t.poll(ctx, func() bool { return t.raise(gate) })
	defer t.lower(gate)
	t.poll(ctx, func() bool { return t.raise(lock) })
	t.locked = append(t.locked, key)
}

// UnlockObject lets go of an object, and commits nothing.
func (t *Transaction) UnlockObject(key pstore.Key) {
	i := slices.Index(t.locked, key)
	if i < 0 {
		fault.Throwf(fault.Argument, "cannot unlock an object that this process has not locked")
	}
	t.locked = slices.Delete(t.locked, i, i+1)
	lock, _ := lockFlags(key)
	t.lower(lock)
}

// UnlockObjects lets go of all that LockObject holds.
func (t *Transaction) UnlockObjects() {
	for len(t.locked) > 0 {
		t.UnlockObject(t.locked[0])
	}
}
