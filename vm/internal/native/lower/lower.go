// Package lower translates the interpreter's instructions into the intermediate form.
//
// Each becomes the tests and the work of its usual case, as in the interpreter. When a test
// fails, native code leaves, and the interpreter runs that instruction from its start. So
// errors, traces and collections are all the interpreter's. Where an instruction is known to
// need Go often, the code asks Go to carry it out, and then goes on.
package lower

import (
	"sync/atomic"
	"unsafe"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/list"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// A World is what native code knows of its machine. It holds the addresses of these
// things, which Go does not move.
type World struct {
	Spaces *arena.Spaces
	Tables *table.Tables
	Lists  *list.Lists
	// Entries is a table of the first instruction of each closure shape.
	Entries object.Word
	// Bytes is the string that is the byte 0. The others follow, TinySize apart.
	Bytes object.Word
	// FrameLimit is the highest frame pointer that native code may make.
	FrameLimit *object.Word
	// Limit is the highest frame pointer that may run without the machine's attention.
	Limit *atomic.Int64
	// Tracing is 1 while the machine keeps a trace that a handler must discard.
	Tracing *object.Word

	ProcedureOf func(*fast.Instr) Procedure
	SiteOf      func(*fast.Instr) *fast.Site

	Lessons map[*fast.Instr]Lesson
	// Eager has instructions compiled even if they have never run.
	Eager bool
}

// A Procedure is one that is loaded.
type Procedure struct {
	*fast.Unit
	Entry   *fast.Instr
	Starts  fast.Starts
	Length  int
	Library bool
}

// A Lesson is what has been learnt about an instruction by running it.
type Lesson struct {
	// Misses counts the times that its usual case has been found too narrow.
	Misses int
	// Pinned keeps its tests where they are.
	Pinned bool
	// Sights lists the shapes that a selection has met, that have passed a class test, or that
	// a call has been compiled for.
	Sights []Sight
}

// A Sight is a shape, and the offset of a field in it.
type Sight struct {
	Shape  object.ShapeID
	Offset fast.Offset
}

// mostInstructions bounds one piece of native code. What lies beyond is interpreted.
const mostInstructions = 6000

type lowerer struct {
	*flow.Builder
	*World
	start *fast.Instr
	*activation

	count, inlined int // instructions so far
	// reach is the offset of the highest frame that a call makes, and extent that of the end of the highest in use.
	reach, extent int32

	in   *fast.Instr
	site *fast.Site
	slow *flow.Label // where a failed test goes, if not to the interpreter
}

// An activation is a procedure whose frame the code works in: its own, or one that is inlined.
type activation struct {
	Procedure
	fast.Layout
	base   int32 // of the frame, above the code's own
	region *region

	caller   *activation
	call     *fast.Instr
	returned flow.Label
}

// From translates the procedure or the loop that starts at a Hot instruction. It also
// returns the offset of the highest frame that the code makes.
func From(b *flow.Builder, w *World, start *fast.Instr) (f *ir.Func, reach int32) {
	var l *lowerer
	f = b.Build(func() bool {
		l = &lowerer{Builder: b, World: w, start: start}
		l.translate(reach)
		again := l.reach > reach
		reach = max(reach, l.reach)
		return again
	})
	f.Extent = l.extent
	return f, reach
}

func (l *lowerer) translate(reach int32) {
	l.activate(&activation{Procedure: l.ProcedureOf(l.start)})
	last := l.start.Target()
	if l.start == l.Entry {
		last = l.last()
	}
	if reach > 0 {
		// The interpreter finds out exactly which call lacks room.
		l.Begin(int64(l.start.Next().Address()), 0, false)
		l.Guard(atMost(l.IntK(ir.Add, l.Frame(), int64(reach)), l.Load(variable(l, flow.Fixed, l.FrameLimit), false)), ir.Routine)
	}
	if l.start == l.Entry && (reach > 0 || l.Length > smallProcedure) {
		l.begin(l.start)
		spend := l.Spend()
		defer func() { spend.K = int64(l.count) }()
	}
	l.walk(&region{first: l.start, last: last})
}

func (l *lowerer) activate(a *activation) {
	a.Layout, l.activation = fast.Layout{Params: a.Verified.Params}, a
	l.extent = max(l.extent, a.base+int32(a.Room(a.Verified.Slots)))
}

func (p Procedure) last() *fast.Instr {
	return fast.At(p.Entry.Address() + object.Word(p.Length-1)*fast.InstrSize)
}

// begin starts an instruction.
func (l *lowerer) begin(in *fast.Instr) {
	l.in, l.site, l.slow = in, l.SiteOf(in), nil
	l.Begin(int64(in.Address()), l.base, l.Lessons[in].Pinned)
	l.Keep(func(offset int32) bool {
		slot := fast.Offset(offset - l.base)
		return slot < 0 || slot == l.Link() || l.site.IsFilled(l.Index(slot))
	})
}

func (l *lowerer) instruction(in *fast.Instr) {
	l.begin(in)
	if l.count++; l.count > mostInstructions {
		l.Leave(ir.Routine)
		return
	}
	switch op := in.Own(); {
	case op == fast.Move:
		l.give(l.word(in.B))
	case op == fast.Const:
		l.give(l.As(l.Const(int64(in.K)), l.givesReal()))
	case op <= fast.StoreVar:
		l.variable(op)
	case op <= fast.Is:
		l.structure(op)
	case op <= fast.SetIndexPtr:
		l.index(op)
	case op <= fast.FillVector:
		l.allocate(op)
	case op <= fast.LessEqR:
		l.number(op)
	case op <= fast.Character:
		l.text(op)
	case op <= fast.ForNextByOne:
		l.jump(op)
	case op <= fast.Abort:
		l.control(op)
	case op <= fast.SetString:
		l.usually(func() { l.shortcut(op) })
	}
}

// usually builds the usual case of an instruction. If that has proved too narrow, Go
// carries out the others.
func (l *lowerer) usually(build func()) {
	l.orAsk(l.Lessons[l.in].Misses > 0 || l.in.Took(fast.ByGo), build)
}

func (l *lowerer) orAsk(general bool, build func()) {
	if !general {
		build()
		return
	}
	var done flow.Label
	l.slow = &flow.Label{Cold: true}
	build()
	if l.slow.Reached() {
		l.Jump(&done)
		l.Bind(l.slow)
		l.ask()
		l.Bind(&done)
	}
}

// require makes a test that the usual case must pass.
func (l *lowerer) require(t flow.Test) {
	if l.slow != nil {
		l.Branch(t.Not(), l.slow)
	} else {
		l.Guard(t, ir.Missed)
	}
}

// miss is for a way that is never the usual case.
func (l *lowerer) miss() {
	if l.slow != nil {
		l.Jump(l.slow)
	} else {
		l.Leave(ir.Missed)
	}
}

func (l *lowerer) ask() {
	l.Ask()
	l.Forget(l.base + int32(l.in.A))
}

// always has Go carry out the instruction. One that has never run leaves instead, so that a
// rare call does not make its loop give up what it holds.
func (l *lowerer) always() {
	if l.in.Took(fast.ByGo) || l.Eager {
		l.ask()
	} else {
		l.Leave(ir.Untried)
	}
}

// either builds two ways, of which the first is taken if the test holds.
func (l *lowerer) either(t flow.Test, ifHolds, otherwise func()) {
	var other, done flow.Label
	l.Branch(t.Not(), &other)
	ifHolds()
	l.Jump(&done)
	l.Bind(&other)
	otherwise()
	l.Bind(&done)
}

// isRealAt reports whether a slot holds a real before an instruction. That only chooses the
// kind of register, so it may be wrong about a slot that is not in use.
func (l *lowerer) isRealAt(site *fast.Site, slot fast.Offset) bool {
	i := l.Index(slot)
	return slot >= 0 && i < site.Stack.Depth && site.Stack.Tail(i+1).Type == types.Real
}

func (l *lowerer) givesReal() bool { return l.isRealAt(l.SiteOf(l.in.Next()), l.in.A) }

// word returns the value of a slot of any type, int that of one that is not a real, and real the rest.
func (l *lowerer) word(slot fast.Offset) *ir.Value {
	return l.Get(l.base+int32(slot), l.isRealAt(l.site, slot))
}

func (l *lowerer) int(slot fast.Offset) *ir.Value {
	return l.As(l.Get(l.base+int32(slot), false), false)
}

func (l *lowerer) real(slot fast.Offset) *ir.Value {
	return l.As(l.Get(l.base+int32(slot), true), true)
}

// give assigns the instruction's result.
func (l *lowerer) give(v *ir.Value) { l.Set(l.base+int32(l.in.A), v) }

// variable returns the address of a variable of Go's.
func variable[T any](l *lowerer, c flow.Class, p *T) flow.Address {
	return flow.Address{Class: c, Base: l.Const(int64(uintptr(unsafe.Pointer(p))))}
}

func equal(x, y *ir.Value) flow.Test  { return flow.Test{Cond: ir.Equal, X: x, Y: y} }
func less(x, y *ir.Value) flow.Test   { return flow.Test{Cond: ir.Less, X: x, Y: y} }
func atMost(x, y *ir.Value) flow.Test { return flow.Test{Cond: ir.NotGreater, X: x, Y: y} }
func below(x, y *ir.Value) flow.Test  { return flow.Test{Cond: ir.Below, X: x, Y: y} }

func (l *lowerer) isZero(x *ir.Value) flow.Test     { return equal(x, l.Const(0)) }
func (l *lowerer) isNegative(x *ir.Value) flow.Test { return less(x, l.Const(0)) }
func (l *lowerer) isPositive(x *ir.Value) flow.Test { return atMost(x, l.Const(0)).Not() }
