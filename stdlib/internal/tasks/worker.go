package tasks

import (
	"cmp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/pvm/pvm/internal/data/jobs"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/turns"
)

// A worker takes the jobs that are due, and those of workers that have died, and makes tasks of them.
// It takes them by a commit, so two workers never have the same one.
type worker struct {
	turns.Working
	number int64 // -1 until it has needed one
	active map[jobs.Ticket]*Task

	clock    *time.Timer
	rung     bool
	ticked   atomic.Bool
	turnSeen int64 // at the last tick
	surveyed time.Time
	orphans  []jobs.Ticket

	// batch is how many to take at once: as many as have lately had a turn within one poll, so
	// that long ones are left for other workers.
	batch  int
	tookAt time.Time
	// more says that there may be something to do as soon as the machine is free.
	more bool

	rested   int64  // the turn after which it last gave back memory
	trouble  string // the last that was reported
	notUntil time.Time
	closing  chan struct{} // once it is to take no more; it is closed when it has none
	over     bool
	failure  error // of the only job
}

const (
	// How often a worker looks for jobs, for dead workers, and for a store that does not exist yet.
	pollJobs, pollWorkers, pollStore = 20 * time.Millisecond, 100 * time.Millisecond, time.Second
	afterTrouble                     = time.Second
	// slice is how long a job that never sleeps may keep its place, if others need it.
	slice = 100 * time.Millisecond
	// patience is how long a worker of one job waits for it to come due.
	patience  = time.Second
	manyTurns = 5000
	longTurn  = 500 * time.Millisecond
)

// ForJobs takes over a run that has no stack.
func ForJobs(host Host) *Scheduler {
	s := newScheduler(host)
	s.Machine.Schedule(s)
	return s
}

// Work has the scheduler run jobs too. Only the first call counts.
func (s *Scheduler) Work(o turns.Working) {
	if s.worker != nil {
		return
	}
	w := &worker{Working: o, number: -1, active: map[jobs.Ticket]*Task{}, batch: 1, rung: true}
	w.Most = cmp.Or(w.Most, turns.MostJobs)
	w.clock = time.AfterFunc(pollJobs, func() { s.Post(func() { w.rung = true }) })
	s.worker = w
	s.working.Go(func() {
		for ticker := time.NewTicker(longTurn); ; {
			select {
			case <-s.ctx.Done():
				return
			case <-ticker.C:
				w.ticked.Store(true)
				s.Machine.RequestAttention()
			}
		}
	})
}

// checkLongTurn ends the turn of a job that computes without a pause, if it could not commit. So a kill reaches it.
func (s *Scheduler) checkLongTurn() {
	w, t := s.worker, s.current
	if w == nil || !w.ticked.Swap(false) {
		return
	}
	seen := w.turnSeen
	if w.turnSeen = s.turns; seen == s.turns && s.InJob() && s.isAlive(t) && s.Transaction.HasChanged(t.job.record) {
		s.setBack(t, fault.New(fault.Conflict, "another process has changed the job"))
		s.current = nil
		s.Machine.Drop()
	}
}

// StopWorking is for any goroutine. It returns once the jobs that are under way have been put
// back in the store, as each is when it next waits, or after a time.
func (s *Scheduler) StopWorking(limit time.Duration) {
	if s.jobsInHand.Load() == 0 { // and the machine may be waiting for a store that is out of reach
		limit = min(limit, patience)
	}
	done := make(chan struct{})
	s.Post(func() {
		if s.worker == nil || s.worker.closing != nil {
			close(done)
		} else {
			s.worker.closing = done
		}
	})
	select {
	case <-done:
	case <-s.ctx.Done():
	case <-time.After(limit):
	}
}

func (w *worker) isWorking() bool { return w != nil && !w.over }

func (w *worker) mustGiveUp(j *job) bool {
	return w.closing != nil || len(w.active) >= w.Most && w.more && time.Since(j.taken) > slice
}

func (w *worker) forget(t *Task) {
	delete(w.active, t.job.ticket)
	w.more = true
}

func (w *worker) failed(s *Scheduler, err error) {
	if w.Only == "" {
		s.Log(err.Error())
	} else {
		w.failure = err
	}
}

// report tells of trouble with the store. Only a server goes on after what is not likely to pass.
func (w *worker) report(s *Scheduler, trouble error) {
	if !w.Serving && !fault.Is(trouble, fault.Locked) && !fault.Is(trouble, fault.IO) {
		f := *fault.From(trouble)
		f.Fatal = true // or the job in hand would catch it, and fail
		fault.Throw(&f)
	}
	if text := trouble.Error(); text != w.trouble {
		w.trouble = text
		s.Log("jobs are held up, and will be tried again: " + text)
	}
}

// tendJobs is called between two turns. It may collect.
func (s *Scheduler) tendJobs() {
	w := s.worker
	switch free := s.ready.first == nil; {
	case !w.isWorking() || s.saving.midTurn:
		return
	case w.closing != nil:
		if w.over = len(w.active) == 0; w.over {
			close(w.closing)
		}
		return
	case !w.rung && !(free && (w.more || s.Jobs().Stirred)) || time.Now().Before(w.notUntil):
		return
	}
	w.rung, w.more, s.Jobs().Stirred = false, false, false
	pause := pollJobs
	if err := fault.Try(func() { pause = s.seekJobs() }); err != nil {
		s.requireGoingOn(err)
		s.rollBack()
		w.report(s, err)
		pause, w.notUntil = afterTrouble, time.Now().Add(afterTrouble)
	}
	if w.clock.Reset(pause); w.over && w.failure != nil {
		fault.Throw(w.failure)
	}
}

// seekJobs takes what it can, and returns how soon to look again.
func (s *Scheduler) seekJobs() time.Duration {
	w := s.worker
	if s.hasNews() {
		s.Transaction.CatchUp()
	}
	defer s.Transaction.Pass()
	q, found := s.Queue()
	if !found {
		if w.over = w.Drain || w.Only != ""; !s.Transaction.IsConnected() {
			return pollStore
		}
		return pollJobs
	}
	if time.Since(w.surveyed) >= pollWorkers {
		s.survey(q)
	}
	j, due := s.nextJob(q)
	if w.over = len(w.active) == 0 && s.isWorkDone(q, j, due); w.over {
		return pollJobs
	}
	wait := pollJobs
	if j.Object != object.Nil {
		wait = min(time.Until(due), wait)
	}
	if w.more = wait <= 0 || len(w.orphans) > 0; !w.more {
		if len(w.active) == 0 && !w.Serving && s.turns-w.rested > manyTurns && time.Since(w.tookAt) > pollStore {
			w.rested = s.turns
			s.Rest()
		}
		return wait
	}
	if len(w.active) < w.Most {
		s.Transaction.Pass()
		s.takeJobs()
	}
	return pollJobs
}

// nextJob returns the job that this worker would take next, and when. It has no object if there is none.
func (s *Scheduler) nextJob(q jobs.Queue) (jobs.Job, time.Time) {
	j, found := q.FirstDue()
	if s.worker.Only != "" {
		j, found = q.Named(s.worker.Only)
	}
	if found {
		if ticket, isDue := j.Due(); isDue {
			return j, ticket.Time()
		}
	}
	return jobs.Job{}, time.Time{}
}

func (s *Scheduler) isWorkDone(q jobs.Queue, next jobs.Job, due time.Time) bool {
	w := s.worker
	if w.Only != "" {
		return len(w.orphans) == 0 && (next.Object == object.Nil || time.Until(due) > patience)
	} else if !w.Drain {
		return false
	}
	all, failed := q.Count()
	return all == failed
}

// survey finds the jobs that no living worker is running, and drops those that are no longer this one's.
func (s *Scheduler) survey(q jobs.Queue) {
	w, tickets, lives := s.worker, q.Tickets(), map[int64]bool{}
	w.surveyed, w.orphans = time.Now(), nil
	for _, t := range tickets {
		if _, known := lives[t.Worker()]; !known {
			lives[t.Worker()] = s.Transaction.IsWorking(t.Worker())
		}
		if w.active[t] != nil || lives[t.Worker()] {
			continue
		}
		if j, _ := q.Taken(t); w.Only == "" || j.Name() == w.Only {
			w.orphans = append(w.orphans, t)
		}
	}
	for ticket, t := range w.active {
		if _, listed := slices.BinarySearch(tickets, ticket); !listed {
			s.remove(t)
		}
	}
}

// Lives reports whether a worker does. It may be called on nil.
func (s *Scheduler) Lives(t turns.Transaction, worker int64) bool {
	return s != nil && s.worker != nil && s.worker.number == worker || t.IsWorking(worker)
}

func (s *Scheduler) takeJobs() {
	w := s.worker
	if w.batch *= 2; time.Since(w.tookAt) > pollJobs {
		w.batch = max(w.batch/8, 1)
	}
	w.batch, w.number = min(w.batch, w.Most), s.Transaction.BeginWorking(w.number)
	var tickets []jobs.Ticket
	s.transact(func() {
		tickets = tickets[:0]
		if q, found := s.Queue(); found {
			tickets = s.takeFrom(q, min(w.batch, w.Most-len(w.active)))
		}
	})
	// Orphans have waited long enough, so there is no delay in looking for more.
	if len(w.orphans) > 0 {
		w.surveyed = time.Time{}
	}
	w.orphans, w.tookAt, w.trouble = nil, time.Now(), ""
	q, _ := s.Queue()
	for _, ticket := range tickets {
		if j, found := q.Taken(ticket); found {
			w.active[ticket] = s.launch(&Task{job: &job{record: j.Object, name: j.Name(), ticket: ticket, taken: w.tookAt}, limited: w.Serving})
			s.jobsInHand.Store(int64(len(w.active)))
		}
	}
}

func (s *Scheduler) takeFrom(q jobs.Queue, most int) (tickets []jobs.Ticket) {
	w, now := s.worker, time.Now()
	take := func(j jobs.Job) { tickets = append(tickets, j.Take(w.number)) }
	for _, ticket := range w.orphans {
		if j, found := q.Taken(ticket); found && len(tickets) < most {
			take(j)
		}
	}
	for len(tickets) < most {
		j, due := s.nextJob(q)
		if j.Object == object.Nil || due.After(now) {
			break
		}
		take(j)
	}
	return tickets
}

func (s *Scheduler) endWork() {
	if w := s.worker; w != nil {
		if w.clock.Stop(); w.number >= 0 {
			s.Transaction.EndWorking(w.number)
		}
	}
}
