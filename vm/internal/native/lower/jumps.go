package lower

import (
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

var conditions = [...]ir.Cond{
	fast.Eq: ir.Equal, fast.Less: ir.Less, fast.LessEq: ir.NotGreater,
	fast.EqR: ir.EqualReal, fast.LessR: ir.LessReal, fast.LessEqR: ir.AtMostReal,
	fast.IfEq: ir.Equal, fast.IfNe: ir.NotEqual, fast.IfLess: ir.Less, fast.IfLessEq: ir.NotGreater,
	fast.IfEqK: ir.Equal, fast.IfNeK: ir.NotEqual, fast.IfLessK: ir.Less, fast.IfGreaterK: ir.Greater,
	fast.IfEqR: ir.EqualReal, fast.IfNeR: ir.NotEqualReal, fast.IfLessR: ir.LessReal, fast.IfNotLessR: ir.NotLessReal,
	fast.IfLessEqR: ir.AtMostReal, fast.IfNotLessEqR: ir.NotAtMostReal,
}

// comparison returns the test that an instruction makes of its slots B and C.
func (l *lowerer) comparison(op fast.Op) flow.Test {
	if cond := conditions[op]; !cond.OfInts() {
		return flow.Test{Cond: cond, X: l.real(l.in.B), Y: l.real(l.in.C)}
	}
	return flow.Test{Cond: conditions[op], X: l.int(l.in.B), Y: l.int(l.in.C)}
}

func (l *lowerer) jump(op fast.Op) {
	in := l.in
	if in.IsPoll() {
		l.Renew(limit)
		l.Guard(l.isZero(l.Load(variable(l, limit, l.Limit), false)).Not(), ir.Routine)
		return
	}
	switch to := l.labelOf(in.Target()); op {
	case fast.Jump:
		l.Jump(to)
	case fast.IfEqK, fast.IfNeK, fast.IfLessK, fast.IfGreaterK:
		if !l.choose() {
			l.Branch(flow.Test{Cond: conditions[op], X: l.int(in.B), Y: l.Const(int64(in.K))}, to)
		}
	case fast.IfIs:
		var no flow.Label
		l.testClass(to, &no)
		l.Bind(&no)
	case fast.IfIsnt:
		var yes flow.Label
		l.testClass(&yes, to)
		l.Bind(&yes)
	case fast.ForEnter:
		l.Branch(l.isWithin(l.int(in.B), l.step()).Not(), to)
	case fast.ForNext:
		l.advance(l.step(), to)
	case fast.ForNextByOne:
		l.advance(l.Const(1), to)
	default:
		l.Branch(l.comparison(op), to)
	}
}

func (l *lowerer) step() *ir.Value {
	step := l.int(l.in.B + 2*object.WordSize)
	l.Guard(l.isZero(step).Not(), ir.Routine)
	return step
}

// isWithin returns the test of whether a counter has not passed the loop's limit.
func (l *lowerer) isWithin(counter, step *ir.Value) flow.Test {
	limit := l.int(l.in.B + object.WordSize)
	if step.Op == ir.Const && step.K < 0 {
		return atMost(limit, counter)
	}
	// Inverting the bits of two ints reverses their order.
	down := l.IntK(ir.ShiftSigned, step, 63)
	return atMost(l.Int(ir.Xor, counter, down), l.Int(ir.Xor, limit, down))
}

func (l *lowerer) advance(step *ir.Value, body *flow.Label) {
	slot, counter := l.base+int32(l.in.B), l.int(l.in.B)
	next := l.Checked(ir.Add, counter, step)
	l.Set(slot, next)
	l.Branch(l.isWithin(next, step), body)
	l.Set(slot, counter)
}
