package pvm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stdlib"
	"github.com/pvm/pvm/vm"
)

// Options says what a Machine may use. The zero value grants nothing.
type Options struct {
	// Store is the path of the store, or a postgres:// URL, or the path of a list of
	// such URLs. The store is created when it is first needed. A relative path
	// is taken from the working folder at the time of Open.
	// If it is empty, the machine has an empty store that is not kept.
	Store string
	// Heap is the most bytes of memory for objects, from 1 MB. The default is half
	// of the system's, up to 2 GiB, and less in a container.
	Heap int64
	// NoJIT has all code interpreted. Otherwise, on Linux, the code that runs most is compiled to
	// the processor's own. JIT asks for that on macOS too.
	NoJIT, JIT bool

	// The standard streams. By default input is empty and output is discarded.
	Stdin          io.Reader
	Stdout, Stderr io.Writer

	// Args is what args() gives, and Environment, as NAME=value, what getenv sees.
	Args, Environment []string
	// Files lets programs open and include any file that the process can.
	Files bool
	// Commands lets them run other programs, and Network make and answer HTTP requests. Code that
	// comes from the store has the same rights.
	Commands, Network bool
}

// A Machine runs programs on one store. Its methods, and those of its Objects,
// may be called from any goroutine, but only one at a time succeeds.
type Machine struct {
	busy    sync.Mutex     // a call only tries it, and never waits
	engine  *engine.Engine // nil once closed
	seat    *seat
	handles *handles
	loan    *loan // nil unless a Pool has lent the machine
	// hostContext is what registered functions get, while a program runs. It has no grace.
	hostContext context.Context
	// raised is the fault that a registered function last gave, and cause its error.
	raised *fault.Fault
	cause  error
}

// A seat is an engine and the Machine that has it at present. A Pool makes a new
// Machine for each loan, so that the Objects of one are no use in the next.
type seat struct {
	engine  *engine.Engine
	machine *Machine
}

// newMachine gives the engine to a new Machine, and so drops the handles of the last.
func (s *seat) newMachine() *Machine {
	s.machine = &Machine{engine: s.engine, seat: s, handles: &handles{}}
	return s.machine
}

// Open returns a machine, which the caller must close.
func Open(o Options) (*Machine, error) {
	store, err := engine.Location(o.Store).Absolute()
	if err != nil {
		return nil, err
	}
	c := engine.Config{Store: string(store), Heap: o.Heap, JIT: engine.Choose(o.JIT, o.NoJIT), Host: stdlib.Host{
		Stdin: o.Stdin, Stdout: o.Stdout, Stderr: o.Stderr, Files: o.Files, Commands: o.Commands, Network: o.Network,
		Options: append([]string{"pvm", "<embedded>"}, o.Args...), Environment: slices.Clone(o.Environment),
	}}
	if c.Stdin == nil {
		c.Stdin = strings.NewReader("")
	}
	c.Stdout, c.Stderr = cmp.Or(c.Stdout, io.Discard), cmp.Or(c.Stderr, io.Discard)
	if o.Store == "" {
		file, err := pstore.OpenScratch("")
		if err != nil {
			return nil, err
		}
		c.Opened = file
	}
	s := &seat{}
	if s.engine, err = engine.New(c); err != nil {
		if c.Opened != nil {
			c.Opened.Close()
		}
		return nil, err
	}
	m := s.newMachine()
	s.engine.Collector.AddRoots(func(_ bool, visit func(*object.Word)) { s.machine.handles.visit(visit) })
	s.engine.Heap.Spaces.Shed = func() { s.machine.handles.shed() }
	// Looking now reports a file that is not a store, and makes the engine the
	// owner of one that is not kept.
	if err := m.do(func() { m.engine.Transaction.List() }); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

// do is the only way from a Machine to its engine. It returns what action throws.
func (m *Machine) do(action func()) error {
	if m == nil {
		return ErrClosed
	} else if !m.busy.TryLock() {
		return ErrBusy
	}
	defer m.busy.Unlock()
	switch {
	case m.engine == nil && m.loan != nil:
		return errReturned
	case m.engine == nil:
		return ErrClosed
	case m.loan != nil && m.loan.undone != nil:
		return m.publicError(m.loan.undone)
	}
	return m.publicError(fault.Try(func() {
		m.engine.Relax()
		action()
	}))
}

// doAsOwner is do for what the borrower of a machine may not do.
func (m *Machine) doAsOwner(refusal string, action func()) error {
	return m.do(func() {
		if m.loan != nil {
			fault.Throwf(fault.Argument, "%s", refusal)
		}
		action()
	})
}

// Close gives up what is not committed, closes the store and frees the memory.
// Closing again does nothing.
func (m *Machine) Close() error {
	err := m.doAsOwner("cannot close a Pool's machine: it goes back when the function returns", func() {
		e := m.engine
		m.engine = nil
		fault.Check(e.Close())
	})
	if errors.Is(err, ErrClosed) {
		return nil
	}
	return err
}

// Run compiles and runs a program. The name appears in messages, and includes
// are relative to it. If the program fails, aborts or exits, whatever is not
// committed is rolled back; abort and exit( 0 ) are not errors.
//
// If ctx ends before the program's first commit, the program stops and commits
// nothing. If it ends later, the program has a second in which to finish.
func (m *Machine) Run(ctx context.Context, name, source string) error {
	return m.under(ctx, func(ctx context.Context) {
		options := engine.CompilerOptions(false, m.engine.Config.Files, m.engine.Config.Stderr)
		options.Standards = m.engine.Library.Standards()
		program, err := engine.Compile(name, []byte(source), options)
		if err == nil {
			err = m.running(ctx, func() error { return m.engine.Run(ctx, name, program) })
		}
		if err != nil && err != vm.Exit(0) {
			fault.Throw(err)
		}
	})
}

// under is do for a Run or a Call. It gives action the context to heed.
func (m *Machine) under(ctx context.Context, action func(context.Context)) error {
	return m.do(func() {
		if err := checkContext(ctx); err != nil {
			fault.Throw(err)
		}
		m.hostContext = ctx
		defer func() { m.hostContext = nil }()
		if m.loan != nil {
			m.loan.within(ctx, action)
			return
		}
		gate := m.engine.Guard(ctx)
		defer gate.Close()
		defer m.endClaims()
		if err := fault.Try(func() {
			m.engine.Transaction.Refresh()
			action(gate)
		}); err != nil {
			fault.Throw(outcome(gate, err, gate.Committed()))
		}
	})
}

func checkContext(ctx context.Context) error {
	if ctx == nil {
		return fault.New(fault.Argument, "the context is nil")
	} else if ctx.Err() != nil {
		return outcome(ctx, context.Cause(ctx), false)
	}
	return nil
}

// running calls run unless ctx has ended, and unlocks and rolls back if it fails.
func (m *Machine) running(ctx context.Context, run func() error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	err := run()
	if err != nil {
		m.engine.Transaction.UnlockObjects()
		if m.loan != nil {
			m.loan.undo(outcome(ctx, err, false))
		} else if failed := fault.Try(m.engine.Transaction.Rollback); failed != nil {
			return errors.Join(err, failed)
		}
	}
	return err
}

// endClaims turns "write" databases into "shared" ones, unless changes are pending:
// their commit relies on the claim. Objects stay locked, for a later call to unlock.
func (m *Machine) endClaims() {
	if t := m.engine.Transaction; !t.Changed() {
		// A failure here does not undo a commit, and the next call tries again.
		_ = fault.Try(t.ReleaseDatabases)
	}
}

// Call calls the procedure that is stored under the key in root(), as the one
// procedure field of a structure. See [Object.Call].
func (m *Machine) Call(ctx context.Context, key string, args ...any) (result any, err error) {
	err = m.under(ctx, func(ctx context.Context) {
		holder := m.lookup(m.engine.Library.Root(), key)
		if holder == object.Nil {
			fault.Throwf(fault.Nil, "root() has nothing under the key %.80q", key)
		}
		result = m.call(ctx, holder, args)
	})
	return result, err
}

func (m *Machine) call(ctx context.Context, callee object.Word, args []any) any {
	e := m.engine
	callee = e.Heap.Read(callee)
	shape := e.Heap.Spaces.Shapes.Of(callee)
	t := shape.Type
	if place, ok := stdlib.ProcedureField(shape); ok {
		callee, t = e.Heap.Load(callee, place), shape.Slots[place].Type
	} else if !t.IsProc() {
		fault.Throwf(fault.Class, "cannot call %.200s: it is neither a procedure nor a structure with one procedure field", shape)
	}
	params, resultType := t.Signature()
	if callee == object.Nil {
		fault.Throwf(fault.Nil, "cannot call nullproc")
	} else if len(args) != len(params) {
		fault.Throwf(fault.Argument, "a %s cannot be called with %d arguments", t, len(args))
	}
	words := make([]object.Word, len(args))
	for i, arg := range args {
		words[i] = m.take(arg, params[i], fmt.Sprint("argument ", i+1))
	}
	var result any
	if err := m.running(ctx, func() (err error) {
		defer fault.Catch(&err)
		word, err := e.Machine.Run(ctx, callee, words...)
		if flushed := e.Library.Flush(); err == nil && flushed == nil {
			result = m.give(word, resultType)
		} else if err == nil {
			err = flushed
		}
		return err
	}); err != nil {
		fault.Throw(err)
	}
	return result
}

// Root returns the table that root() gives.
func (m *Machine) Root() (root *Object, err error) {
	err = m.do(func() { root = m.hold(m.engine.Library.Root()) })
	return root, err
}

// Commit makes all changes durable, or none, as commit() does.
func (m *Machine) Commit() error {
	return m.doAsOwner("cannot commit a Pool's machine: Update commits when its function returns nil, and View never does", func() {
		defer m.endClaims()
		m.engine.Transaction.Commit()
	})
}

// Rollback returns persistent objects to the newest committed state, as
// rollback() does. So it also shows what other processes have committed.
func (m *Machine) Rollback() error {
	return m.doAsOwner("cannot roll back a Pool's machine: return an error from the function", func() {
		defer m.endClaims()
		m.engine.Transaction.Rollback()
	})
}
