// Package turns says what a scheduler of tasks needs of the machine and of the transaction,
// and what the machine needs of it. Having these here keeps them out of the exported API.
package turns

import (
	"context"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Stack is that of a task that is not running. The machine has only one to run on, and
// copies frames out of it and back, so a task takes no more room than it uses.
type Stack struct {
	Words []object.Word
	PC    object.Word
	FP    int  // as an index into Words
	Main  bool // whether it is that of the run's own procedure
}

// A Scheduler shares a machine among tasks, until the end of a run. Its methods may throw.
type Scheduler interface {
	// Next is called when the stack is empty: its task has been suspended, or has ended. It
	// gives the machine another, or reports that the run is over.
	Next() bool
	// Attend is called at a call or a jump, after RequestAttention.
	Attend()
	// AllowsSave reports whether a durable run may be saved now. If not, it asks again later.
	AllowsSave() bool
	// Finish is called at the end of the run, however that came.
	Finish() error
}

// A Machine runs tasks. Where a method takes a nil Stack, it means the one that is running.
type Machine interface {
	// Schedule hands the present run to a scheduler.
	Schedule(Scheduler)
	// Resume starts a run that has no stack, and has prepare call Restore and Schedule.
	Resume(ctx context.Context, prepare func()) error

	// Suspend is for a native, which must then return at once. It will be called again,
	// with the same arguments, when its stack is continued.
	Suspend(into *Stack)
	// Drop empties the running stack. It does not return.
	Drop()
	// Continue and Begin are for Next. The closure takes nothing, and gives nothing.
	Continue(*Stack)
	Begin(closure object.Word)

	// RequestAttention and Wake may be called by any goroutine. The second ends a call of Idle.
	RequestAttention()
	Wake()
	// Idle is for Next. It waits to be woken, and deals with the end of the context and with saves.
	Idle()
	RequestPause()
	Context() context.Context

	// Visit gives the collector the pointers of a stack.
	Visit(s *Stack, youngOnly bool, visit func(*object.Word))
	// Place returns the position that a stack has reached, and that source line.
	Place(*Stack) (position, text string)
	// Save returns a stack as structures. returned is as for the machine's own Save.
	Save(s *Stack, returned bool) object.Word
	// Restore is the inverse.
	Restore(saved object.Word, into *Stack)

	// Caught returns the error, with its trace, of what library code has just caught.
	Caught(raised object.Word) error
	// ErrorAt returns a fault as an error with the trace of a stack.
	ErrorAt(*Stack, *fault.Fault) error
	Record(*fault.Fault) object.Word
}

// A Transaction is one that starts afresh at each turn.
type Transaction interface {
	// MustCommit reports whether the turn has to end with a commit. If not, Pass ends it, and
	// neither collects nor touches the store.
	MustCommit() bool
	Pass()
	// Hold takes the commit lock and moves to the newest state, if the turn could as well have
	// begun there, and reports whether it could. It may collect. Release gives the lock up early.
	Hold() bool
	Release()
	// IsClean reports whether it has changed nothing, and lost no changes.
	IsClean() bool
	Rollback()
	// CatchUp moves to the newest state, between two turns. It may collect.
	CatchUp()
	// IsOvertaken gives up the commit lock, and reports whether another process has changed
	// what has been read. It may collect.
	IsOvertaken() bool
	// Version changes whenever a rollback or another process may have changed an object.
	Version() int64

	IsMigration() bool
	// IsDurable reports whether each commit saves the run.
	IsDurable() bool
	// IsShared reports whether other processes can change an object.
	IsShared(obj object.Word) bool
	// Deferring returns the store, if it is open and can put off its syncs, or else nil.
	Deferring() pstore.Deferring
}
