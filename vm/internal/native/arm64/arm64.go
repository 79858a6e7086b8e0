// Package arm64 encodes the intermediate form for 64-bit Arm.
//
//	x19          the frame pointer
//	x20          the fuel
//	x22          a stack of return addresses; sp stays Go's
//	x15 x16 x17  scratch; x16 also holds a result
//	d30 d31      scratch
//
// The system's x18, Go's x27 to x29, and x21, which the routines in assembly use, are left alone.
package arm64

import (
	"github.com/pvm/pvm/vm/internal/native/emit"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

const (
	frame, fuel, returns  register = 19, 20, 22
	first, second, third  register = 16, 17, 15
	firstReal, secondReal register = 30, 31
)

// Registers returns those that values may have.
func Registers() ir.Registers {
	r := ir.Registers{Frame: int64(frame), Ints: []int64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 23, 24, 25, 26}}
	for n := range int64(firstReal) {
		r.Reals = append(r.Reals, n)
	}
	return r
}

// An Assembler is an emit.Assembler.
type Assembler struct {
	text                    emit.Text
	link                    emit.Link
	start, leave, read, ask emit.Label
}

// New returns an Assembler for one piece of code.
func New(link emit.Link) *Assembler {
	a := &Assembler{link: link}
	a.start, a.leave, a.read, a.ask = a.text.NewLabel(), a.text.NewLabel(), a.text.NewLabel(), a.text.NewLabel()
	return a
}

// Text implements emit.Assembler.
func (a *Assembler) Text() *emit.Text { return &a.text }

// Start implements emit.Assembler.
func (a *Assembler) Start() {
	a.text.Bind(a.start)
	a.push()
}

// Align implements emit.Assembler.
func (a *Assembler) Align() {
	const nothing = 0xd503201f
	for len(a.text.Bytes)%16 != 0 {
		a.text.Put32(nothing)
	}
}

// Spare implements emit.Assembler.
func (a *Assembler) Spare() ir.Place { return intPlace(first) }

func intPlace(r register) ir.Place  { return ir.Place{Kind: ir.IntRegister, N: int64(r)} }
func realPlace(r register) ir.Place { return ir.Place{Kind: ir.RealRegister, N: int64(r)} }

// Move implements emit.Assembler. It leaves the flags alone.
func (a *Assembler) Move(to, from ir.Place) {
	switch r, source := register(to.N), register(from.N); {
	case to == from || to.Kind == ir.Nowhere:
	case to.Kind == ir.Slot:
		op, source := a.storing(from, second)
		a.access(op, source, frame, to.N)
	case to.Kind == ir.RealRegister && from.Kind == ir.RealRegister:
		a.op(copyReal, r, source, 0)
	case to.Kind == ir.RealRegister && from.Kind == ir.Slot:
		a.access(loadReal, r, frame, from.N)
	case to.Kind == ir.RealRegister:
		a.op(bitsToReal, r, a.int(from, third), 0)
	case from.Kind == ir.Constant:
		a.set(r, from.N)
	case from.Kind == ir.Slot:
		a.access(load, r, frame, from.N)
	case from.Kind == ir.RealRegister:
		a.op(realToBits, r, source, 0)
	default:
		a.op(or, r, zero, source)
	}
}

// storing returns the instruction and the register with which to store what a place holds.
func (a *Assembler) storing(p ir.Place, scratch register) (opcode, register) {
	switch {
	case p.Kind == ir.RealRegister:
		return storeReal, register(p.N)
	case p == ir.Place{Kind: ir.Constant}:
		return store, zero
	}
	return store, a.int(p, scratch)
}

// int and real return a register that holds what a place does. They may use the third scratch too.
func (a *Assembler) int(p ir.Place, scratch register) register {
	return a.inRegister(p, intPlace(scratch))
}

func (a *Assembler) real(p ir.Place, scratch register) register {
	return a.inRegister(p, realPlace(scratch))
}

func (a *Assembler) inRegister(p, scratch ir.Place) register {
	if p.Kind == scratch.Kind {
		return register(p.N)
	}
	a.Move(scratch, p)
	return register(scratch.N)
}

// Switch implements emit.Assembler.
func (a *Assembler) Switch(index ir.Place, to []emit.Label) {
	table := a.text.NewLabel()
	a.addressOf(second, table)
	a.accessIndexed(loadSigned, first, second, a.int(index, first))
	a.op(add, first, first, second)
	a.op(jumpTo, 0, first, 0)
	a.text.Bind(table)
	for _, l := range to {
		a.text.Refer(0, a.text.Position(table), l, bytes)
	}
}

// Return implements emit.Assembler.
func (a *Assembler) Return(result ir.Place) {
	if result.Kind != ir.Nowhere {
		a.Move(intPlace(first), result)
	}
	a.pop()
	a.op(returnTo, 0, link, 0)
}

// transfer encodes Call, CallSelf and Ask.
func (a *Assembler) transfer(v *ir.Value) {
	if v.Op == ir.Ask {
		a.set(0, v.K)
		a.opConstant(add, 1, frame, int64(v.Offset))
		a.call(a.ask)
		return
	}
	if v.Op == ir.Call {
		code := a.int(v.Args[0].Place, first)
		a.opConstant(add, frame, frame, int64(v.Offset))
		a.op(callTo, 0, code, 0)
	} else {
		a.opConstant(add, frame, frame, int64(v.Offset))
		a.call(a.start)
	}
	a.opConstant(sub, frame, frame, int64(v.Offset))
	a.Move(v.Place, intPlace(first))
}

// Leave implements emit.Assembler.
func (a *Assembler) Leave(number int) {
	a.set(first, int64(number))
	a.call(a.leave)
}

// LeaveToRead implements emit.Assembler.
func (a *Assembler) LeaveToRead(number int, obj ir.Place) {
	a.Move(realPlace(secondReal), obj)
	a.set(first, int64(number))
	a.call(a.read)
}

// Finish implements emit.Assembler.
func (a *Assembler) Finish() error {
	toGo := func(from emit.Label, routine int64) {
		if a.text.Bind(from); from != a.ask {
			a.opConstant(add, first, first, a.link.Unit)
		}
		a.set(second, routine)
		a.op(jumpTo, 0, second, 0)
	}
	toGo(a.leave, a.link.Leave)
	toGo(a.read, a.link.Read)
	toGo(a.ask, a.link.Ask)
	return a.resolve()
}
