// Package vm is the abstract machine: it verifies bytecode, loads it in a
// faster form, and runs it on a heap.
//
// The whole state of a running program is the heap and
//
//	stack  one array of words, with a frame for each call
//	fp     the address of the newest frame
//	pc     the address of the instruction that is running
//
// A call never uses Go's stack, and a native never calls back: standard
// procedures that take a procedure are written in the language. The stack
// holds addresses and scalars, never keys, and the verifier's types say which.
package vm

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"

	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/channel"
	"github.com/pvm/pvm/internal/data/list"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/memory/system"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native"
)

// A Native is a standard procedure written in Go. It reports a fault with
// fault.Throw. No collection happens while it runs, unless it asks for one,
// which leaves its arguments stale.
type Native func(args []object.Word) object.Word

// A Binder finds the standard procedure with a name and a signature. It
// returns either a native or code that captures nothing.
type Binder func(name string, signature types.Type) (Native, *bytecode.Proc, error)

// A Machine runs one program at a time.
type Machine struct {
	// limit is the highest frame pointer that may run without the machine's
	// attention. Calls test it for room, and jumps too, so that setting it to
	// zero stops any loop.
	limit      atomic.Int64
	pc, fp     object.Word
	spaces     *arena.Spaces
	entries    object.Word // a table of the first instruction of each closure shape
	natives    []Native
	tables     *table.Tables
	tableShape object.Word
	args       [3]object.Word

	selections *[selections]selection
	classes    classes

	heap      *heap.Heap
	collector *gc.Collector
	bind      Binder
	fuse      bool
	native    *native.Compiler // nil if all code is interpreted
	asked     *fault.Fault     // of the instruction that native code last left to Go

	stack      arena.Region
	code       arena.Region
	entryTable arena.Region
	sites      []site // one for each instruction in code
	maxFrame   object.Word
	standards  map[bytecode.StandardRef]fast.Standard

	functions  []*function
	codePool   arena.Pool // of instructions
	nativePool arena.Pool // of indexes into natives
	unloading  unloading

	// Lists makes and operates the heap's lists.
	Lists *list.Lists
	// Channels does the same for its channels.
	Channels *channel.Channels
	// Pause, if set, is called where the program can be saved: after RequestPause,
	// and when the context of the run has ended.
	Pause func()
	// Selected, if set before any code is loaded, is told of each use of a field. The
	// machine must not fuse.
	Selected func(in *bytecode.Proc, class *object.Shape, field string)
	// Amend, if set, may replace each fault before it is raised.
	Amend    func(*fault.Fault) *fault.Fault
	pauseDue atomic.Bool
	mirror   *mirror // once the program has been saved

	sampler   Sampler
	sampleDue atomic.Bool

	scheduling
	attentionDue atomic.Bool   // to the scheduler
	wakes        chan struct{} // end its idling

	ctx         context.Context
	errorRecord *object.Shape
	caught      trace       // the trace of what library code last caught
	tracing     object.Word // 1 if that has frames, for native code to test
}

const (
	codeSize    = 2 << 30 // so that any distance in it fits an Instr.J
	selections  = 4096
	entriesSize = (object.MaxShape + 1) * object.WordSize
)

// A run starts as if by this call, and so returns to the Halt.
var startCode = [...]fast.Instr{{Op: fast.Call, B: object.WordSize}, {Op: fast.Halt}}

// New returns a machine that runs on the heap. Without fuse it runs bytecode
// as it stands, which is for testing the fused form against.
func New(h *heap.Heap, collector *gc.Collector, tables *table.Tables, bind Binder, fuse bool) (*Machine, error) {
	m := &Machine{ctx: context.Background(), heap: h, spaces: h.Spaces, collector: collector, bind: bind, fuse: fuse}
	var errs [3]error
	m.stack, errs[0] = arena.Reserve(arena.Afford(int(min(maxStack, system.Container()/4)), 12))
	m.code, errs[1] = arena.Reserve(arena.Afford(codeSize, 32))
	m.entryTable, errs[2] = arena.Reserve(arena.Afford(entriesSize, 128))
	if err := errors.Join(errs[:]...); err != nil {
		m.Close()
		return nil, err
	}
	m.selections = new([selections]selection)
	m.entries = m.entryTable.Base
	m.tables, m.tableShape = tables, object.Word(tables.Shape().ID)
	m.Lists = list.New(h, collector)
	m.Channels, m.wakes = channel.New(h, m.Lists), make(chan struct{}, 1)
	m.addSubscripts()
	m.standards = map[bytecode.StandardRef]fast.Standard{}
	m.errorRecord = h.Spaces.Shapes.Structure(ErrorRecord)
	h.Link = m.linkStored
	collector.AddRoots(func(youngOnly bool, visit func(*object.Word)) {
		if m.visitStack(youngOnly, visit); m.givesPointer {
			visit(&m.result)
		}
	})
	m.watchShapes()
	return m, fault.Try(func() {
		m.install(nil, &fast.Translation{Code: startCode[:], Sites: make([]fast.Site, len(startCode))})
	})
}

// Close gives the machine's memory back.
func (m *Machine) Close() {
	m.native.Close()
	m.stack.Free()
	m.code.Free()
	m.entryTable.Free()
}

// Load verifies and loads a procedure, and returns a closure of it with the
// captured values. The closure is valid until the next collection, and the code
// stays loaded while anything reaches a closure of it.
func (m *Machine) Load(p *bytecode.Proc, captured ...object.Word) (closure object.Word, err error) {
	defer fault.Catch(&err)
	if len(captured) != len(p.Captures) {
		return object.Nil, errors.New("invalid code: it is a procedure that needs its surroundings, and not a program")
	}
	shape, err := m.link(p, false)
	if err != nil {
		return object.Nil, err
	}
	return m.heap.MakeWith(shape, captured...), nil
}

// Run calls a closure, which must be of a type that takes the arguments, and
// returns its result. The error is an *Error if the program raised something
// and did not catch it or if ctx ended, and an Exit if the program stopped
// itself.
func (m *Machine) Run(ctx context.Context, closure object.Word, args ...object.Word) (object.Word, error) {
	return m.start(ctx, func() { m.enter(closure, args) })
}

// firstFrame returns the frame pointer of the oldest call.
func (m *Machine) firstFrame() object.Word { return m.stack.Base + object.WordSize }

// enter makes a call of a closure the only one on the stack.
func (m *Machine) enter(closure object.Word, args []object.Word) {
	*m.stack.Base.At() = closure
	frame := m.firstFrame().Words(len(args) + 1)
	frame[copy(frame, args)] = m.code.Base
	m.fp, m.pc = m.firstFrame(), *m.entry(shapeOf(closure))
}

// start has prepare fill the stack, and runs it.
func (m *Machine) start(ctx context.Context, prepare func()) (_ object.Word, err error) {
	m.ctx = ctx
	defer func() {
		err = m.endTasks(err)
		m.fp, m.ctx = 0, context.Background()
		m.keepTrace(trace{})
		m.stack.Release(m.stack.Base + 1<<20)
	}()
	if !m.makeRoom(m.firstFrame()) {
		return object.Nil, errors.New("there is no memory for the stack")
	}
	if err := fault.Try(prepare); err != nil {
		return object.Nil, err
	}
	defer context.AfterFunc(ctx, func() { m.limit.Store(0) })()
	for {
		thrown := fault.Try(m.run)
		if thrown == nil {
			return *m.stack.Base.At(), nil
		}
		if ctx.Err() != nil && (thrown == context.Cause(ctx) || fault.Is(thrown, fault.IO) && fast.At(m.pc).IsCall()) {
			return object.Nil, m.stop(context.Cause(ctx))
		}
		if err := m.handle(thrown); err != nil {
			return object.Nil, err
		}
	}
}

// stop ends a run whose context has ended.
func (m *Machine) stop(cause error) error {
	if m.Pause != nil && m.canSave() && m.maySave() {
		m.ctx = context.Background()
		if err := fault.Try(m.Pause); err != nil {
			cause = fmt.Errorf("%w, and the run could not be saved: %w", cause, err)
		}
	}
	return m.newError(cause, m.trace())
}

// Context returns the context of the current run, for natives that wait.
func (m *Machine) Context() context.Context { return m.ctx }

// run runs the program until it halts or something is thrown.
func (m *Machine) run() {
	for jumped := true; ; {
		if jumped && m.fp > object.Word(m.limit.Load()) {
			m.attend(m.fp)
		}
		if jumped = m.fuse && m.interpretFused() || !m.fuse && m.interpret(); jumped {
			continue
		}
		in := fast.At(m.pc)
		if in.Op == fast.Halt {
			if jumped = m.scheduler != nil && m.nextTask(); jumped {
				continue
			}
			return
		}
		var f *fault.Fault
		if in.Op == fast.Hot {
			f = m.runNative(in)
		} else {
			f = m.assist(in)
		}
		if f != nil {
			if err := m.handle(f); err != nil {
				fault.Throw(err)
			}
		}
		// A handler can lie before its raise, and so make a loop with no jump.
		jumped = f != nil || in.Op == fast.Raise
	}
}
