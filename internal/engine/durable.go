package engine

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib"
	"github.com/pvm/pvm/vm"
)

// The fields of a saved run's state. The library's follow.
const (
	stackField = iota
	optionsField
	positionField
	lineField
	savedAtField
	libraryFields
)

func (e *Engine) stateShape() *object.Shape {
	return e.Heap.Spaces.Shapes.Structure(&types.Class{Name: "saved.run", Fields: slices.Concat([]types.Field{
		{Name: "stack", Type: types.Pntr}, {Name: "options", Type: "*cstring"},
		{Name: "position", Type: types.String}, {Name: "line", Type: types.String}, {Name: "saved.at", Type: types.Int},
	}, stdlib.StateFields)})
}

// members returns the fields of a saved run's state.
func (e *Engine) members(state object.Word) []object.Word {
	shape := e.stateShape()
	if e.Heap.Read(state).Header().Shape() != shape.ID {
		fault.Throwf(fault.Damaged, "the store is damaged: a saved run's state is a %s", e.Heap.Spaces.Shapes.Of(state))
	}
	members := make([]object.Word, len(shape.Places))
	for i := range members {
		members[i] = slots.Field(e.Heap, state, shape, i)
	}
	return members
}

// A durable is a program whose state is saved with each of its commits.
type durable struct {
	*Engine
	shape *object.Shape
	state object.Word
	// started is set once the store has the run.
	started bool
	note    note
	// slept counts the sleeps that have ended since the last save.
	slept int
}

func (e *Engine) newDurable() *durable {
	d := &durable{Engine: e, shape: e.stateShape()}
	d.shape.Unloadable = false
	e.Collector.AddRoots(func(_ bool, visit func(*object.Word)) { visit(&d.state) })
	e.Library.Sleep = d.sleep
	e.Machine.Amend = func(f *fault.Fault) *fault.Fault {
		if f.Code == fault.Damaged && e.Transaction.Torn() {
			return fault.New(fault.Conflict, "another process has changed what this run was changing when it was saved; roll back and try again")
		}
		return f
	}
	return d
}

// capture brings d.state up to date. Output goes first: it may be repeated, but
// must never be lost.
func (d *durable) capture(returned bool) {
	fault.Check(d.Library.Flush())
	d.rebaseSleep(returned)
	h, places := d.Heap, d.shape.Places
	stacks, position, line := d.Library.SaveStacks(h.Load(d.state, places[stackField]), returned)
	h.Store(d.state, places[stackField], stacks)
	h.Store(d.state, places[positionField], h.String(position))
	h.Store(d.state, places[lineField], h.String(line))
	*d.state.Slot(places[savedAtField]) = object.Word(time.Now().Unix())
	for i, value := range d.Library.Save() {
		if place := places[libraryFields+i]; d.shape.Slots[place].Form.IsPointer() {
			h.Store(d.state, place, value)
		} else {
			*d.state.Slot(place) = value
		}
	}
}

// checkpoint saves the run between two instructions. The program has asked for
// nothing, so it cannot be expected to catch a failure.
func (d *durable) checkpoint(save func()) {
	if err := fault.Try(save); err != nil {
		if f, ok := err.(*fault.Fault); ok {
			f.Fatal = true
		}
		fault.Throw(err)
	}
}

// A StoppedError ends a durable run that has not finished, and can be resumed.
type StoppedError struct {
	Name string
	Err  error
}

func (e *StoppedError) Unwrap() error { return e.Err }
func (e *StoppedError) Error() string {
	return e.Err.Error() + "\nThe run " + show.Quote(e.Name) + " is kept as it was last saved: pvm resume goes on from there, and pvm kill discards it."
}

// RunDurably is Run for a program that is saved under a name, at its start, at
// each commit, when ctx ends, and if every is not zero, that often. If the run
// is kept, the error is a *StoppedError.
func (e *Engine) RunDurably(ctx context.Context, name string, every time.Duration, file string, program *bytecode.Proc) error {
	closure, err := e.loadProgram(file, program)
	if err != nil {
		return err
	}
	d := e.newDurable()
	d.note.Sources = SourcesOf(program)
	if folder, err := os.Getwd(); err == nil {
		d.note.Folder = []byte(folder)
	}
	e.Machine.Pause = func() {
		d.checkpoint(func() {
			if d.started {
				e.Transaction.Checkpoint(false)
				return
			}
			d.state = e.Heap.Make(d.shape)
			e.Heap.Store(d.state, d.shape.Places[optionsField], e.Heap.Strings("*cstring", e.Config.Options))
			e.Transaction.StartRun(name, &d.state, d.capture)
			d.started = true
		})
	}
	e.Machine.RequestPause()
	return d.run(ctx, name, every, func() error {
		_, err := e.Machine.Run(ctx, closure)
		return err
	})
}

// Resume is RunDurably for a saved run.
func (e *Engine) Resume(ctx context.Context, name string, every time.Duration) (err error) {
	defer fault.Catch(&err)
	d := e.newDurable()
	e.Transaction.Context = func() context.Context { return ctx }
	d.state, d.started = e.Transaction.Root(e.Transaction.ResumeRun(name, d.capture)), true
	d.takeUpNote()
	e.Transaction.Context = e.Machine.Context
	members := e.members(d.state)
	options := make([]string, e.Heap.Len(members[optionsField]))
	for i := range options {
		options[i] = strings.Clone(object.Text(e.Heap.Element(members[optionsField], i)))
	}
	e.Library.Restore(members[libraryFields:], options)
	e.Heap.Epoch = rand.Int64N(1 << 62) // so that no saved cursor trusts its leaf
	e.Machine.Pause = func() { d.checkpoint(func() { e.Transaction.Checkpoint(false) }) }
	return d.run(ctx, name, every, func() error { return e.Library.ResumeStacks(ctx, members[stackField]) })
}

// run runs the program, and removes the saved run if it finishes.
func (d *durable) run(ctx context.Context, name string, every time.Duration, start func() error) error {
	if every > 0 {
		// The interval runs from the end of a save, so that saving cannot take all the time.
		timer, pause := time.AfterFunc(every, d.Machine.RequestPause), d.Machine.Pause
		defer timer.Stop()
		d.Machine.Pause = func() {
			// A save would let in the rivals that a starving transaction has shut out.
			if ctx.Err() != nil || !d.Transaction.Exclusive() {
				pause()
			}
			timer.Reset(every)
		}
	}
	defer d.Library.Heed(ctx)()
	err := start()
	flushed := d.Library.Flush()
	if _, exited := errors.AsType[vm.Exit](err); err == nil || exited {
		if flushed == nil {
			flushed = fault.Try(d.Transaction.FinishRun)
		}
		if flushed == nil {
			return err
		}
		err = flushed
	}
	if !d.started {
		return errors.Unwrap(err) // the place in the program is beside the point
	}
	if ctx.Err() == nil {
		d.noteFailure(err)
	}
	return &StoppedError{name, err}
}
