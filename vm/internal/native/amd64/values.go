package amd64

import (
	"math"
	"math/bits"

	"github.com/pvm/pvm/vm/internal/native/emit"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

var opcodes = [...]opcode{
	ir.Add: add, ir.Sub: sub, ir.Mul: multiply, ir.And: and, ir.Or: or, ir.Xor: xor,
	ir.AddReal: addReal, ir.SubReal: subReal, ir.MulReal: mulReal, ir.DivReal: divReal,
}

// Compute implements emit.Assembler.
func (a *Assembler) Compute(v *ir.Value, fail emit.Label) {
	switch v.Op {
	case ir.Load:
		a.load(v)
	case ir.Store:
		if to := a.addressOf(v.Args[1:], v.K, v.Size); v.Size == 4 {
			a.op(store&^wide, a.inRegister(v.Args[0].Place, intPlace(rdx)), to)
		} else {
			a.store(to, v.Args[0].Place)
		}
	case ir.Add, ir.Sub, ir.Mul, ir.And, ir.Or, ir.Xor:
		a.binary(v, fail)
	case ir.ShiftLeft:
		a.shift(shiftLeft, v)
	case ir.ShiftRight:
		a.shift(shiftRight, v)
	case ir.ShiftSigned:
		a.shift(shiftSigned, v)
	case ir.MulHigh, ir.MulHighUnsigned, ir.Div, ir.Rem:
		a.double(v)
	case ir.AddReal, ir.SubReal, ir.MulReal, ir.DivReal:
		a.binaryReal(v)
	case ir.NegReal:
		a.signOf(v, xorReal, xor, math.MinInt64)
	case ir.AbsReal:
		a.signOf(v, andReal, and, math.MaxInt64)
	case ir.Sqrt, ir.Float, ir.Truncate:
		a.convert(v)
	case ir.Cast, ir.Alias:
		a.Move(v.Place, v.Args[0].Place)
	case ir.Set:
		a.truth(v)
	case ir.Select:
		a.choose(v)
	case ir.Guard:
		a.Branch(v.Cond.Not(), v, fail)
	case ir.Spend:
		a.opConstant(sub, reg(fuel), v.K)
		a.jumpIf(sign, fail)
	default:
		a.transfer(v)
	}
}

// target returns the register in which to work out a value: its own, or a scratch.
func target(v *ir.Value) ir.Place {
	switch {
	case isRegister(v.Place):
		return v.Place
	case v.Real:
		return realPlace(scratchReal)
	}
	return intPlace(rax)
}

// addressOf returns the memory at a base, and perhaps an index. It leaves rdx free.
func (a *Assembler) addressOf(args []*ir.Value, offset int64, size uint8) operand {
	o := memory(a.inRegister(args[0].Place, intPlace(rax)), int32(offset))
	if len(args) == 1 {
		return o
	}
	o.kind, o.index, o.scale = indexed, a.inRegister(args[1].Place, intPlace(rdx)), uint8(bits.TrailingZeros8(size))
	if o.index == rdx {
		a.op(lea, rax, o)
		return memory(rax, 0)
	}
	return o
}

func (a *Assembler) load(v *ir.Value) {
	op := [...]opcode{1: load8, 4: load32, 8: load}[v.Size]
	if v.Real {
		op = loadReal
	}
	a.op(op, register(target(v).N), a.addressOf(v.Args, v.K, v.Size))
	a.Move(v.Place, target(v))
}

// apply encodes an operation of ints on a register and a place.
func (a *Assembler) apply(op opcode, r register, y ir.Place) {
	if op != multiply && isShort(y) {
		a.opConstant(op, reg(r), y.N)
	} else {
		a.op(op, r, a.operand(y))
	}
}

// operands returns the places of a value's two arguments, in the order that suits its own.
func operands(v *ir.Value) (x, y ir.Place) {
	x, y = v.Args[0].Place, v.Args[1].Place
	if y == v.Place && v.Op != ir.Sub && v.Op != ir.SubReal && v.Op != ir.DivReal {
		return y, x
	}
	return x, y
}

// isUndone reports whether a value overwrites an argument that its exit needs.
func isUndone(v *ir.Value) bool {
	x, y := operands(v)
	return (v.Op == ir.Add || v.Op == ir.Sub) && isRegister(v.Place) && x == v.Place && y != x && v.Exit.Reads(x)
}

// Undo implements emit.Assembler.
func (a *Assembler) Undo(v *ir.Value) {
	if v.Op != ir.Add && v.Op != ir.Sub || !isUndone(v) {
		return
	}
	x, y := operands(v)
	a.apply(add^sub^opcodes[v.Op], register(x.N), y)
}

func (a *Assembler) binary(v *ir.Value, fail emit.Label) {
	x, y := operands(v)
	t := target(v)
	if t == y && t != x || v.Exit != nil && v.Exit.Reads(t) && !isUndone(v) {
		t = intPlace(rax)
	}
	switch r, copies := register(t.N), t != x && x.Kind == ir.IntRegister && v.Exit == nil; {
	case v.Op == ir.Add && copies && isShort(y):
		a.op(lea, r, memory(register(x.N), int32(y.N)))
	case v.Op == ir.Add && copies && y.Kind == ir.IntRegister:
		a.op(lea, r, operand{kind: indexed, base: register(x.N), index: register(y.N)})
	case v.Op == ir.Mul && isShort(y) && x.Kind != ir.Constant:
		a.op(multiplyBy, r, a.operand(x))
		a.text.Put32(uint32(y.N))
	case v.Op == ir.And && y == ir.Place{Kind: ir.Constant, N: math.MaxUint32}:
		a.op(load32, r, a.operand(x))
	default:
		a.Move(t, x)
		a.apply(opcodes[v.Op], r, y)
	}
	if v.Exit != nil {
		a.jumpIf(overflow, fail)
	}
	a.Move(v.Place, t)
}

func (a *Assembler) shift(number register, v *ir.Value) {
	x, count, t := v.Args[0].Place, v.Args[1].Place, target(v)
	if count.Kind == ir.Constant {
		a.Move(t, x)
		a.op(shiftBy, number, a.operand(t))
		a.bytes(byte(count.N & 63))
	} else {
		// The count must be in rcx, which may hold something else.
		t = intPlace(rax)
		a.Move(t, x)
		a.op(load, rdx, reg(rcx))
		a.Move(intPlace(rcx), count)
		a.op(shiftByCount, number, reg(rax))
		a.op(load, rcx, reg(rdx))
	}
	a.Move(v.Place, t)
}

// double encodes the operations that use rdx and rax as one number.
func (a *Assembler) double(v *ir.Value) {
	a.Move(intPlace(rax), v.Args[0].Place)
	if v.Op == ir.Div || v.Op == ir.Rem {
		a.bytes(0x48, 0x99) // extends the sign into rdx
	}
	number := [...]register{ir.MulHigh: mulSigned, ir.MulHighUnsigned: mulUnsigned, ir.Div: divideWide, ir.Rem: divideWide}[v.Op]
	if a.op(unary, number, a.operand(v.Args[1].Place)); v.Op == ir.Div {
		a.Move(v.Place, intPlace(rax))
	} else {
		a.Move(v.Place, intPlace(rdx))
	}
}

func (a *Assembler) binaryReal(v *ir.Value) {
	x, y := operands(v)
	t := target(v)
	if t == y && t != x {
		t = realPlace(scratchReal)
	}
	a.Move(t, x)
	a.op(opcodes[v.Op], register(t.N), a.operand(y))
	a.Move(v.Place, t)
}

// signOf applies a mask to the bits of a real.
func (a *Assembler) signOf(v *ir.Value, ofReals, ofInts opcode, mask int64) {
	k := ir.Place{Kind: ir.Constant, N: mask}
	if isRegister(v.Place) {
		a.Move(v.Place, v.Args[0].Place)
		a.op(ofReals, register(v.Place.N), reg(a.inRegister(k, realPlace(scratchReal))))
		return
	}
	a.Move(intPlace(rax), v.Args[0].Place)
	a.apply(ofInts, rax, k)
	a.Move(v.Place, intPlace(rax))
}

func (a *Assembler) convert(v *ir.Value) {
	x, t := v.Args[0].Place, target(v)
	// An instruction that writes half of a register waits for whatever last wrote the whole.
	if v.Real && t != x {
		a.op(xorReal, register(t.N), a.operand(t))
	}
	a.op([...]opcode{ir.Sqrt: sqrtReal, ir.Float: intToReal, ir.Truncate: realToInt}[v.Op], register(t.N), a.operand(x))
	a.Move(v.Place, t)
}
