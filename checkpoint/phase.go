package checkpoint

import (
	"github.com/pvm/pvm/internal/fault"
)

// A phase says whether a transaction can still commit.
type phase int

const (
	// In a current transaction, all that has been read is as the snapshot has it.
	current phase = iota
	// An overtaken one has moved past a change to what it had read. Its objects are of
	// one state, so it can go on reading, but a commit of any change is a conflict.
	overtaken
	// A doomed one may have objects of two states, or have lost a part of its changes.
	// Any commit is a conflict.
	doomed
	// A spoilt one has changes that should have been undone. Any commit undoes them all, and fails.
	spoilt
	// An undone one follows a conflict. It is as a current one, but a commit fails while the
	// program has done nothing to replace the lost changes: has not even looked at an object.
	undone
)

// Torn reports whether the next commit will fail for a conflict, whatever the program does
// before it. The heap may then hold objects of two states of the store.
func (t *Transaction) Torn() bool {
	return t.phase == doomed || t.phase == spoilt && t.unspoilt == doomed
}

// unspoil is for when all the changes have been undone, and with them any that spoilt the rest.
func (t *Transaction) unspoil() {
	if t.phase == spoilt {
		t.phase = t.unspoilt
	}
}

// refuseByPhase throws if the phase forbids a commit.
func (t *Transaction) refuseByPhase(changed bool) {
	switch {
	case t.phase == spoilt:
		t.Rollback()
		t.phase = undone
		fault.Throwf(fault.Argument, "cannot commit: an inner transact failed after it had changed something, which cannot be undone alone, "+
			"so all the changes are undone; let its error end the outer transact too, or make its checks before its changes")
	case t.phase == doomed, t.phase == overtaken && changed:
		t.conflict()
	case t.phase == undone && !t.ledger.HasReads():
		fault.Throwf(fault.Conflict, "cannot commit: a conflict has undone the changes; roll back and make them again")
	}
}
