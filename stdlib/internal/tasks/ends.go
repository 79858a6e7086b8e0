package tasks

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// handleClass is the class of what start gives.
var handleClass = &types.Class{Name: "task", Fields: []types.Field{
	{Name: "task.raised", Type: types.Pntr}, {Name: "task.number", Type: types.Int}, {Name: "task.state", Type: types.String},
}}

const (
	raisedField = iota
	numberField
	stateField
)

// The states that a handle shows.
const (
	running, ended, failed = "running", "ended", "failed"
)

func (s *Scheduler) newHandle(number int64) word {
	return s.handles.Make(object.Nil, word(number), s.Heap.String(running))
}

func (s *Scheduler) isHandle(obj word) bool {
	return s.Heap.Spaces.Shapes.Of(obj).Kind != object.BuiltinKind
}

// conclude records how a task has ended, and wakes those that await it. It reports whether there were any.
func (s *Scheduler) conclude(t *Task, state string, raised word) (awaited bool) {
	if t.handle == object.Nil {
		return false
	}
	s.handles.SetText(t.handle, stateField, state)
	s.handles.Set(t.handle, raisedField, raised)
	for s.Signal(t.handle, Awaiting) {
		awaited = true
	}
	return awaited
}

// End commits the last turn of the running task. If that throws, the task is not over.
func (s *Scheduler) End() {
	t := s.current
	if t.job != nil {
		s.finishJob(t)
		return
	}
	s.saving.ending = t
	defer func() { s.saving.ending = nil }()
	s.conclude(t, ended, object.Nil)
	s.endTurn(false)
	s.remove(t)
}

// Fail rolls back the last turn of the running task, which has raised something, and ends it.
func (s *Scheduler) Fail(raised word) {
	t, err := s.current, s.Machine.Caught(raised)
	if t.job != nil {
		s.jobRaised(t, err)
		return
	}
	t.raised = raised
	s.touch(t)
	s.rollBack()
	s.abandon(t, err)
}

func (s *Scheduler) rollBack() {
	s.Unbegin(0)
	// If the newest state is out of reach, the changes are undone even so.
	if f, ok := fault.Try(s.Transaction.Rollback).(*fault.Fault); ok && f.Fatal {
		fault.Throw(f)
	}
}

// Retry rolls back the running task's turn, which is to begin again.
func (s *Scheduler) Retry() {
	s.rollBack()
	s.newTransaction()
}

// abandon ends a task that has no changes to commit.
func (s *Scheduler) abandon(t *Task, err error) {
	if t.job != nil {
		s.failJob(t, err)
		return
	}
	awaited := s.conclude(t, failed, t.raised)
	if s.remove(t); t.Stopped != nil {
		t.Stopped(err)
		return
	} else if !awaited {
		s.failures.add(t.number, err, t.handle == object.Nil)
	}
	if fault.Try(func() { s.endTurn(false) }) != nil { // the handle may be stored
		s.rollBack()
	}
}

// Await waits for a task to end, and reports whether it has failed. The native must return at once.
func (s *Scheduler) Await(handle word) (hasFailed bool) {
	number, state := int64(s.handles.Get(handle, numberField)), s.handles.Text(handle, stateField)
	switch t := s.all[number]; {
	case t == s.current:
		fault.Throwf(fault.Deadlock, "a task cannot await itself")
	case t != nil:
		s.Wait(handle, Awaiting, Forever)
	case state == running:
		fault.Throwf(fault.Argument, "cannot await this task: it was started by another run, and has not ended")
	default:
		s.Proceed()
		s.failures.forget(number)
		return state == failed
	}
	return false
}

// Raised returns what a task that has failed raised.
func (s *Scheduler) Raised(handle word) word { return s.handles.Get(handle, raisedField) }

// failures are those of the tasks that nothing has awaited yet.
type failures struct {
	// report, if set, is told of each at once, and none is kept.
	report   func(error)
	byNumber map[int64]error // nil for all but the first few
	// untold are those that have no handle. They are told of if the program is not about to end.
	untold []error
}

// ReportFailures is for a program that does not end, and so would never tell of them.
func (s *Scheduler) ReportFailures(report func(error)) {
	if err := s.failures.first(); err != nil {
		report(err)
	}
	s.failures = failures{report: report}
}

func (f *failures) add(number int64, err error, final bool) {
	const mostKept = 100
	if final && f.report == nil && len(f.byNumber) < mostKept {
		f.untold = append(f.untold, err)
	}
	switch {
	case f.report != nil:
		f.report(fmt.Errorf("a task has failed: %w", err))
	case f.byNumber == nil:
		f.byNumber = map[int64]error{number: err}
	case len(f.byNumber) < mostKept:
		f.byNumber[number] = err
	default:
		f.byNumber[number] = nil
	}
}

func (f *failures) tell(log func(string)) {
	for _, err := range f.untold {
		log("a task has failed: " + err.Error())
	}
	f.untold = nil
}

func (f *failures) forget(number int64) { delete(f.byNumber, number) }

// first returns nil if there are none.
func (f *failures) first() error {
	if len(f.byNumber) == 0 {
		return nil
	}
	var first error
	for _, number := range slices.Sorted(maps.Keys(f.byNumber)) {
		first = cmp.Or(first, f.byNumber[number])
	}
	if first = cmp.Or(first, errors.New("their errors have not been kept")); len(f.byNumber) > 1 {
		return fmt.Errorf("%d tasks have failed, and nothing awaited them: %w", len(f.byNumber), first)
	}
	return fmt.Errorf("a task has failed, and nothing awaited it: %w", first)
}

func (f *failures) throw() {
	if err := f.first(); err != nil {
		fault.Throw(err)
	}
}

// deadlock has the main task raise a fault that says where each waits. If that has ended, the run does.
func (s *Scheduler) deadlock() {
	const mostPlaces = 20
	counts := map[string]int{}
	var places []string
	for _, number := range slices.Sorted(maps.Keys(s.all)) {
		position, text := s.Machine.Place(&s.all[number].stack)
		place := fmt.Sprintf("%s, at %s: %.100s", s.all[number].why, position, text)
		if counts[place]++; counts[place] == 1 {
			places = append(places, place)
		}
	}
	var b strings.Builder
	b.WriteString("every task waits for something that cannot come")
	for _, place := range places[:min(len(places), mostPlaces)] {
		if counts[place] == 1 {
			fmt.Fprintf(&b, "\n  one waits %s", place)
		} else {
			fmt.Fprintf(&b, "\n  %d wait %s", counts[place], place)
		}
	}
	if len(places) > mostPlaces {
		fmt.Fprintf(&b, "\n  and others at %d more places", len(places)-mostPlaces)
	}
	if err := s.failures.first(); err != nil {
		first, _, _ := strings.Cut(err.Error(), "\n")
		fmt.Fprintf(&b, "\n  before that, %s", first)
	}
	f := fault.New(fault.Deadlock, "%s", b.String())
	if s.main == nil {
		fault.Throw(f)
	}
	s.main.raises = f
	s.wake(s.main)
}
