// Package tasks shares one machine among lightweight processes.
//
// A task is a stack. It runs until it waits or ends, which is one turn, and each turn is a
// transaction. A task is in one of these states:
//
//	running  it is s.current, and has the machine's stack
//	ready    it is in s.ready
//	waiting  in the queue of an object, for its deadline, or both; or for work that Go is doing
//
// A native that has to wait suspends its task, and is called again when that next runs. So a
// wait keeps no state but the deadline, and a task that is woken in vain just waits again.
//
// Only the machine's goroutine touches a Scheduler. Others Post to it.
package tasks

import (
	"context"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/data/fields"
	"github.com/pvm/pvm/internal/data/jobs"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/turns"
)

type word = object.Word

// A Host is what a Scheduler works with.
type Host struct {
	Heap        *heap.Heap
	Machine     turns.Machine
	Transaction turns.Transaction
	Program
}

// A Program is the library, as far as tasks are concerned.
type Program interface {
	// Prepare is called at the end of each turn, and reports whether it may have collected.
	Prepare() bool
	// Commit ends a turn that has to commit.
	Commit()
	InTransact() bool
	// CanGoOn reports whether a wait on a channel would now end.
	CanGoOn(channel word, why Why) bool
	Log(text string)

	Files
	Jobs() *jobs.Jobs
	// Queue returns the store's jobs, if it has any. It may collect.
	Queue() (q jobs.Queue, found bool)
	// Line returns the table of the jobs that wait on a channel for a reason.
	Line(channel word, why Why) word
	// Rest gives back memory, once a worker that has been busy has nothing to do. It collects.
	Rest()

	// Flush is called when there is nothing to run, and all commits are durable.
	Flush()
	// Finished is called at the end of the run. It is told if commits may have been lost.
	Finished(lost bool)
}

// A Task is one lightweight process.
type Task struct {
	// Stopped, if set, makes it a request: it has no handle and is never saved. It is told why
	// the task did not come to its end.
	Stopped func(why error)

	job    *job // nil unless it is one
	number int64
	handle word // what start gave, or nil
	body   word // the closure, until it has begun
	raised word // by it, while it is being ended
	stack  turns.Stack

	line       *line // that it is in, if any
	wokenFrom  *line
	prev, next *Task
	why        Why
	deadline   time.Time // zero unless it is in a wait that has one
	timer      int       // one more than its index among the timers, or 0
	errand     *errand   // nil unless it has given Go some work
	raises     *fault.Fault

	order   int64 // when it last stopped running
	waited  bool
	limited bool // whether its turns are: see LimitTurns
	// It has run since the last collection, and since the last save.
	young, unsaved bool
}

// A Scheduler has the tasks of one run.
type Scheduler struct {
	Host
	current *Task
	main    *Task // nil once it has ended
	all     map[int64]*Task
	ready   line
	young   []*Task
	numbers int64
	turns   int64

	begun []*Task // by the present turn

	queues
	worker   *worker // nil unless it runs jobs
	sharing  sharing
	timers   timers
	inbox    inbox
	gate     gate
	watchdog watchdog
	failures failures
	saving   saving
	handles  fields.Class

	// ctx ends with the run, and working counts the goroutines that it then stops.
	ctx        context.Context
	cancel     context.CancelFunc
	working    sync.WaitGroup
	errands    int
	told       atomic.Bool  // of a commit, by a message that has yet to be taken
	over       atomic.Bool  // so that no more work begins
	jobsInHand atomic.Int64 // the worker's, for other goroutines
}

func newScheduler(host Host) *Scheduler {
	// A handle that another process has stored must not be taken for one of these.
	s := &Scheduler{Host: host, all: map[int64]*Task{}, handles: fields.Of(host.Heap, handleClass), numbers: rand.Int64N(1 << 62)}
	s.queues.byObject = map[word]*queue{}
	s.ctx, s.cancel = context.WithCancel(host.Machine.Context())
	return s
}

// New takes over the present run, whose stack becomes the main task.
func New(host Host) *Scheduler {
	s := newScheduler(host)
	s.main = s.add(&Task{})
	s.current = s.main
	s.touch(s.main)
	s.Machine.Schedule(s)
	return s
}

// Current returns the task that is running.
func (s *Scheduler) Current() *Task { return s.current }

// HasWaited reports whether the task has had a turn before this one.
func (t *Task) HasWaited() bool { return t.waited }

func (s *Scheduler) add(t *Task) *Task {
	s.numbers++
	t.number, s.all[s.numbers] = s.numbers, t
	return t
}

func (s *Scheduler) remove(t *Task) {
	s.unhook(t)
	t.endClaim()
	if s.saving.note(t); t.job != nil {
		s.worker.forget(t)
		s.jobsInHand.Store(int64(len(s.worker.active)))
	}
	if t.errand != nil {
		t.errand.cancel()
	}
	if delete(s.all, t.number); t == s.main {
		s.main = nil
	}
}

func (s *Scheduler) isAlive(t *Task) bool { return s.all[t.number] == t }

// touch notes that what a task holds may change.
func (s *Scheduler) touch(t *Task) {
	if s.saving.note(t); !t.young {
		t.young, s.young = true, append(s.young, t)
	}
}

// Start makes a task of a closure that ends by calling End or Fail, and returns its handle.
// If it is not wanted, there is none.
func (s *Scheduler) Start(body word, wanted bool) (handle word) {
	if wanted {
		handle = s.newHandle(s.numbers + 1)
	}
	s.begun = append(s.begun, s.launch(&Task{body: body, handle: handle, limited: s.current.limited}))
	return handle
}

// Begun returns how many tasks have been started since the last commit. It may be called on nil.
func (s *Scheduler) Begun() int {
	if s == nil {
		return 0
	}
	return len(s.begun)
}

// Unbegin drops all but so many of those, since what started them has been rolled back.
func (s *Scheduler) Unbegin(kept int) {
	for s.Begun() > kept {
		t := s.begun[len(s.begun)-1]
		s.begun = s.begun[:len(s.begun)-1]
		s.conclude(t, failed, s.Machine.Record(fault.New(fault.Argument, "the task never ran, since what started it was rolled back")))
		s.remove(t)
	}
}

// Committed follows each commit, and sees that a sync will too. It may be called on nil.
func (s *Scheduler) Committed() {
	if s != nil {
		s.newTransaction()
		s.tendGate()
	}
}

func (s *Scheduler) newTransaction() {
	clear(s.begun)
	s.begun, s.sharing = s.begun[:0], sharing{release: s.sharing.release}
}

// Request is Start for the answering of a request.
func (s *Scheduler) Request(body word, stopped func(error)) *Task {
	return s.launch(&Task{body: body, Stopped: stopped, limited: true})
}

func (s *Scheduler) launch(t *Task) *Task {
	t.order = s.turns
	s.touch(s.add(t))
	s.ready.push(t)
	return t
}

// Next implements turns.Scheduler.
func (s *Scheduler) Next() bool {
	t := s.current
	if s.current = nil; t != nil && t == s.main {
		s.remove(t)
		s.endTurn(false)
	} else if t != nil && t.job != nil && t.job.exit != nil {
		s.endExitedJob(t)
	}
	if !s.saving.midTurn {
		s.watchdog.note(0)
	}
	for {
		s.takeNews()
		s.tendJobs()
		s.tendGate()
		s.saving.remind(s.Machine)
		switch {
		case s.ready.first != nil:
			if s.run(s.ready.first) {
				return true
			}
			s.current = nil
		case len(s.all) == 0 && !s.worker.isWorking():
			s.failures.throw()
			return false
		default:
			s.idle()
		}
	}
}

// run reports whether the machine now has a stack.
func (s *Scheduler) run(t *Task) bool {
	s.ready.remove(t)
	midTurn := s.saving.midTurn
	if !midTurn {
		s.turns++
		s.newTransaction()
	}
	s.current, s.saving.midTurn = t, false
	if s.touch(t); t.limited {
		s.watchdog.note(s.turns)
	}
	switch {
	case t.job != nil && !midTurn:
		return s.enterJob(t)
	case t.body != object.Nil:
		s.Machine.Begin(t.body)
		t.body = object.Nil
	default:
		s.Machine.Continue(&t.stack)
	}
	return true
}

// suspend sets the running task aside. The caller puts it where it will be woken.
func (s *Scheduler) suspend(why Why) *Task {
	t := s.current
	s.Machine.Suspend(&t.stack)
	s.touch(t)
	s.current, t.why, t.order, t.waited = nil, why, s.turns, true
	return t
}

// unhook takes a task out of whatever it is waiting in.
func (s *Scheduler) unhook(t *Task) {
	if t.line != nil {
		t.line.remove(t)
	}
	s.timers.remove(t)
}

func (s *Scheduler) wake(t *Task) {
	s.unhook(t)
	s.ready.push(t)
}

// idle waits for something to happen.
func (s *Scheduler) idle() {
	if s.recheck() {
		return
	}
	if s.errands == 0 && !s.worker.isWorking() && !s.gate.syncing && len(s.timers.tasks) == 0 && !s.waitsForOthers() {
		s.deadlock()
		return
	}
	s.failures.tell(s.Log)
	if s.gate.isOpen() {
		s.Flush()
	}
	s.Machine.Idle()
}

// Visit gives the collector the pointers that tasks hold. A collection of the nursery costs
// nothing for those that have not run since the last.
func (s *Scheduler) Visit(youngOnly bool, visit func(*word)) {
	visitTask := func(t *Task) {
		visit(&t.handle)
		visit(&t.raised)
		if t.job != nil {
			visit(&t.job.record)
			visit(&t.job.channel)
		}
		if visit(&t.body); s.hasStack(t) {
			s.Machine.Visit(&t.stack, youngOnly, visit)
		}
	}
	if youngOnly {
		for _, t := range s.young {
			if t.young = false; s.isAlive(t) {
				visitTask(t)
			}
		}
		clear(s.young)
		s.young = s.young[:0]
	} else {
		for _, t := range s.all {
			visitTask(t)
		}
	}
	s.queues.visit(youngOnly, visit)
	visit(&s.saving.state)
}

// hasStack reports whether a task has one that is set aside. A job's is in the store, between its turns.
func (s *Scheduler) hasStack(t *Task) bool {
	if t.job != nil {
		return s.saving.midTurn && t == s.ready.first
	}
	return t != s.current && t.body == object.Nil
}

// Finish implements turns.Scheduler. The tasks that are left are dropped.
func (s *Scheduler) Finish() error {
	s.over.Store(true)
	err := s.closeGate()
	s.cancel()
	s.timers.stop()
	s.endWork()
	s.queues.stopPolling()
	s.working.Wait()
	s.Finished(err != nil)
	return err
}
