package tasks

import (
	"slices"
	"time"

	"github.com/pvm/pvm/internal/fault"
)

// A queue has the tasks that wait on one channel, or for the end of one task.
type queue struct {
	obj                word
	receivers, senders line
	isStored           bool // it is a channel that other processes could reach when a task last began to wait
}

func (q *queue) lineFor(why Why) *line {
	if why == Sending {
		return &q.senders
	}
	return &q.receivers
}

func (q *queue) isEmpty() bool { return q.receivers.first == nil && q.senders.first == nil }

func (q *queue) isIdle() bool { return q.isEmpty() && q.receivers.woken+q.senders.woken == 0 }

// queues finds the queue of an object by its address, and so must follow the collector.
// Those that are empty stay until a collection, since they are likely to be needed again.
type queues struct {
	byObject map[word]*queue
	fresh    []*queue // made since the nursery was last emptied

	// Only by looking can one tell that another process, or a rollback, has changed a channel.
	checked   int64 // the transaction's version when that was last done
	doubtful  bool  // a task that was woken may have gone without taking what it was woken for
	anyShared bool
	poll      *time.Timer // nil unless it is set
}

// How long passes between two looks at the store, if a channel that is waited on is known to
// be stored, and if one may only have come to be.
const (
	pollShared = 10 * time.Millisecond
	pollOthers = time.Second
)

func (qs *queues) visit(youngOnly bool, visit func(*word)) {
	moving := qs.fresh
	if !youngOnly {
		moving = make([]*queue, 0, len(qs.byObject))
		for _, q := range qs.byObject {
			moving = append(moving, q)
		}
	}
	for _, q := range moving {
		delete(qs.byObject, q.obj)
	}
	for _, q := range moving {
		if !q.isIdle() {
			visit(&q.obj)
			qs.byObject[q.obj] = q
		}
	}
	// A visit of all the roots may be only a look, which leaves the young objects where they are.
	qs.fresh = slices.DeleteFunc(qs.fresh, func(q *queue) bool { return youngOnly || q.isIdle() })
}

func (s *Scheduler) enqueue(t *Task, obj word) {
	q := s.byObject[obj]
	if q == nil {
		q = &queue{obj: obj}
		s.byObject[obj], s.fresh = q, append(s.fresh, q)
	}
	t.endClaim()
	q.lineFor(t.why).push(t)
	if q.isStored = t.why != Awaiting && s.isShared(obj); q.isStored && !s.anyShared {
		s.anyShared = true
		s.stopPolling()
	}
	if s.poll == nil {
		s.startPolling()
	}
}

// Signal wakes the first task that waits on an object for a reason. It may be called on nil.
func (s *Scheduler) Signal(obj word, why Why) (woke bool) {
	if s == nil {
		return false
	}
	q := s.byObject[obj]
	if woke = q != nil && q.lineFor(why).first != nil; woke {
		t := q.lineFor(why).first
		if why != Awaiting {
			t.wokenFrom = t.line
			t.line.woken++
		}
		s.wake(t)
	}
	return woke
}

// Claimed returns how many of a channel's values, or free places, the running task must leave for
// those that have been woken for them. Otherwise they could starve. It may be called on nil.
func (s *Scheduler) Claimed(channel word, why Why) int {
	if s == nil || s.current.wokenFrom != nil {
		return 0
	} else if q := s.byObject[channel]; q != nil && q.lineFor(why).woken > 0 && !s.InTransact() {
		return q.lineFor(why).woken
	}
	return 0
}

func (t *Task) endClaim() {
	if t.wokenFrom != nil {
		t.wokenFrom.woken--
		t.wokenFrom = nil
	}
}

// SignalAll wakes every task that waits on an object.
func (s *Scheduler) SignalAll(obj word) {
	for s.Signal(obj, Receiving) || s.Signal(obj, Sending) {
	}
}

func (s *Scheduler) startPolling() {
	interval := pollOthers
	if s.anyShared {
		interval = pollShared
	}
	var poll *time.Timer
	poll = time.AfterFunc(interval, func() {
		s.Post(func() {
			if s.poll == poll {
				s.pollChannels()
			}
		})
	})
	s.poll = poll
}

func (s *Scheduler) pollChannels() {
	s.stopPolling()
	if s.hasNews() {
		s.catchUp()
	}
	s.recheck()
	s.waitsForOthers()
}

// hasNews is false only if the store can tell that there is no newer state. Such a store also brings the polls forward.
func (s *Scheduler) hasNews() bool {
	return s.Transaction.HasNews(func() {
		if s.over.Load() || s.told.Swap(true) {
			return
		}
		s.Post(func() {
			if s.told.Store(false); s.worker != nil {
				s.worker.rung = true
			}
			if s.poll != nil && s.anyShared {
				s.pollChannels()
			}
		})
	})
}

func (qs *queues) stopPolling() {
	if qs.poll != nil {
		qs.poll.Stop()
		qs.poll = nil
	}
}

// waitsForOthers reports whether another process could end a wait, and sees to it that it would be noticed.
func (s *Scheduler) waitsForOthers() bool {
	if s.anyShared && s.poll != nil {
		return true
	}
	waits := false
	s.anyShared = false
	for _, q := range s.byObject {
		if waits = waits || !q.isEmpty(); !q.isEmpty() && !s.isHandle(q.obj) && s.Transaction.IsShared(q.obj) {
			s.anyShared = true
			break
		}
	}
	if s.stopPolling(); waits {
		s.startPolling()
	}
	return s.anyShared
}

// strand wakes the tasks that wait on a channel which the store has lost. No other process could do so.
func (s *Scheduler) strand(q *queue) {
	for _, l := range [...]*line{&q.receivers, &q.senders} {
		for l.first != nil {
			l.first.raises = fault.New(fault.Conflict, "a restore has taken away the stored channel on which this task was waiting")
			s.wake(l.first)
		}
	}
}

// recheck wakes those whose channels have changed with no signal, and reports whether there were any.
func (s *Scheduler) recheck() (woke bool) {
	if s.Transaction.Version() == s.checked && !s.doubtful {
		return false
	}
	s.checked = s.Transaction.Version()
	for _, q := range s.byObject {
		if q.isEmpty() || s.isHandle(q.obj) {
			continue
		} else if isShared := s.Transaction.IsShared(q.obj); q.isStored && !isShared {
			s.strand(q)
			woke = true
			continue
		} else if !isShared && !s.doubtful {
			continue
		}
		for _, why := range [...]Why{Receiving, Sending} {
			for l := q.lineFor(why); l.first != nil && s.CanGoOn(q.obj, why); woke = true {
				s.wake(l.first)
			}
		}
	}
	s.doubtful = false
	s.Transaction.Pass()
	return woke
}
