package tasks

import (
	"sync/atomic"
	"time"

	"github.com/pvm/pvm/internal/fault"
)

// A watchdog stops a turn that would hold up the other requests for ever. It looks now and
// then at which turn is running, so that a turn itself pays for no timer.
//
// A turn is charged for a look only when the machine attends to that. So a wait for the store, which
// is no fault of the turn's, costs it one look however long it lasts.
type watchdog struct {
	limit time.Duration
	// turn is the number of the one that is running, if that is limited, and otherwise 0.
	// lasting is one that two looks in a row have found.
	turn, lasting atomic.Int64

	charged int64 // a turn
	spent   time.Duration
}

// looks is how many make up the limit.
const looks = 10

// charge returns how much time a turn has left.
func (w *watchdog) charge(turn int64, cost time.Duration) (left time.Duration) {
	if w.charged != turn {
		w.charged, w.spent = turn, 0
	}
	w.spent += cost
	return w.limit - w.spent
}

func (w *watchdog) note(turn int64) {
	if w.limit > 0 {
		w.turn.Store(turn)
	}
}

// LimitTurns sets the longest turn of a request, and of any task that one starts. Only the first call counts.
func (s *Scheduler) LimitTurns(limit time.Duration) {
	w := &s.watchdog
	if w.limit > 0 {
		return
	}
	w.limit = limit
	s.working.Go(func() {
		ticker := time.NewTicker(max(limit/looks, time.Millisecond))
		defer ticker.Stop()
		for last := int64(0); ; {
			select {
			case <-s.ctx.Done():
				return
			case <-ticker.C:
			}
			if turn := w.turn.Load(); turn != last || turn == 0 {
				last = turn
			} else {
				w.lasting.Store(turn)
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
	t, w := s.current, &s.watchdog
	if w.lasting.Swap(0) == s.turns && t != nil && t.limited && s.isAlive(t) && w.charge(s.turns, w.limit/looks+1) <= 0 {
		s.stopCurrent()
	}
}

// Stopped is the error of a task that has been ended through no error of its own: it took too long, or the store was out of reach.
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
