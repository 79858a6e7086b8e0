package checkpoint

import (
	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/internal/fault"
)

// Attempt readies an attempt at a transaction that has met so many conflicts.
// It backs off; and when that has not helped it takes the lock, so that no
// transaction starves. If there are changes, the attempt carries on from them, and
// cannot be made again. It may collect.
func (t *Transaction) Attempt(conflicts int) {
	if !t.connected() || t.Changed() {
		return
	}
	if t.client.BeginAttempt(conflicts); t.client.Presumed() {
		t.begin()
	} else {
		t.restart()
	}
}

// Exclusive reports whether the attempt in hand has had the lock from its start.
// A Checkpoint would give that up.
func (t *Transaction) Exclusive() bool { return t.client.Exclusive() }

// GoOnAfter is for an attempt that goes on after a commit has failed. If that undid the
// changes, the next commit fails in the same way, or the rest would be committed alone.
func (t *Transaction) GoOnAfter(failure error) {
	if fault.Is(failure, fault.Conflict) {
		t.phase = doomed
	} else if t.phase == undone && fault.Is(failure, fault.Argument) {
		t.phase, t.unspoilt = spoilt, spoilt
	}
}

// Join starts a part of the transaction, and returns what Withdraw needs.
func (t *Transaction) Join() (savepoint int64) { return int64(t.ledger.Savepoint()) }

// Withdraw ends a part that has failed, so that none of its changes is ever committed.
// It undoes them if there were none before; otherwise the next commit fails. It may collect.
func (t *Transaction) Withdraw(savepoint int64) {
	switch {
	case !t.ledger.ChangedSince(ledger.Savepoint(savepoint)):
	case savepoint == 0:
		t.refuseRollback()
		t.undo(t.unspoil)
	case t.phase != doomed && t.phase != spoilt:
		t.refuseRollback()
		t.phase, t.unspoilt = spoilt, t.phase
	}
}
