package pvm

import (
	"context"
	"errors"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
)

// A member is one of a pool's engines.
type member struct {
	*seat
	registered int // how many of the pool's functions it has
}

// mostConflicts ends the retries of an Update. After a few conflicts an attempt keeps
// other writers out, so only a function that makes its own conflicts gets this far.
const mostConflicts = 32

func (m *member) update(gate *engine.Gate, work func(*Machine) error) error {
	t := m.engine.Transaction
	for conflicts := 0; ; conflicts++ {
		err := m.try(gate, func() {
			t.Rollback()
			t.Attempt(conflicts)
		})
		if err != nil {
			return err
		}
		l := &loan{machine: m.newMachine(), gate: gate}
		if err = l.run(work); err == nil {
			err = m.try(gate, t.Commit)
		}
		e, _ := errors.AsType[*Error](err)
		conflicted := e != nil && e.Code == string(fault.Conflict) || fault.Is(l.undone, fault.Conflict)
		if !conflicted || conflicts == mostConflicts {
			return err
		}
		if err := m.tidy(); err != nil {
			return plainError(err)
		}
	}
}

func (m *member) view(gate *engine.Gate, work func(*Machine) error) error {
	if err := m.try(gate, m.engine.Transaction.Rollback); err != nil {
		return err
	}
	return (&loan{machine: m.newMachine(), gate: gate, readOnly: true}).run(work)
}

// try takes a step of the pool's own, unless the gate has shut.
func (m *member) try(gate *engine.Gate, step func()) error {
	var err error
	if gate.Err() != nil {
		err = context.Cause(gate)
	} else if err = fault.Try(step); err == nil {
		return nil
	}
	return plainError(outcome(gate, err, gate.Committed()))
}

// tidy gives up all that a loan has left: changes, claims, locks, files and widths.
func (m *member) tidy() error {
	e := m.engine
	return fault.Try(func() {
		if e.Transaction.Changed() || e.Transaction.Exclusive() {
			e.Transaction.Rollback()
		}
		e.Transaction.Release()
		e.Transaction.CloseDatabases("main")
		e.Relax()
		fault.Check(e.Library.Reset())
	})
}
