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
	op, byConstant, ofNatural := ir.Div, l.Quotient, l.NaturalQuotient
	if remainder {
		op, byConstant, ofNatural = ir.Rem, l.Remainder, l.NaturalRemainder
	}
	switch {
	case y.Op != ir.Const || y.K <= 0:
		l.require(l.isPositive(y))
		l.give(l.Partial(op, x, y))
	case l.Lessons[l.in].Misses > 0 || x.Op == ir.Const:
		l.give(byConstant(x, y.K))
	default:
		// Few programs divide negative numbers, and the others need no rounding toward zero.
		l.Guard(l.isNegative(x).Not(), ir.Missed)
		result := ofNatural(x, y.K)
		l.Assume(l.isNegative(result).Not())
		l.give(result)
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
		l.Guard(lessReal(l.real(in.B), l.realConst(0)).Not(), ir.Routine)
		l.give(l.Real(ir.Sqrt, l.real(in.B)))
	case fast.Truncate:
		l.give(l.truncate(l.real(in.B)))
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

func lessReal(x, y *ir.Value) flow.Test { return flow.Test{Cond: ir.LessReal, X: x, Y: y} }

func (l *lowerer) truncate(x *ir.Value) *ir.Value {
	l.Guard(lessReal(l.Real(ir.AbsReal, x), l.realConst(1<<63)), ir.Routine)
	return l.Partial(ir.Truncate, x)
}

func (l *lowerer) floor() {
	x := l.real(l.in.B)
	whole := l.truncate(x)
	l.give(l.Int(ir.Sub, whole, l.Bool(lessReal(x, l.Real(ir.Float, whole)))))
}

// extreme translates min and max of reals. It leaves NaNs, and zeros of two signs, to Go.
func (l *lowerer) extreme(least bool) {
	x, y := l.real(l.in.B), l.real(l.in.C)
	ifLess, otherwise := y, x
	if least {
		ifLess, otherwise = x, y
	}
	l.either(lessReal(x, y), func() { l.give(ifLess) }, func() {
		l.either(lessReal(y, x), func() {}, func() {
			l.require(flow.Test{Cond: ir.EqualReal, X: x, Y: y})
			l.require(equal(l.As(x, false), l.As(y, false)))
		})
		l.give(otherwise)
	})
}

func (l *lowerer) smaller(x, y *ir.Value) *ir.Value { return l.Select(less(x, y), x, y) }
