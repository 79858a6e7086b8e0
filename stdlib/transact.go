package stdlib

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// These are the steps of code/transact.psa.

// What joinAttempt gives for the outermost transact. For an inner one it gives a savepoint.
const (
	outermost            = -1
	outermostWithChanges = -2
)

// inTransact looks at the stack, which alone is sure to be right after an interrupt or a resume.
func (l *Library) inTransact() bool { return l.transacting && l.Machine.InStandard("transact") }

func (l *Library) joinAttempt([]word) word {
	switch {
	case l.transaction.Outer != nil || l.transacting && l.Machine.InNestedStandard("transact"):
		return word(l.transaction.Join())
	case l.tasks.InJob() && l.transaction.Changed():
		// A job's own objects are stored, and a failure must not undo what was done to them before.
		l.tasks.YieldJob(false)
		return 0
	case l.transaction.Changed():
		return outermostWithChanges
	}
	return outermost
}

// leaveAttempt ends an inner transact, and is told its savepoint and whether it succeeded.
func (l *Library) leaveAttempt(a []word) word {
	if a[1] == 0 {
		l.transaction.Withdraw(int64(a[0]))
	} else if outer := l.transaction.Outer; outer != nil {
		outer.Commit() // which may refuse
	}
	return 0
}

func (l *Library) beginAttempt(a []word) word {
	l.transacting, l.begunBefore = true, l.tasks.Begun()
	l.transaction.Attempt(int(a[0]))
	return 0
}

// endAttempt is told whether the attempt has committed. It rolls back one that has not, and
// reports whether that was misled by other processes.
func (l *Library) endAttempt(a []word) word {
	if l.transacting = false; a[0] != 0 {
		return object.FromBool(false)
	}
	l.tasks.Unbegin(l.begunBefore)
	l.tasks.NoteRollback()
	return object.FromBool(l.transaction.Turns().Abandon())
}

func (l *Library) commit([]word) word {
	if l.tasks.InJob() {
		l.tasks.YieldJob(true)
		return object.Nil
	} else if l.tasks == nil { // or output would wait for each sync
		l.files.stdout.Flush()
	}
	if l.hasOnlyOffers() {
		l.commitOffers()
	} else if l.enterOffers(); l.inTransact() {
		l.commitInTransact()
	} else {
		l.transaction.Commit()
	}
	l.begunBefore = 0
	l.tasks.Committed()
	return object.Nil
}

func (l *Library) commitInTransact() {
	if err := fault.Try(l.transaction.Commit); err != nil {
		l.transaction.GoOnAfter(err)
		fault.Throw(err)
	}
}
