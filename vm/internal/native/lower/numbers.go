package lower

import (
	"math"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

var operations = [...]ir.Op{
	fast.Add: ir.Add, fast.AddK: ir.Add, fast.Sub: ir.Sub, fast.Mul: ir.Mul, fast.MulK: ir.Mul,
	fast.AddR: ir.AddReal, fast.AddRK: ir.AddReal, fast.SubR: ir.SubReal, fast.MulR: ir.MulReal, fast.MulRK: ir.MulReal,
	fast.And: ir.And, fast.AndK: ir.And, fast.Or: ir.Or, fast.Xor: ir.Xor, fast.XorK: ir.Xor,
	fast.ShiftLeft: ir.ShiftLeft, fast.ShiftLeftK: ir.ShiftLeft, fast.ShiftRight: ir.ShiftRight, fast.ShiftRightK: ir.ShiftRight,
}

func (l *lowerer) number(op fast.Op) {
	in, k := l.in, int64(l.in.K)
	switch op {
	case fast.Add, fast.Sub, fast.Mul:
		l.give(l.Checked(operations[op], l.int(in.B), l.int(in.C)))
	case fast.AddK, fast.MulK:
		l.give(l.Checked(operations[op], l.int(in.B), l.Const(k)))
	case fast.KSub:
		l.give(l.Checked(ir.Sub, l.Const(k), l.int(in.B)))
	case fast.Div, fast.Rem:
		l.orAsk(l.Lessons[in].Misses > 0, func() { l.divide(op == fast.Rem, l.int(in.C)) })
	case fast.DivK, fast.RemK:
		l.divide(op == fast.RemK, l.Const(k))
	case fast.DivPow2:
		l.divide(false, l.Const(1<<k))
	case fast.RemPow2:
		l.divide(true, l.Const(k+1))

	case fast.AddR, fast.SubR, fast.MulR:
		l.give(l.Real(operations[op], l.real(in.B), l.real(in.C)))
	case fast.AddRK, fast.MulRK:
		l.give(l.Real(operations[op], l.real(in.B), l.RealConst(k)))
	case fast.KSubR:
		l.give(l.Real(ir.SubReal, l.RealConst(k), l.real(in.B)))
	case fast.DivR:
		l.divideReal(l.real(in.C))
	case fast.DivRK:
		l.divideReal(l.RealConst(k))
	case fast.Float:
		l.give(l.Real(ir.Float, l.int(in.B)))

	case fast.XorK, fast.AndK, fast.ShiftLeftK, fast.ShiftRightK:
		if op == fast.XorK && k == math.MinInt64 && l.word(in.B).Real {
			l.give(l.Real(ir.NegReal, l.real(in.B)))
		} else {
			l.give(l.IntK(operations[op], l.int(in.B), k))
		}
	default:
		l.give(l.Bool(l.comparison(op)))
	}
}

func (l *lowerer) divide(remainder bool, y *ir.Value) {
	x := l.int(l.in.B)
	if y.Op == ir.Const && y.K > 0 && remainder {
		l.give(l.Remainder(x, y.K))
	} else if y.Op == ir.Const && y.K > 0 {
		l.give(l.Quotient(x, y.K))
	} else if l.require(l.isPositive(y)); remainder {
		l.give(l.Partial(ir.Rem, x, y))
	} else {
		l.give(l.Partial(ir.Div, x, y))
	}
}

func (l *lowerer) realConst(x float64) *ir.Value { return l.RealConst(int64(object.FromReal(x))) }

func (l *lowerer) divideReal(y *ir.Value) {
	x := l.real(l.in.B)
	if y.Op != ir.Const || object.Word(y.K).Real() == 0 {
		l.Guard(flow.Test{Cond: ir.NotEqualReal, X: y, Y: l.realConst(0)}, ir.Routine)
	} else if fraction, exponent := math.Frexp(object.Word(y.K).Real()); fraction == 0.5 && -1000 < exponent && exponent < 1000 {
		// The reciprocal of a power of two is exact, so the product is the very same real.
		l.give(l.Real(ir.MulReal, x, l.realConst(1/object.Word(y.K).Real())))
		return
	}
	l.give(l.Real(ir.DivReal, x, y))
}

// function translates the standard procedures of numbers.
func (l *lowerer) function(op fast.Op) {
	in := l.in
	switch op {
	case fast.Sqrt:
		l.Guard(flow.Test{Cond: ir.NotLessReal, X: l.real(in.B), Y: l.realConst(0)}, ir.Routine)
		l.give(l.Real(ir.Sqrt, l.real(in.B)))
	case fast.Truncate:
		l.Guard(flow.Test{Cond: ir.LessReal, X: l.Real(ir.AbsReal, l.real(in.B)), Y: l.realConst(1 << 63)}, ir.Routine)
		l.give(l.Partial(ir.Truncate, l.real(in.B)))
	case fast.AbsR:
		l.give(l.Real(ir.AbsReal, l.real(in.B)))
	case fast.Abs:
		x := l.int(in.B)
		l.give(l.Select(l.isNegative(x), l.Checked(ir.Sub, l.Const(0), x), x))
	case fast.Min:
		l.give(l.smaller(l.int(in.B), l.int(in.C)))
	case fast.Max:
		l.give(l.Select(less(l.int(in.B), l.int(in.C)), l.int(in.C), l.int(in.B)))
	case fast.ShiftLeft, fast.ShiftRight:
		l.require(below(l.int(in.C), l.Const(64)))
		fallthrough
	default:
		l.give(l.Int(operations[op], l.int(in.B), l.int(in.C)))
	}
}

func (l *lowerer) smaller(x, y *ir.Value) *ir.Value { return l.Select(less(x, y), x, y) }
