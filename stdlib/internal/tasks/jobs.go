package tasks

import (
	"errors"
	"fmt"
	"time"

	"github.com/pvm/pvm/internal/data/jobs"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A job is a task whose stack is in the store. Each of its turns starts from the stack that is saved
// there, and ends by committing the next one together with its changes. So a turn that cannot commit
// is just forgotten, and made again.
//
// Invariant: a job's turn commits only if the job is still this worker's, and as it was when the turn began.

// A job is what a worker remembers of one that it has taken.
type job struct {
	record word
	name   string
	ticket jobs.Ticket
	taken  time.Time

	stamp, mendings int64 // when the turn began
	conflicts       int
	rolledBack      bool // by itself, in this turn
	// errand is the work that the saved stack is waiting for. It is kept until the next save, so
	// that a turn which is made again does not have it done twice.
	errand  *errand
	channel word // that it is about to wait on
	exit    *int // the status with which it has ended itself
}

// Files is what a job's turns need of the library's files.
type Files interface {
	// EnterJob is told the stamp that a job was saved with, SaveJob the one that it will be.
	EnterJob(name string, stamp int64)
	SaveJob(stamp int64)
	// LeaveJob follows each turn.
	LeaveJob(saved bool)
}

// InJob reports whether a job is running. It may be called on nil.
func (s *Scheduler) InJob() bool { return s != nil && s.current != nil && s.current.job != nil }

// Action returns the procedure that the running job is to call.
func (s *Scheduler) Action() word {
	if !s.InJob() {
		fault.Throwf(fault.Argument, "no job is running")
	}
	return s.Jobs().At(s.current.job.record).Action()
}

// stored returns a job as the snapshot has it, if it is still this worker's.
func (s *Scheduler) stored(j *job) (stored jobs.Job, ours bool) {
	if stored = s.Jobs().At(j.record); !s.isShared(j.record) { // a restore has taken it away
		return stored, false
	}
	ticket, taken := stored.Taken()
	return stored, taken && ticket == j.ticket
}

// enterJob gives the machine a job's saved stack, and reports whether it could.
func (s *Scheduler) enterJob(t *Task) (entered bool) {
	j := t.job
	err := fault.Try(func() {
		s.Transaction.Attempt(j.conflicts)
		stored, ours := s.stored(j)
		if !ours {
			s.rollBack()
			s.remove(t)
			return
		}
		if stored.Stamp() != j.stamp {
			j.errand = nil
		}
		j.stamp, j.mendings, t.errand, t.deadline = stored.Stamp(), stored.Queue().Mendings(), j.errand, stored.Deadline()
		s.Transaction.Reopen(stored.Databases())
		s.EnterJob(j.name, j.stamp)
		if stack := stored.Stack(); stack == object.Nil {
			s.Machine.BeginStandard("job.run")
		} else {
			s.Machine.Reenter(stack)
		}
		entered = true
	})
	if err != nil {
		s.setBack(t, err)
	}
	return entered
}

// changeJob commits the running job's turn, with a change to the job itself.
func (s *Scheduler) changeJob(t *Task, change func(jobs.Job)) error {
	return fault.Try(func() {
		s.Prepare()
		stored, ours := s.stored(t.job)
		if !ours || stored.Stamp() != t.job.stamp || stored.Queue().Mendings() != t.job.mendings {
			fault.Throwf(fault.Conflict, "another process has changed the job")
		}
		if t.job.rolledBack {
			stored.PassOn()
		}
		t.job.rolledBack = false
		change(stored)
		s.gate.connect(s.Transaction)
		s.Commit()
	})
}

// saveJob ends the running job's turn, at its present call or after it, and leaves the machine's
// stack as it is. If park is not nil the job leaves this worker, for where that puts it. If the
// turn cannot commit, saveJob does not return.
func (s *Scheduler) saveJob(returned bool, why Why, park func(jobs.Job)) {
	t, j, stamp := s.current, s.current.job, int64(0)
	err := s.changeJob(t, func(stored jobs.Job) {
		at := jobs.Progress{Waits: string(why), Deadline: t.deadline, Databases: s.Transaction.Openings()}
		at.Position, at.Text = s.Machine.Place(nil)
		stored.Save(s.Machine.Resave(stored.Stack(), returned), at)
		stamp = stored.Stamp()
		if s.SaveJob(stamp); park != nil {
			park(stored)
		}
	})
	if j.channel = object.Nil; err != nil {
		s.setBack(t, err)
		s.current = nil
		s.Machine.Drop()
	}
	j.stamp, j.conflicts, j.errand = stamp, 0, nil
	s.LeaveJob(true)
}

// YieldJob saves the running job, which goes on after the others that are ready. If returned it
// goes on after its present call, and otherwise makes that again. The native must return at once.
func (s *Scheduler) YieldJob(returned bool) {
	if s.worker.mustGiveUp(s.current.job) {
		s.parkJob(returned, "", object.Nil, time.Now())
		return
	}
	s.saveJob(returned, "", nil)
	s.ready.push(s.suspend(sleeping))
}

// parkJob has the running job wait in the store: on a channel, until a time, or both.
func (s *Scheduler) parkJob(returned bool, why Why, channel word, until time.Time) {
	j := s.current.job
	j.channel = channel
	s.saveJob(returned, why, func(stored jobs.Job) {
		if stored.Schedule(until); j.channel != object.Nil {
			stored.Join(s.Line(j.channel, why))
		}
	})
	s.remove(s.suspend(why))
}

func (s *Scheduler) finishJob(t *Task) {
	err := s.changeJob(t, func(stored jobs.Job) {
		s.SaveJob(0)
		stored.Finish()
	})
	if err != nil {
		s.setBack(t, err)
		return
	}
	s.LeaveJob(false)
	s.remove(t)
}

// isTrouble reports whether an error is the store's, and no fault of a job's.
func isTrouble(err error) bool {
	f, ok := errors.AsType[*fault.Fault](err)
	return ok && (f.Code == fault.IO || f.Code == fault.Full || f.Code == fault.Locked)
}

// setBack is for a job whose turn could not begin, or commit.
func (s *Scheduler) setBack(t *Task, err error) {
	s.requireGoingOn(err)
	switch {
	case fault.Is(err, fault.Conflict) && t.job.conflicts < mostConflicts:
		s.rollBack()
		s.repeatJob(t)
	case isTrouble(err):
		s.putOff(t, err)
	default:
		s.rollBack()
		s.failJob(t, s.Machine.ErrorAt(nil, err))
	}
}

// requireGoingOn throws an error again, if it is one that ends the run.
func (s *Scheduler) requireGoingOn(err error) {
	if f, ok := err.(*fault.Fault); !ok || f.Fatal {
		fault.Throw(err)
	}
}

func (s *Scheduler) repeatJob(t *Task) {
	t.job.conflicts++
	s.LeaveJob(false)
	s.ready.pushFirst(t)
}

func (s *Scheduler) putOff(t *Task, trouble error) {
	s.rollBack()
	s.LeaveJob(false)
	s.worker.report(s, trouble)
	t.deadline = time.Now().Add(afterTrouble)
	s.wakeAtDeadline(t)
}

// jobRaised is for the running job, which has raised something that it does not catch.
func (s *Scheduler) jobRaised(t *Task, err error) {
	misled := fault.Is(err, fault.Conflict) && t.job.conflicts < mostConflicts
	if trouble := fault.Try(func() { misled = s.Transaction.Abandon() || misled }); trouble != nil {
		s.setBack(t, trouble)
	} else if misled {
		s.repeatJob(t)
	} else {
		s.failJob(t, err)
	}
}

// mostConflicts is far more than a turn can meet, unless it causes them itself. It would then hold up its worker for ever.
const mostConflicts = 20

// failJob keeps a job as failed. Its turn must have been rolled back.
func (s *Scheduler) failJob(t *Task, failure error) {
	err := fault.Try(func() {
		s.transact(func() {
			if stored, ours := s.stored(t.job); ours && stored.Stamp() == t.job.stamp {
				stored.Fail(failure.Error())
			}
		})
	})
	if err != nil {
		s.requireGoingOn(err)
		s.putOff(t, err)
		return
	}
	s.LeaveJob(false)
	s.remove(t)
	s.worker.failed(s, fmt.Errorf("the job %.200q has failed: %w", t.job.name, failure))
}

// transact commits what a function does, between two turns, and calls it again after a conflict.
func (s *Scheduler) transact(do func()) {
	s.gate.connect(s.Transaction)
	for conflicts := 0; ; conflicts++ {
		err := fault.Try(func() {
			s.Transaction.Attempt(conflicts)
			do()
			s.Commit()
		})
		if err == nil {
			return
		} else if s.rollBack(); !fault.Is(err, fault.Conflict) {
			fault.Throw(err)
		}
	}
}

// Exits implements turns.Scheduler. A job ends only itself.
func (s *Scheduler) Exits(status int) (contained bool) {
	if s.InJob() {
		s.current.job.exit = &status
	}
	return s.InJob()
}

// endExitedJob is for a job whose stack has been emptied by exit or abort.
func (s *Scheduler) endExitedJob(t *Task) {
	status := *t.job.exit
	if t.job.exit = nil; status != 0 {
		s.jobRaised(t, fmt.Errorf("it called exit with the status %d", status))
		return
	}
	s.rollBack()
	t.job.rolledBack = true
	s.finishJob(t)
}

// NoteRollback is for one that the program has asked for. It may be called on nil.
func (s *Scheduler) NoteRollback() {
	if s.InJob() {
		s.current.job.rolledBack = true
	}
}
