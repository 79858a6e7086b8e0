package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/restraint"
	"github.com/pvm/pvm/vm"
)

// An Omission is an item of a program that Adopt has left out.
type Omission struct {
	outline.Item
	Reason string
}

// An adoption runs a program's declarations again and again, each time without the item that
// stopped the last attempt, and those that need it.
//
// Invariant: an attempt commits the first values of persistent names, and has no other effect
// unless it succeeds. So to repeat it does no harm.
type adoption struct {
	*Session
	items   []outline.Item
	reasons map[int]string // why items are left out, by their indices
	running int            // the index of an item, or outline.NoItem
	refusal error          // the first of this attempt, which a catch may have hidden
}

// Adopt declares what a program does, and runs none of its statements. It leaves out each item that
// fails, or would change the store or act outside the machine. It may be called once.
func (s *Session) Adopt(ctx context.Context, name string, source []byte) ([]Omission, error) {
	a := &adoption{Session: s, reasons: map[int]string{}}
	if err := s.workspace.Library.Add(outline.NextItem, types.ProcOf([]types.Type{types.Int}, types.Void), a.next); err != nil {
		return nil, err
	}
	const mostConflicts = 10 // with other processes that are giving first values
	options, conflicts := s.options, 0
	defer func() { s.options = options }()
	for s.options.Selection = a.choose; ; s.options.Warn = nil {
		switch err := a.attempt(ctx, name, source); {
		case err == nil:
			return a.omissions(), nil
		case ctx.Err() != nil:
			return nil, err
		case fault.Is(err, fault.Conflict) && conflicts < mostConflicts:
			conflicts++
		case a.running == outline.NoItem:
			return nil, err
		default:
			a.reasons[a.running] = a.explain(err)
		}
	}
}

func (a *adoption) attempt(ctx context.Context, name string, source []byte) error {
	w := &a.workspace
	gate := w.Guard(ctx)
	defer gate.Close()
	w.Transaction.Publishing = func() {
		a.refuseChanges()
		gate.enter()
	}
	a.running, a.refusal = outline.NoItem, nil
	return a.transact(func() {
		entry := a.compile(name, source)
		a.run(restraint.With(gate, a.refuse), entry)
		a.declare(entry)
		// An earlier day's value would pass for today's.
		for _, o := range a.omissions() {
			for _, name := range o.Names {
				if !w.readOnly && w.binding(name) != object.Nil {
					w.forget(name)
				}
			}
		}
	})
}

// choose is the adoption's outline.Selection.
func (a *adoption) choose(items []outline.Item) (omitted func(int) bool) {
	a.items = items
	omitted = func(i int) bool { return a.reasons[i] != "" }
	// An item may need a later one, by way of a forward.
	for known := 0; known != len(a.reasons); {
		known = len(a.reasons)
		for i, item := range items {
			if at := slices.IndexFunc(item.Needs, omitted); at >= 0 && !omitted(i) {
				a.reasons[i] = "it needs " + items[item.Needs[at]].String()
			}
		}
	}
	return omitted
}

// next is the standard procedure outline.NextItem. It may collect.
func (a *adoption) next(args []object.Word) object.Word {
	following, t := int(int64(args[0])), a.workspace.Transaction
	if a.refusal != nil {
		fault.Throw(a.refusal)
	} else if t.Changed() {
		a.refuseChanges()
		t.Commit()
	}
	a.running = following
	return 0
}

func (a *adoption) refuseChanges() {
	if a.running != outline.NoItem && !a.items[a.running].Persistent {
		a.refuse("change the store")
	}
}

func (a *adoption) refuse(act string) {
	if a.refusal == nil {
		a.refusal = fmt.Errorf("it would %s", act)
	}
	fault.Throw(a.refusal)
}

func (a *adoption) explain(err error) string {
	if a.refusal != nil {
		return a.refusal.Error()
	} else if _, exited := errors.AsType[vm.Exit](err); exited {
		return "it would end the program"
	}
	first, _, _ := strings.Cut(err.Error(), "\n")
	return "it has failed: " + first
}

func (a *adoption) omissions() (list []Omission) {
	for i, item := range a.items {
		// A forward has an item for its promise and one for its body.
		isListed := func(o Omission) bool { return item.Names != nil && slices.Equal(o.Names, item.Names) }
		if a.reasons[i] != "" && !slices.ContainsFunc(list, isListed) {
			list = append(list, Omission{item, a.reasons[i]})
		}
	}
	return list
}
