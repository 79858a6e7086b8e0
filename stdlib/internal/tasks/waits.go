package tasks

import (
	"context"
	"time"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Why says what a task waits for, in the words of the message about a deadlock.
type Why string

// The reasons.
const (
	Receiving Why = "to receive"
	Sending   Why = "to send"
	Awaiting  Why = "for another to end"
	sleeping  Why = "for a time"
	outside   Why = "for the world outside"
)

// Forever is the limit of a wait that has none.
const Forever time.Duration = -1

// worthSaving is the least wait before which a durable run is saved, even if it has changed
// nothing, so that it ends in time after a crash.
const worthSaving = time.Second

// endTurn commits the turn, and reports whether that may have collected.
func (s *Scheduler) endTurn(save bool) (collected bool) {
	if collected = s.Prepare(); !save && !s.Transaction.MustCommit() {
		s.Transaction.Pass()
		return collected
	}
	s.gate.connect(s.Transaction)
	s.Commit()
	return true
}

// endTurnToWait is endTurn for a task that is to make the same call again.
func (s *Scheduler) endTurnToWait(limit time.Duration) (collected bool) {
	t, ended := s.current, false
	if t.job != nil {
		s.saveJob(false, outside, nil)
		return true
	}
	s.saving.beforeCall = true
	defer func() {
		if s.saving.beforeCall = false; !ended {
			t.deadline = time.Time{}
			s.doubtful = s.doubtful || t.wokenFrom != nil
			t.endClaim()
		}
	}()
	collected, ended = s.endTurn(limit >= worthSaving && t.Stopped == nil && s.Transaction.IsDurable()), true
	return collected
}

// Proceed is for a native that may have waited, and now need not. It may be called on nil.
func (s *Scheduler) Proceed() {
	if s != nil {
		s.current.deadline, s.current.raises = time.Time{}, nil
		s.current.endClaim()
	}
}

// begin starts a wait, or goes on with one, and reports whether its time is up. Only the first
// call of one wait keeps the limit.
func (s *Scheduler) begin(limit *time.Duration) (expired bool) {
	switch t := s.current; {
	case t.raises != nil:
		f := t.raises
		s.Proceed()
		fault.Throw(f)
	case *limit == Forever:
	case t.deadline.IsZero():
		t.deadline = time.Now().Add(*limit)
	case time.Until(t.deadline) <= 0:
		s.Proceed()
		return true
	default:
		*limit = 0
	}
	return false
}

// Wait waits on an object, for at most the limit, and reports whether that has passed. If not,
// the native must return at once, and will be called again. Its arguments are then stale.
func (s *Scheduler) Wait(obj word, why Why, limit time.Duration) (expired bool) {
	if s.begin(&limit) {
		return true
	} else if s.InTransact() {
		// That may collect. So the call is made again, before anything else runs, and finds its time up.
		deadline := s.current.deadline
		s.block(obj, why)
		s.current.deadline = deadline
		s.Again()
		return false
	}
	if t := s.current; t.job != nil {
		s.parkJob(false, why, obj, t.deadline)
		return false
	}
	if !s.sharing.locked.IsZero() && s.Transaction.IsClean() {
		s.Transaction.Release()
	}
	if s.endTurnToWait(limit) {
		// The object may have moved, or have been changed by another process.
		s.ready.push(s.suspend(why))
		return false
	}
	t := s.suspend(why)
	if s.enqueue(t, obj); !t.deadline.IsZero() {
		s.wakeAtDeadline(t)
	}
	return false
}

// Sleep waits for a time. The native must then return at once.
func (s *Scheduler) Sleep(length time.Duration) {
	switch brief := length == 0; {
	case s.begin(&length):
	case s.InTransact():
		s.block(object.Nil, sleeping)
	case brief:
		s.yield()
	case s.InJob():
		s.parkJob(false, sleeping, object.Nil, s.current.deadline)
	default:
		s.endTurnToWait(length)
		s.wakeAtDeadline(s.suspend(sleeping))
	}
}

// yield ends the turn, and has the call made again after the other tasks that are ready.
func (s *Scheduler) yield() {
	if s.InJob() {
		s.YieldJob(false)
		return
	}
	s.endTurnToWait(0)
	s.ready.push(s.suspend(sleeping))
}

// block waits inside transact, where no other task may run. It returns at the deadline. If another
// process changes a stored channel before that, it raises a conflict, so that transact starts again.
func (s *Scheduler) block(obj word, why Why) {
	deadline := s.current.deadline
	shared := why != Awaiting && s.isShared(obj)
	if s.Proceed(); (!shared || s.InJob()) && deadline.IsZero() {
		fault.Throwf(fault.Deadlock, "cannot wait %s inside transact, since no other task runs there", why)
	}
	if shared {
		s.Transaction.Release()
	}
	s.blocking(func(ctx context.Context) {
		for ctx.Err() == nil && (deadline.IsZero() || time.Until(deadline) > 0) {
			pause := time.Until(deadline)
			if shared && s.hasNews() && s.Transaction.IsOvertaken() {
				fault.Throwf(fault.Conflict, "another process has changed what this one read, while it waited %s inside transact", why)
			} else if shared && (deadline.IsZero() || pause > pollShared) {
				pause = pollShared
			}
			select {
			case <-time.After(pause):
			case <-ctx.Done():
			}
		}
	})
}

// blocking has the machine itself wait. The context ends with the run, or when the turn is too long.
func (s *Scheduler) blocking(wait func(context.Context)) {
	s.Settle()
	ctx := s.ctx
	if s.current.limited {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.watchdog.charge(s.turns, 0))
		defer cancel()
		defer func(since time.Time) {
			s.watchdog.charge(s.turns, time.Since(since))
			s.watchdog.lasting.Store(0)
		}(time.Now())
	}
	if wait(ctx); s.ctx.Err() != nil {
		fault.Throw(context.Cause(s.ctx))
	} else if ctx.Err() != nil {
		s.stopCurrent()
	}
}

// Work is something that Go does for a task, on any goroutine, until the context ends. It returns
// a function for the machine to call, which makes the native's result or throws.
type Work func(context.Context) (finish func() word)

// An errand is Work that has been given out.
type errand struct {
	cancel context.CancelFunc
	finish func() word // once it is done
}

// IsBack reports whether the running task's call is being made again, after Outside.
func (s *Scheduler) IsBack() bool { return s.current.errand != nil }

// Outside has Go do some work, once all commits so far are durable, and returns its result.
// prepare must copy what the work needs from the native's arguments. If the task is suspended
// meanwhile, the native must return at once, and call this again.
func (s *Scheduler) Outside(prepare func() Work) (result word, done bool) {
	t := s.current
	if e := t.errand; e != nil {
		t.errand = nil
		return e.finish(), true
	}
	work := prepare()
	if s.InTransact() {
		var finish func() word
		s.blocking(func(ctx context.Context) { finish = work(ctx) })
		return finish(), true
	}
	if t.job != nil && s.worker.closing != nil {
		s.YieldJob(false)
		return 0, false
	}
	s.endTurnToWait(0)
	ctx, cancel := context.WithCancel(s.ctx)
	e := &errand{cancel: cancel}
	if s.suspend(outside).errand = e; t.job != nil {
		t.job.errand = e
	}
	s.errands++
	s.working.Add(1)
	s.AfterSync(func(failure error) {
		go func() {
			defer s.working.Done()
			defer cancel()
			if failure == nil && !s.over.Load() {
				e.finish = work(ctx)
			}
			s.Post(func() {
				if s.errands--; failure == nil && s.ctx.Err() == nil && s.isAlive(t) {
					s.wake(t)
				}
			})
		}()
	})
	return 0, false
}
