package checkpoint

import (
	"context"

	"github.com/pvm/pvm/checkpoint/internal/meeting"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// isShared reports whether other processes can know an object by its key, which
// is 0 if it has none.
func (t *Transaction) isShared(key pstore.Key) bool { return t.IsCommitted(key) && !record.OfRun(key) }

// LockObject waits until no other process holds an object, holds it, and catches
// up with their commits. It does nothing if this one holds it, and throws rather
// than wait in a deadlock. It may collect.
func (t *Transaction) LockObject(key pstore.Key, inTransact bool) {
	if t.refuseWaiting("lock"); t.locks.Has(key) {
		return
	}
	if !t.isShared(key) {
		fault.Throwf(fault.Argument, "cannot lock an object that has not been committed; put it in a database and commit first")
	}
	t.locks.Lock(key)
	if err := fault.Try(func() { t.catchUp(inTransact) }); err != nil {
		t.locks.UnlockLast()
		fault.Throw(err)
	}
}

// UnlockObject lets go of an object, and commits nothing.
func (t *Transaction) UnlockObject(key pstore.Key) { t.locks.Unlock(key) }

// UnlockObjects lets go of all that LockObject holds.
func (t *Transaction) UnlockObjects() { t.locks.UnlockAll() }

// Barrier waits until so many live processes wait under the name, and catches up
// with their commits. A durable run is then saved, so that it does not come to this
// round again. It may collect.
func (t *Transaction) Barrier(name string, parties int64, inTransact bool) {
	if t.refuseWaiting("barrier"); parties < 1 || parties > meeting.MaxParties {
		fault.Throwf(fault.Argument, "a barrier is for 1 to %d parties, and not %d", meeting.MaxParties, parties)
	}
	t.connect(true)
	meeting.Barrier(t.client, name, int(parties))
	if t.catchUp(inTransact); t.run != nil {
		t.saveAfterBarrier(inTransact)
	}
}

// saveAfterBarrier heeds no interrupt, which would save the run as it was before.
func (t *Transaction) saveAfterBarrier(inTransact bool) {
	defer func(outer func() context.Context) { t.Context = outer }(t.Context)
	t.Context = context.Background
	if inTransact || t.Changed() || t.phase != current {
		t.Checkpoint(true)
	} else {
		t.Commit() // of nothing, which unlike a checkpoint cannot doom the next
	}
}

// refuseWaiting throws in a migration, which cannot give up the commit lock.
func (t *Transaction) refuseWaiting(procedure string) {
	if t.migration != nil {
		fault.Throwf(fault.Argument, "a migration cannot call %s: it keeps every other writer waiting until it ends", procedure)
	}
}

// catchUp moves to the newest state, after a wait. A transaction that is under way,
// as it is in transact or with changes, moves only if it could as well have begun
// there; otherwise its commit will be a conflict. It may collect.
func (t *Transaction) catchUp(inTransact bool) {
	if inTransact || t.Outer != nil || t.Changed() || t.phase == doomed {
		t.validate()
		return
	}
	if t.phase == undone {
		defer func() { t.phase = undone }()
	}
	t.restart()
}
