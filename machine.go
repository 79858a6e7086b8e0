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
	// such URLs. The store is created when it is first needed.
	// If it is empty, the machine has an empty store that is not kept.
	Store string
	// Heap is the most bytes of memory for objects, from 1 MB. The default is half
	// of the system's, up to 2 GiB.
	Heap int64

	// The standard streams. By default input is empty and output is discarded.
	Stdin          io.Reader
	Stdout, Stderr io.Writer

	// Args is what args() gives, and Environment, as NAME=value, what getenv sees.
	Args, Environment []string
	// Files lets programs open and include any file that the process can.
	Files bool
}

// A Machine runs programs on one store. Its methods, and those of its Objects,
// may be called from any goroutine, but only one at a time succeeds.
type Machine struct {
	busy    sync.Mutex     // only ever tried, never waited for
	engine  *engine.Engine // nil once closed
	handles *handles
	// raised is the fault that a registered function last gave, and cause its error.
	raised *fault.Fault
	cause  error
}

// Open returns a machine, which the caller must close.
func Open(o Options) (*Machine, error) {
	m := &Machine{handles: &handles{}}
	c := engine.Config{Store: o.Store, Heap: o.Heap, Host: stdlib.Host{
		Stdin: o.Stdin, Stdout: o.Stdout, Stderr: o.Stderr, Files: o.Files,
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
	var err error
	if m.engine, err = engine.New(c); err != nil {
		if c.Opened != nil {
			c.Opened.Close()
		}
		return nil, err
	}
	m.engine.Collector.AddRoots(m.handles.visit)
	m.engine.Heap.Spaces.Shed = m.handles.shed
	// Looking now reports a file that is not a store, and makes the engine the
	// owner of one that is not kept.
	if err := m.do(func() { m.engine.Transaction.List() }); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

// do is the only way to the engine. It returns what action throws.
func (m *Machine) do(action func()) error {
	if m == nil {
		return ErrClosed
	} else if !m.busy.TryLock() {
		return ErrBusy
	}
	defer m.busy.Unlock()
	if m.engine == nil {
		return ErrClosed
	}
	return m.publicError(fault.Try(func() {
		m.engine.Relax()
		action()
	}))
}

// Close gives up what is not committed, closes the store and frees the memory.
// Closing again does nothing.
func (m *Machine) Close() error {
	err := m.do(func() {
		e := m.engine
		m.engine = nil
		fault.Check(e.Close())
	})
	if err == ErrClosed {
		return nil
	}
	return err
}

// Run compiles and runs a program. The name appears in messages, and includes
// are relative to it. If the program fails, aborts or exits, whatever is not
// committed is rolled back; abort and exit( 0 ) are not errors.
func (m *Machine) Run(ctx context.Context, name, source string) error {
	return m.do(func() {
		options := engine.CompilerOptions(false, m.engine.Config.Files)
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

// running calls run unless ctx has ended, and unlocks and rolls back if it fails.
func (m *Machine) running(ctx context.Context, run func() error) error {
	if ctx == nil {
		return fault.New(fault.Argument, "the context is nil")
	} else if ctx.Err() != nil {
		return interruption{context.Cause(ctx), context.Cause(ctx)}
	}
	err := run()
	if err != nil && ctx.Err() != nil {
		err = interruption{err, context.Cause(ctx)}
	}
	if err != nil {
		m.engine.Transaction.UnlockObjects()
		if failed := fault.Try(m.engine.Transaction.Rollback); failed != nil {
			return errors.Join(err, failed)
		}
	}
	return err
}

// Call calls the procedure that is stored under the key in root(), as the one
// procedure field of a structure. See [Object.Call].
func (m *Machine) Call(ctx context.Context, key string, args ...any) (result any, err error) {
	err = m.do(func() {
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
func (m *Machine) Commit() error { return m.do(func() { m.engine.Transaction.Commit() }) }

// Rollback returns persistent objects to the newest committed state, as
// rollback() does. So it also shows what other processes have committed.
func (m *Machine) Rollback() error { return m.do(func() { m.engine.Transaction.Rollback() }) }
