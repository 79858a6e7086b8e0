// Package amd64 encodes the intermediate form for x86-64, with nothing newer than SSE2.
//
//	rbx            the frame pointer
//	r14            the fuel
//	rsp            a stack of return addresses, which is not Go's
//	rax rdx xmm15  scratch; rax also holds a result
//
// All the other registers are for values.
package amd64

import (
	"github.com/pvm/pvm/vm/internal/native/emit"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

const (
	frame       = rbx
	fuel        = r14
	scratchReal = register(15)
)

// Registers returns those that values may have.
func Registers() ir.Registers {
	return ir.Registers{
		Frame: int64(frame),
		Ints:  []int64{int64(rsi), int64(rdi), int64(r8), int64(r9), int64(r10), int64(r11), int64(r15), int64(r12), int64(r13), int64(rbp), int64(rcx)},
		Reals: []int64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14},
	}
}

// An Assembler is an emit.Assembler.
type Assembler struct {
	text                    emit.Text
	link                    emit.Link
	start, leave, read, ask emit.Label
	// The constants that are too wide for an instruction follow the code.
	constants []int64
	labels    map[int64]emit.Label
}

// New returns an Assembler for one piece of code.
func New(link emit.Link) *Assembler {
	a := &Assembler{link: link, labels: map[int64]emit.Label{}}
	a.start, a.leave, a.read, a.ask = a.text.NewLabel(), a.text.NewLabel(), a.text.NewLabel(), a.text.NewLabel()
	return a
}

// Text implements emit.Assembler.
func (a *Assembler) Text() *emit.Text { return &a.text }

// Start implements emit.Assembler.
func (a *Assembler) Start() { a.text.Bind(a.start) }

// Align implements emit.Assembler.
func (a *Assembler) Align() { a.pad(32) }

// Spare implements emit.Assembler.
func (a *Assembler) Spare() ir.Place { return intPlace(rax) }

func intPlace(r register) ir.Place  { return ir.Place{Kind: ir.IntRegister, N: int64(r)} }
func realPlace(r register) ir.Place { return ir.Place{Kind: ir.RealRegister, N: int64(r)} }

func isRegister(p ir.Place) bool { return p.Kind == ir.IntRegister || p.Kind == ir.RealRegister }
func isShort(p ir.Place) bool    { return p.Kind == ir.Constant && fits32(p.N) }

// operand returns any place as an operand.
func (a *Assembler) operand(p ir.Place) operand {
	switch p.Kind {
	case ir.Slot:
		return memory(frame, int32(p.N))
	case ir.Constant:
		if _, pooled := a.labels[p.N]; !pooled {
			a.labels[p.N], a.constants = a.text.NewLabel(), append(a.constants, p.N)
		}
		return operand{kind: labelled, label: a.labels[p.N]}
	}
	return reg(register(p.N))
}

// Move implements emit.Assembler. It leaves the flags alone.
func (a *Assembler) Move(to, from ir.Place) {
	switch r := register(to.N); {
	case to == from || to.Kind == ir.Nowhere:
	case to.Kind == ir.Slot:
		a.store(a.operand(to), from)
	case to.Kind == ir.IntRegister && from.Kind == ir.Constant:
		a.set(r, from.N)
	case to.Kind == ir.IntRegister && from.Kind == ir.RealRegister:
		a.op(realToBits, register(from.N), reg(r))
	case to.Kind == ir.IntRegister:
		a.op(load, r, a.operand(from))
	case from.Kind == ir.IntRegister:
		a.op(bitsToReal, r, a.operand(from))
	case from.Kind == ir.RealRegister:
		a.op(copyReal, r, a.operand(from))
	case from == ir.Place{Kind: ir.Constant}:
		a.op(xorReal, r, reg(r))
	default:
		a.op(loadReal, r, a.operand(from))
	}
}

func (a *Assembler) store(to operand, from ir.Place) {
	switch {
	case from.Kind == ir.RealRegister:
		a.op(storeReal, register(from.N), to)
	case isShort(from):
		a.op(storeInt, 0, to)
		a.text.Put32(uint32(from.N))
	default:
		a.op(store, a.inRegister(from, intPlace(rdx)), to)
	}
}

// inRegister returns a register, of the same kind as the scratch, that holds what a place does.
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
	a.op(lea, rdx, operand{kind: labelled, label: table})
	a.op(loadSigned, rax, operand{kind: indexed, base: rdx, index: a.inRegister(index, intPlace(rax)), scale: 2})
	a.op(add, rax, reg(rdx))
	a.op(indirect, jumpTo, reg(rax))
	a.pad(4)
	a.text.Bind(table)
	for _, l := range to {
		a.text.Refer(0, a.text.Position(table), l, 0)
	}
}

// Return implements emit.Assembler.
func (a *Assembler) Return(result ir.Place) {
	if result.Kind != ir.Nowhere {
		a.Move(intPlace(rax), result)
	}
	a.bytes(0xc3)
}

// transfer encodes Call, CallSelf and Ask.
func (a *Assembler) transfer(v *ir.Value) {
	if v.Op == ir.Ask {
		a.set(rsi, v.K)
		a.op(lea, rdi, memory(frame, v.Offset))
		a.call(a.ask)
		return
	}
	if v.Op == ir.Call {
		code := a.inRegister(v.Args[0].Place, intPlace(rax))
		a.opConstant(add, reg(frame), int64(v.Offset))
		a.op(indirect, callTo, reg(code))
	} else {
		a.opConstant(add, reg(frame), int64(v.Offset))
		a.call(a.start)
	}
	a.opConstant(sub, reg(frame), int64(v.Offset))
	a.Move(v.Place, intPlace(rax))
}

// Leave implements emit.Assembler.
func (a *Assembler) Leave(number int) {
	a.set(rax, int64(number))
	a.call(a.leave)
}

// LeaveToRead implements emit.Assembler.
func (a *Assembler) LeaveToRead(number int, obj ir.Place) {
	a.Move(realPlace(scratchReal), obj)
	a.set(rax, int64(number))
	a.call(a.read)
}

// Finish implements emit.Assembler.
func (a *Assembler) Finish() error {
	toGo := func(from emit.Label, routine int64) {
		if a.text.Bind(from); from != a.ask {
			a.apply(add, rax, ir.Place{Kind: ir.Constant, N: a.link.Unit})
		}
		a.set(rdx, a.link.Context)
		a.op(indirect, jumpTo, a.operand(ir.Place{Kind: ir.Constant, N: routine}))
	}
	toGo(a.leave, a.link.Leave)
	toGo(a.read, a.link.Read)
	toGo(a.ask, a.link.Ask)
	a.pad(8)
	for _, k := range a.constants {
		a.text.Bind(a.labels[k])
		a.text.Put64(uint64(k))
	}
	for _, u := range a.text.Uses {
		a.text.Fill(u, uint32(a.text.Position(u.To)-u.From))
	}
	return nil
}
