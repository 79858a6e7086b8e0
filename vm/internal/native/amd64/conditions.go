package amd64

import (
	"github.com/pvm/pvm/vm/internal/native/emit"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// conditions holds the code for each even Cond. Two reals are compared the other way round,
// since a NaN sets the flags as if the first were below the second.
var conditions = [...]condition{
	ir.Equal: zero, ir.Less: less, ir.Greater: notGreater ^ 1, ir.Below: below, ir.Above: notAbove ^ 1,
	ir.EqualReal: zero, ir.LessReal: notAbove ^ 1, ir.AtMostReal: below ^ 1,
	ir.Tagged: zero, ir.Unmarked: zero,
}

// compare sets the flags for a Cond of the arguments of v, and returns the code that tests
// them. A NaN passes that for EqualReal, and must be looked for apart.
func (a *Assembler) compare(c ir.Cond, v *ir.Value) condition {
	x, y := v.Args[0].Place, v.Args[1].Place
	switch {
	case c.OfMemory():
		a.look(c&^1, memory(a.inRegister(x, intPlace(rax)), int32(v.K)), uint32(y.N))
	case !c.OfInts():
		a.op(compareReal, a.inRegister(y, realPlace(scratchReal)), a.operand(x))
	case x.Kind == ir.IntRegister && y == ir.Place{Kind: ir.Constant}:
		a.op(test, register(x.N), a.operand(x))
	case x.Kind == ir.Slot && isShort(y):
		a.opConstant(cmp, a.operand(x), y.N)
	default:
		a.apply(cmp, a.inRegister(x, intPlace(rax)), y)
	}
	return conditions[c&^1] ^ condition(c&1)
}

func (a *Assembler) look(c ir.Cond, at operand, bits uint32) {
	switch {
	case c == ir.Tagged:
		a.op(withInt32, register(cmp>>3&7), at)
		a.text.Put32(bits)
	case bits < 1<<8:
		a.op(unary8, testBits, at)
		a.bytes(byte(bits))
	default:
		a.op(unary32, testBits, at)
		a.text.Put32(bits)
	}
}

// Branch implements emit.Assembler.
func (a *Assembler) Branch(c ir.Cond, v *ir.Value, to emit.Label) {
	code, past := a.compare(c, v), a.text.NewLabel()
	switch c {
	case ir.EqualReal:
		a.jumpIf(unordered, past)
	case ir.NotEqualReal:
		a.jumpIf(unordered, to)
	}
	a.jumpIf(code, to)
	a.text.Bind(past)
}

func (a *Assembler) truth(v *ir.Value) {
	a.op(setIf|opcode(a.compare(v.Cond, v)), 0, reg(rax))
	switch v.Cond {
	case ir.EqualReal:
		a.op(setIf|opcode(unordered.not()), 0, reg(rdx))
		a.op(and, rax, reg(rdx))
	case ir.NotEqualReal:
		a.op(setIf|opcode(unordered), 0, reg(rdx))
		a.op(or, rax, reg(rdx))
	}
	a.op(load8, register(target(v).N), reg(rax))
	a.Move(v.Place, target(v))
}

func (a *Assembler) choose(v *ir.Value) {
	code, chosen, otherwise, t := a.compare(v.Cond, v), v.Args[2].Place, v.Args[3].Place, target(v)
	if t == chosen {
		code, chosen, otherwise = code.not(), otherwise, chosen
	}
	a.Move(t, otherwise)
	a.op(conditional|opcode(code), register(t.N), a.operand(chosen))
	a.Move(v.Place, t)
}
