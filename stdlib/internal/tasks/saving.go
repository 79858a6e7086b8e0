package tasks

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/fields"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/turns"
)

// A durable run that has tasks saves these in place of its stack. Each task is under its number
// in a table. It is saved at the call that it waits in, which it makes again when it is resumed.
var (
	stateClass = &types.Class{Name: "saved.tasks", Fields: []types.Field{
		{Name: "tasks", Type: types.Pntr}, {Name: "library", Type: types.Pntr}, {Name: "failure", Type: types.String},
	}}
	taskClass = &types.Class{Name: "saved.task", Fields: []types.Field{
		{Name: "handle", Type: types.Pntr}, {Name: "body", Type: "proc()"}, {Name: "stack", Type: types.Pntr},
		{Name: "deadline", Type: types.Int}, {Name: "order", Type: types.Int}, {Name: "main", Type: types.Bool},
	}}
)

const (
	tasksField = iota
	libraryField
	failureField
)

const (
	handleField = iota
	bodyField   // nil once it has begun
	stackField
	deadlineField // in microseconds since 1970, or 0
	orderField    // inMidTurn for the one that was running
	mainField
)

const inMidTurn = -1

// saving is what a durable run remembers between two saves, so that each costs only what has run since.
type saving struct {
	state   word // nil until the first, before which nothing is noted
	unsaved []*Task
	// The commit in hand is of a task that is about to wait, or to end.
	beforeCall bool
	ending     *Task
	// due says that a save has been put off, and midTurn that the first task has a turn to finish.
	due, midTurn bool
}

func (v *saving) note(t *Task) {
	if v.state != object.Nil && !t.unsaved && t.isOfRun() {
		t.unsaved, v.unsaved = true, append(v.unsaved, t)
	}
}

// isOfRun reports whether a durable run saves a task, as it does all but requests and jobs.
func (t *Task) isOfRun() bool { return t.Stopped == nil && t.job == nil }

// AllowsPause implements turns.Scheduler. A turn that has taken the commit lock is promised that
// no other process comes between its steps, and a save in the middle would let one.
func (s *Scheduler) AllowsPause() bool {
	if (s.current != nil || s.saving.midTurn) && !s.sharing.locked.IsZero() {
		s.saving.due = true
		return false
	}
	return s.AllowsSave()
}

// AllowsSave reports whether a durable run may be saved now, at its own request. A task that will
// not be resumed must not have its changes so far saved. It may be called on nil.
func (s *Scheduler) AllowsSave() bool {
	if s == nil {
		return true
	}
	t := s.current
	if s.saving.midTurn {
		t = s.ready.first
	}
	s.saving.due = s.saving.due || t != nil && !t.isOfRun()
	return t == nil || t.isOfRun()
}

func (v *saving) remind(m turns.Machine) {
	if v.due {
		v.due = false
		m.RequestPause()
	}
}

// Place returns where the main task is, or else any other.
func (s *Scheduler) Place() (position, text string) {
	if s.main != nil && s.main != s.current {
		return s.Machine.Place(&s.main.stack)
	}
	return s.Machine.Place(nil)
}

// Save brings the saved tasks up to date, with a pointer of the library's, and returns them.
// returned is as for the machine's Save.
func (s *Scheduler) Save(tables *table.Tables, library word, returned bool) word {
	v, states := &s.saving, fields.Of(s.Heap, stateClass)
	if v.state == object.Nil {
		v.state = states.Make(tables.Make(), object.Nil, s.Heap.String(""))
		for _, t := range s.all {
			v.note(t)
		}
	}
	saved := states.Get(v.state, tasksField)
	for _, t := range v.unsaved {
		tables.Enter(saved, table.Ints, word(t.number), s.saveTask(t, returned))
	}
	for _, t := range v.unsaved {
		t.unsaved = false
	}
	clear(v.unsaved)
	if v.unsaved = v.unsaved[:0]; s.current != nil {
		v.note(s.current)
	}
	failure := ""
	if err := s.failures.first(); err != nil {
		failure = err.Error()
	}
	states.Set(v.state, libraryField, library)
	states.SetText(v.state, failureField, failure)
	return v.state
}

func (s *Scheduler) saveTask(t *Task, returned bool) word {
	if !s.isAlive(t) || t == s.saving.ending {
		return object.Nil
	}
	stack, deadline, order := object.Nil, word(0), word(t.order)
	switch {
	case t == s.current && s.saving.beforeCall:
		stack, order = s.Machine.Save(nil, false), word(s.turns)
	case t == s.current:
		stack, order = s.Machine.Save(nil, returned), inMidTurn
	case t.body == object.Nil:
		stack = s.Machine.Save(&t.stack, false)
	}
	if !t.deadline.IsZero() {
		deadline = word(t.deadline.UnixMicro())
	}
	return fields.Of(s.Heap, taskClass).Make(t.handle, t.body, stack, deadline, order, object.FromBool(t == s.main))
}

// IsSaved reports whether what a durable run has saved as its stack is tasks.
func IsSaved(shape *object.Shape) bool {
	return shape.Class != nil && shape.Class.Name == stateClass.Name
}

// Restore takes over a run that has no stack, and returns the library's pointer too. Each task
// is ready, and so makes its call again.
func Restore(host Host, tables *table.Tables, state word) (s *Scheduler, library word) {
	s = newScheduler(host)
	states := fields.Of(s.Heap, stateClass)
	saved := states.Get(state, tasksField)
	var all []*Task
	for c := range tables.All(func() word { return saved }, table.Ints, func() bool { return false }) {
		all = append(all, s.restoreTask(int64(c.Key), tables.Value(c)))
	}
	slices.SortStableFunc(all, func(a, b *Task) int { return cmp.Compare(a.order, b.order) })
	for _, t := range all {
		s.all[t.number], s.turns, s.saving.midTurn = t, max(s.turns, t.order), s.saving.midTurn || t.order == inMidTurn
		s.touch(t)
		s.ready.push(t)
	}
	if failure := states.Text(state, failureField); failure != "" {
		_, cause, _ := strings.Cut(failure, ": ")
		s.failures.add(0, errors.New(cause), false)
	}
	s.saving.state = state
	s.Machine.Schedule(s)
	return s, states.Get(state, libraryField)
}

func (s *Scheduler) restoreTask(number int64, saved word) *Task {
	class := fields.Of(s.Heap, taskClass)
	field := func(i int) word { return class.Get(saved, i) }
	t := &Task{number: number, handle: field(handleField), body: field(bodyField), order: int64(field(orderField))}
	if t.stack.Main = field(mainField) != 0; t.stack.Main {
		s.main = t
	}
	if deadline := field(deadlineField); deadline != 0 {
		t.deadline = time.UnixMicro(int64(deadline))
	}
	if t.body == object.Nil {
		s.Machine.Restore(field(stackField), &t.stack)
	}
	return t
}
