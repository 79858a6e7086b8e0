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
	// AllowsPause reports whether a durable run may be saved now, though it has not asked to be.
	// If not, the scheduler requests a pause later.
	AllowsPause() bool
	// Exits is told of exit or abort, and reports whether that ends only the running task.
	Exits(status int) bool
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
	// BeginStandard is Begin for a standard procedure, and Reenter is Continue for a saved stack.
	BeginStandard(name string)
	Reenter(saved object.Word)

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
	// Resave is Save for the running stack, and uses again the structures of an earlier save.
	Resave(earlier object.Word, returned bool) object.Word
	// Restore is the inverse of Save.
	Restore(saved object.Word, into *Stack)

	// Caught returns the error, with its trace, of what library code has just caught.
	Caught(raised object.Word) error
	// ErrorAt returns an error with the trace of a stack.
	ErrorAt(*Stack, error) error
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
	// HasNews is as in pstore.Telling. A store that does not tell always may have.
	HasNews(wake func()) bool
	// IsOvertaken gives up the commit lock, and reports whether another process has changed
	// what has been read. It may collect.
	IsOvertaken() bool
	// HasChanged reports whether another process has changed one object. It moves nowhere.
	HasChanged(obj object.Word) bool
	// Version changes whenever a rollback or another process may have changed an object.
	Version() int64

	IsMigration() bool
	// IsDurable reports whether each commit saves the run.
	IsDurable() bool
	// IsShared reports whether other processes can change an object.
	IsShared(obj object.Word) bool
	// Deferring returns the store, if it is open and can put off its syncs, or else nil.
	Deferring() pstore.Deferring

	// Attempt and Abandon are for a turn that can be made again.
	Attempt(conflicts int)
	Abandon() (misled bool)
	IsConnected() bool
	// BeginWorking returns a number below Workers, the wanted one if it can, that is this process's until
	// it calls EndWorking or dies. IsWorking reports whether another has one.
	BeginWorking(wanted int64) int64
	EndWorking(number int64)
	IsWorking(number int64) bool
	// Openings describes the databases that are open for writing, other than main. Reopen opens
	// those of them that still exist, as shared.
	Openings() string
	Reopen(openings string)
}

// Workers is how many numbers there are for workers, and MostJobs how many jobs one runs at once
// unless it is told otherwise.
const Workers, MostJobs = 1 << 22, 64

// Working says how to run jobs.
type Working struct {
	Most int // at once, or 0
	// Drain ends the work when only failed jobs are left.
	Drain bool
	// Only names the one job to run. The work ends when that does, or has long to wait.
	Only string
	// Serving says that the jobs share the machine with requests.
	Serving bool
}
