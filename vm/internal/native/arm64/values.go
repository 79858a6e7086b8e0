package arm64

import (
	"math/bits"

	"github.com/pvm/pvm/vm/internal/native/emit"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

var opcodes = [...]opcode{
	ir.Add: add, ir.Sub: sub, ir.Mul: multiply, ir.And: and, ir.Or: or, ir.Xor: xor,
	ir.ShiftLeft: shiftLeft, ir.ShiftRight: shiftRight, ir.ShiftSigned: shiftSigned,
	ir.MulHigh: mulHigh, ir.MulHighUnsigned: mulHighUnsigned, ir.Div: divide,
	ir.AddReal: addReal, ir.SubReal: subReal, ir.MulReal: mulReal, ir.DivReal: divReal,
	ir.NegReal: negReal, ir.AbsReal: absReal, ir.Sqrt: sqrtReal, ir.Truncate: realToInt,
}

// Compute implements emit.Assembler.
func (a *Assembler) Compute(v *ir.Value, fail emit.Label) {
	switch v.Op {
	case ir.Store:
		a.store(v)
	case ir.Cast, ir.Alias:
		a.Move(v.Place, v.Args[0].Place)
	case ir.Guard:
		a.Branch(v.Cond.Not(), v, fail)
	case ir.Spend:
		a.opConstant(sub|setFlags, fuel, fuel, v.K)
		a.jumpIf(negative, fail)
	case ir.Call, ir.CallSelf, ir.Ask:
		a.transfer(v)
	default:
		t := target(v)
		a.computeIn(register(t.N), v, fail)
		a.Move(v.Place, t)
	}
}

// target returns the register in which to work out a value: its own, or a scratch.
func target(v *ir.Value) ir.Place {
	switch inRegister := v.Place.Kind == ir.IntRegister || v.Place.Kind == ir.RealRegister; {
	case inRegister && (v.Exit == nil || !v.Exit.Reads(v.Place)):
		return v.Place
	case v.Real:
		return realPlace(firstReal)
	}
	return intPlace(first)
}

// Undo implements emit.Assembler. Nothing is overwritten that an exit needs.
func (a *Assembler) Undo(*ir.Value) {}

func (a *Assembler) computeIn(r register, v *ir.Value, fail emit.Label) {
	switch x := v.Args[0].Place; v.Op {
	case ir.Load:
		a.load(r, v)
	case ir.AddReal, ir.SubReal, ir.MulReal, ir.DivReal:
		a.op(opcodes[v.Op], r, a.real(x, firstReal), a.real(v.Args[1].Place, secondReal))
	case ir.NegReal, ir.AbsReal, ir.Sqrt, ir.Truncate:
		a.op(opcodes[v.Op], r, a.real(x, firstReal), 0)
	case ir.Float:
		a.op(intToReal, r, a.int(x, first), 0)
	case ir.Set:
		a.op(chooseOrOne|opcode(a.compare(v.Cond, v).not())<<12, r, zero, zero)
	case ir.Select:
		code := a.compare(v.Cond, v)
		a.op(choose|opcode(code)<<12, r, a.int(v.Args[2].Place, first), a.int(v.Args[3].Place, second))
	default:
		a.binary(r, v, a.int(x, first), fail)
	}
}

func (a *Assembler) binary(r register, v *ir.Value, x register, fail emit.Label) {
	op, y := opcodes[v.Op], v.Args[1].Place
	isSum := v.Op == ir.Add || v.Op == ir.Sub
	if isSum && v.Exit != nil {
		op |= setFlags
		defer a.jumpIf(overflow, fail)
	}
	switch isConstant := y.Kind == ir.Constant; {
	case isConstant && isSum:
		a.opConstant(op, r, x, y.N)
	case isConstant && ir.ShiftLeft <= v.Op && v.Op <= ir.ShiftSigned:
		a.shiftBy(op, r, x, y.N)
	case isConstant && ir.And <= v.Op && v.Op <= ir.Xor && a.logical(op, r, x, y.N):
	case v.Op == ir.Rem:
		y := a.int(y, second)
		a.op(divide, third, x, y)
		a.op(mulSubtract|opcode(x)<<10, r, third, y)
	case v.Op == ir.Mul && v.Exit != nil:
		// The product fits if its upper word is all the sign of its lower.
		y := a.int(y, second)
		a.op(mulHigh, third, x, y)
		a.op(multiply, r, x, y)
		a.op(sub|setFlags|secondSign, zero, third, r)
		a.jumpIf(equal.not(), fail)
	default:
		a.op(op, r, x, a.int(y, second))
	}
}

// base returns a register that holds a base plus any index, and leaves the second scratch free.
func (a *Assembler) base(args []*ir.Value, size uint8) register {
	base := a.int(args[0].Place, first)
	if len(args) == 1 {
		return base
	}
	a.op(add|opcode(bits.TrailingZeros8(size))<<10, first, base, a.int(args[1].Place, second))
	return first
}

func (a *Assembler) load(r register, v *ir.Value) {
	op := [...]opcode{1: load8, 4: load32, 8: load}[v.Size]
	if v.Real {
		op = loadReal
	}
	if len(v.Args) == 2 && v.K == 0 {
		a.accessIndexed(op, r, a.int(v.Args[0].Place, first), a.int(v.Args[1].Place, second))
	} else {
		a.access(op, r, a.base(v.Args, v.Size), v.K)
	}
}

func (a *Assembler) store(v *ir.Value) {
	base := a.base(v.Args[1:], v.Size)
	op, source := a.storing(v.Args[0].Place, second)
	if v.Size == 4 {
		op = store32
	}
	a.access(op, source, base, v.K)
}

// conditions holds the code for each even Cond. After a NaN, those for reals fail.
var conditions = [...]condition{
	ir.Equal: equal, ir.Less: notLess ^ 1, ir.Greater: greater, ir.Below: notBelow ^ 1, ir.Above: above,
	ir.EqualReal: equal, ir.LessReal: negative, ir.AtMostReal: above ^ 1,
	ir.Tagged: equal, ir.Unmarked: equal,
}

// compare sets the flags for a Cond of the arguments of v, and returns the code that tests them.
func (a *Assembler) compare(c ir.Cond, v *ir.Value) condition {
	x, y := v.Args[0].Place, v.Args[1].Place
	switch {
	case c.OfMemory():
		a.access(load32, first, a.int(x, first), v.K)
		if k := int64(uint32(y.N)); c&^1 == ir.Tagged {
			a.opConstant(sub|setFlags, zero, first, k)
		} else if !a.logical(testBits, zero, first, k) {
			a.set(second, k)
			a.op(testBits, zero, first, second)
		}
	case !c.OfInts():
		a.op(compareReal, 0, a.real(x, firstReal), a.real(y, secondReal))
	case y.Kind == ir.Constant:
		a.opConstant(sub|setFlags, zero, a.int(x, first), y.N)
	default:
		a.op(sub|setFlags, zero, a.int(x, first), a.int(y, second))
	}
	return conditions[c&^1] ^ condition(c&1)
}

// Branch implements emit.Assembler.
func (a *Assembler) Branch(c ir.Cond, v *ir.Value, to emit.Label) { a.jumpIf(a.compare(c, v), to) }
