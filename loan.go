package pvm

import (
	"context"
	"errors"
	"fmt"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
)

// A loan is one call of the function given to Update or View. It is a single
// transaction, whatever the programs in it do, so it answers for their commit
// and rollback.
type loan struct {
	machine  *Machine
	gate     *engine.Gate // of the whole Update or View
	readOnly bool
	// undone is why the transaction was rolled back part way. What is left of it must
	// not commit, so from then on the machine gives only this error.
	undone error
}

// run returns the error of work, or else the reason why the loan was undone.
func (l *loan) run(work func(*Machine) error) error {
	if err := l.lend(work); err != nil || l.undone == nil {
		// An earlier call than the one that failed may have created or dropped a database.
		if e, ok := errors.AsType[*Error](err); ok && l.gate.Committed() && !e.Committed {
			e.Committed, e.Message = true, e.Message+"\n"+engine.CommitsStand
		}
		return err
	}
	return l.machine.publicError(outcome(l.gate, l.undone, l.gate.Committed()))
}

// lend calls work with the machine, and takes that back even if work panics.
func (l *loan) lend(work func(*Machine) error) error {
	m, t := l.machine, l.machine.engine.Transaction
	m.loan, t.Outer = l, l
	if l.readOnly {
		t.Publishing = refuseInView
	}
	defer func() {
		m.busy.Lock() // work may have left a goroutine in a call
		defer m.busy.Unlock()
		m.engine, t.Outer = nil, nil
		m.seat.newMachine()
	}()
	return work(m)
}

func refuseInView() {
	fault.Throwf(fault.ReadOnly, "cannot commit, or change the store in any other way, in a View; use Update")
}

// within does a Run or a Call, which the end of either its own context or the loan's stops.
func (l *loan) within(ctx context.Context, action func(context.Context)) {
	both, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	interrupt := func() { stop(context.Cause(l.gate)) }
	if l.gate.Err() != nil {
		interrupt()
	}
	defer context.AfterFunc(l.gate, interrupt)()

	m, t := l.machine, l.machine.engine.Transaction
	defer func(outer func() context.Context) { t.Context = outer }(t.Context)
	t.Context = func() context.Context { return both }
	m.hostContext = both
	if err := fault.Try(func() { action(both) }); err != nil {
		if l.gate.Err() != nil {
			interrupt()
		}
		fault.Throw(outcome(both, err, l.gate.Committed()))
	}
}

// Commit leaves the changes for the end of Update.
func (l *loan) Commit() {
	if l.readOnly && l.machine.engine.Transaction.Changed() {
		refuseInView()
	}
}

// Rollback is a program's rollback().
func (l *loan) Rollback() { l.undo(nil) }

// undo rolls back, for a reason that may be nil. With nothing to undo it keeps the
// snapshot and the read set, and the loan goes on.
func (l *loan) undo(reason error) {
	t := l.machine.engine.Transaction
	if !t.Changed() {
		return
	}
	if l.undone == nil {
		l.undone = fault.New(fault.Argument, "a program has rolled back the changes, so this Update or View cannot go on")
	}
	if reason != nil {
		l.undone = fmt.Errorf("the changes are rolled back, so this Update or View cannot go on: %w", reason)
	}
	t.Outer = nil
	defer func() { t.Outer = l }()
	t.Rollback()
}
