package fast

import (
	"math"
	"math/bits"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/memory/object"
)

const signBit object.Word = math.MinInt64

// compute translates arithmetic and the operations on strings.
func (t *translator) compute(op bytecode.Op) {
	switch op {
	case bytecode.NegInt:
		t.produce(Instr{Op: KSub, B: t.use(0)}, 1)
	case bytecode.NegReal:
		t.produce(Instr{Op: XorK, B: t.use(0), K: signBit}, 1)
	case bytecode.Not:
		t.produce(Instr{Op: XorK, B: t.use(0), K: 1}, 1)
	case bytecode.Float:
		t.produce(Instr{Op: Float, B: t.use(0)}, 1)
	case bytecode.Substring:
		if length, ok := t.constant(0); ok && length == 1 {
			t.produce(Instr{Op: Character, C: t.use(1), B: t.use(2)}, 3)
		} else {
			t.produce(Instr{Op: Substring, D: t.use(0), C: t.use(1), B: t.use(2)}, 3)
		}
	default:
		t.produce(t.binary(op), 2)
	}
}

// binary picks the form of a binary operator that suits its operands.
func (t *translator) binary(op bytecode.Op) Instr {
	if k, ok := t.constant(0); ok {
		if in, ok := withRightConstant(op, k); ok {
			in.B = t.use(1)
			return in
		}
	}
	forms := binaryForms[op]
	if k, ok := t.constant(1); ok && forms.leftConstant != 0 {
		return Instr{Op: forms.leftConstant, B: t.use(0), K: k}
	}
	return Instr{Op: forms.slots, C: t.use(0), B: t.use(1)}
}

var binaryForms = [...]struct{ slots, leftConstant Op }{
	bytecode.AddInt:  {Add, AddK},
	bytecode.SubInt:  {Sub, KSub},
	bytecode.MulInt:  {Mul, MulK},
	bytecode.DivInt:  {slots: Div},
	bytecode.RemInt:  {slots: Rem},
	bytecode.AddReal: {AddR, AddRK},
	bytecode.SubReal: {SubR, KSubR},
	bytecode.MulReal: {MulR, MulRK},
	bytecode.DivReal: {slots: DivR},
	bytecode.Concat:  {slots: Concat},
}

func withRightConstant(op bytecode.Op, k object.Word) (in Instr, ok bool) {
	switch op {
	case bytecode.AddInt:
		return Instr{Op: AddK, K: k}, true
	case bytecode.SubInt:
		return Instr{Op: AddK, K: -k}, k != math.MinInt64
	case bytecode.MulInt:
		return Instr{Op: MulK, K: k}, true
	case bytecode.DivInt:
		if k > 0 && k&(k-1) == 0 {
			return Instr{Op: DivPow2, K: object.Word(bits.TrailingZeros64(uint64(k)))}, true
		}
		return Instr{Op: DivK, K: k}, k > 0
	case bytecode.RemInt:
		if k > 0 && k&(k-1) == 0 {
			return Instr{Op: RemPow2, K: k - 1}, true
		}
		return Instr{Op: RemK, K: k}, k > 0
	case bytecode.AddReal:
		return Instr{Op: AddRK, K: k}, true
	case bytecode.SubReal:
		return Instr{Op: AddRK, K: k ^ signBit}, true
	case bytecode.MulReal:
		return Instr{Op: MulRK, K: k}, true
	case bytecode.DivReal:
		return Instr{Op: DivRK, K: k}, k.Real() != 0
	}
	return in, false
}
