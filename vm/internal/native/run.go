package native

import (
	"unsafe"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// A context is what Go and native code tell each other, through the routines in assembly.
//
// To Go's runtime, native code is part of enter, which it can neither preempt nor unwind. But
// it need not: whenever native code wants Go, it goes back to Go's stack and enter calls
// serve, like any other function. That is where the goroutine is preempted, its stack is scanned
// or moved, and a fault is thrown. Fuel makes sure that this happens often.
type context struct {
	want       int64
	code       object.Word // to enter
	fp         object.Word // of the code that is running
	frameLimit object.Word
	// argument is the result, the number of the exit, or the instruction that Go is asked to carry out.
	argument object.Word
	askedFP  object.Word
	work     int64 // the fuel that has been used

	stackTop, stackPointer object.Word
	// Only the assembly uses these: how to go back into enter.
	goStack, goFrame, goBack, link uintptr

	ints, reals [32]object.Word // the registers at an exit
	compiler    *Compiler
	reads       *[]object.Word
}

// What native code may want.
const (
	wantReturn = iota
	wantExit
	wantAsk
)

// The marks that the assembly looks at.
const (
	unreadBit = 31
	hollow    = int64(object.Hollow)

	_ = -(object.Unread ^ 1<<unreadBit) // does not compile unless they are the same
)

// fuel is about how many of the interpreter's instructions native code does the work of before
// it calls on Go. They take some tens of microseconds, or a few milliseconds if each misses every cache.
//
//lint:ignore U1000 only the assembly uses it
const fuel = 1 << 16

func (x *context) address() int64 { return int64(uintptr(unsafe.Pointer(x))) }

// An Outcome is how a run of native code has ended.
type Outcome uint8

// The outcomes.
const (
	Left     Outcome = iota // for the instruction and the frame that Run gives
	Returned                // from the frame that it was given, with the result in place of the frame
	Stopped                 // since Carry said so
)

// Run runs the code of a Hot instruction in a frame.
func (c *Compiler) Run(hot *fast.Instr, fp object.Word) (how Outcome, in *fast.Instr, frame object.Word) {
	x := &c.context
	x.code, x.fp, x.frameLimit = hot.K, fp, min(object.Word(c.host.Limit.Load()), fp+stackSize)
	c.forgotten = false
	switch enter(x); x.want {
	case wantReturn:
		return Returned, nil, x.argument
	case wantAsk:
		return Stopped, nil, 0
	}
	c.Exits++
	e := c.exitTaken()
	for _, s := range e.saves {
		*(x.fp + object.Word(s.offset)).At() = x.read(s.from)
	}
	c.complain(e)
	return Left, e.at, x.fp + object.Word(e.offset)
}

func (x *context) read(p ir.Place) object.Word {
	switch p.Kind {
	case ir.IntRegister:
		return x.ints[p.N]
	case ir.RealRegister:
		return x.reals[p.N]
	case ir.Slot:
		return *(x.fp + object.Word(p.N)).At()
	}
	return object.Word(p.N)
}

// serve is called by enter, and reports whether native code is to go on.
//
//lint:ignore U1000 only the assembly uses it
func serve(x *context) bool {
	c := x.compiler
	if x.want == wantAsk {
		return c.host.Carry(fast.At(x.argument), x.askedFP) && !c.forgotten
	}
	switch e := c.exitTaken(); e.reason {
	case ir.NoFuel:
		return c.host.Limit.Load() != 0
	case ir.FirstRead, ir.FirstWrite:
		// To load an object again could throw, and the frames are not ready for that.
		obj := x.read(e.subject)
		if header := *obj.Header(); header.Is(object.Hollow) {
			return false
		} else if e.reason == ir.FirstWrite {
			c.host.Touch(obj)
			return true
		} else if header.Is(object.Unread) {
			c.host.Read(obj)
			return true
		}
	}
	return false
}
