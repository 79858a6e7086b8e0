package tasks

import (
	"sync/atomic"
	"time"

	"github.com/pvm/pvm/internal/fault"
)

// A watchdog stops a turn that would hold up the other requests for ever. It looks now and
// then at which turn is running, so that a turn itself pays for no timer.
type watchdog struct {
	limit time.Duration
	// turn is the number of the one that is running, if that is limited, and otherwise 0.
	turn, overrun atomic.Int64
}

func (w *watchdog) note(turn int64) {
	if w.limit > 0 {
		w.turn.Store(turn)
	}
}

// LimitTurns sets the longest turn of a request, and of any task that one starts. Only the first call counts.
func (s *Scheduler) LimitTurns(limit time.Duration) {
	const looks = 10
	w := &s.watchdog
	if w.limit > 0 {
		return
	}
	w.limit = limit
	s.working.Go(func() {
		ticker := time.NewTicker(max(limit/looks, time.Millisecond))
		defer ticker.Stop()
		for last, seen := int64(0), 0; ; seen++ {
			select {
			case <-s.ctx.Done():
				return
			case <-ticker.C:
			}
			if turn := w.turn.Load(); turn != last || turn == 0 {
				last, seen = turn, 0
			} else if seen >= looks {
				w.overrun.Store(turn)
				s.Machine.RequestAttention()
			}
		}
	})
}

// Attend implements turns.Scheduler.
func (s *Scheduler) Attend() {
	s.tendGate()
	s.endLongHold()
	s.checkLongTurn()
	if t := s.current; t != nil && t.limited && s.isAlive(t) && s.watchdog.overrun.Load() == s.turns {
		s.stopCurrent()
	}
}

// Stopped is the error of a task that has been ended for taking too long.
type Stopped struct{ error }

// stopCurrent rolls back the running task, and ends it. No handler of its own can stop that.
func (s *Scheduler) stopCurrent() {
	t, f := s.current, fault.New(fault.Timeout, "it kept the machine from other tasks for %v, and has been stopped and rolled back", s.watchdog.limit)
	err := s.Machine.ErrorAt(nil, f)
	s.rollBack()
	t.raised = s.Machine.Record(f)
	s.abandon(t, Stopped{err})
	s.Machine.Drop()
}

// Cancel ends a request between two of its turns, unless it has ended.
func (s *Scheduler) Cancel(t *Task, why *fault.Fault) {
	if !s.isAlive(t) {
		return
	}
	var err error = why
	if t.waited {
		err, s.doubtful = s.Machine.ErrorAt(&t.stack, why), true
	}
	s.abandon(t, Stopped{err})
}
