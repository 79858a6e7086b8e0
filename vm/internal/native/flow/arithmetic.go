package flow

import (
	"math/bits"

	"github.com/pvm/pvm/vm/internal/native/ir"
)

// As returns x in a register for reals, or in one for ints.
func (b *Builder) As(x *ir.Value, isReal bool) *ir.Value {
	switch {
	case x.Real == isReal:
		return x
	case x.Op == ir.Const:
		return b.constant(x.K, isReal)
	case x.Op == ir.Cast:
		return x.Args[0]
	}
	return b.compute(ir.Value{Op: ir.Cast, Real: isReal}, Fixed, 0, x)
}

// Real returns the result of an operation that gives a real.
func (b *Builder) Real(op ir.Op, args ...*ir.Value) *ir.Value {
	return b.compute(ir.Value{Op: op, Real: true}, Fixed, 0, args...)
}

// Partial returns the result of Div, Rem or Truncate, which stays after the tests that allow it.
func (b *Builder) Partial(op ir.Op, args ...*ir.Value) *ir.Value {
	return b.compute(ir.Value{Op: op}, Fixed, b.floor, args...)
}

// Int returns the result of an operation on two ints that cannot fail.
func (b *Builder) Int(op ir.Op, x, y *ir.Value) *ir.Value {
	if x.Op == ir.Const && commutes(op) {
		x, y = y, x
	}
	if y.Op == ir.Const {
		if simpler := b.withConstant(op, x, y.K); simpler != nil {
			return simpler
		}
	}
	return b.compute(ir.Value{Op: op}, Fixed, 0, x, y)
}

// IntK is Int with a constant on the right.
func (b *Builder) IntK(op ir.Op, x *ir.Value, k int64) *ir.Value { return b.Int(op, x, b.Const(k)) }

func commutes(op ir.Op) bool {
	return op == ir.Add || op == ir.Mul || op == ir.And || op == ir.Or || op == ir.Xor
}

// withConstant returns a simpler form of x op k, or nil.
func (b *Builder) withConstant(op ir.Op, x *ir.Value, k int64) *ir.Value {
	if x.Op == ir.Const {
		if result, _, ok := fold(op, x.K, k); ok {
			return b.Const(result)
		}
	}
	switch {
	case k == 0 && (op == ir.Add || op == ir.Xor || op == ir.ShiftLeft || op == ir.ShiftRight || op == ir.ShiftSigned):
		return x
	case op == ir.Mul && k > 0 && k&(k-1) == 0:
		return b.IntK(ir.ShiftLeft, x, int64(bits.TrailingZeros64(uint64(k))))
	case op == ir.Sub:
		return b.IntK(ir.Add, x, -k)
	case op == ir.Add && x.Op == ir.Add && x.Exit == nil && x.Args[1].Op == ir.Const:
		return b.IntK(ir.Add, x.Args[0], x.Args[1].K+k)
	case op == ir.Xor && k == 1 && x.Op == ir.Set && !x.Cond.OfMemory():
		return b.Bool(Test{Cond: x.Cond.Not(), X: x.Args[0], Y: x.Args[1]})
	}
	return nil
}

// fold returns x op y, wrapped around, and whether that is exact. It does not know every op.
func fold(op ir.Op, x, y int64) (result int64, exact, ok bool) {
	switch op {
	case ir.Add:
		return x + y, ((x+y)^x)&((x+y)^y) >= 0, true
	case ir.Sub:
		return x - y, (x^y)&(x^(x-y)) >= 0, true
	case ir.Mul:
		high, _ := bits.Mul64(uint64(x), uint64(y))
		return x * y, int64(high)-x>>63&y-y>>63&x == x*y>>63, true
	case ir.And:
		return x & y, true, true
	case ir.Or:
		return x | y, true, true
	case ir.Xor:
		return x ^ y, true, true
	case ir.ShiftLeft:
		return x << (y & 63), true, true
	case ir.ShiftRight:
		return int64(uint64(x) >> (y & 63)), true, true
	case ir.ShiftSigned:
		return x >> (y & 63), true, true
	}
	return 0, false, false
}

// Checked returns the result of Add, Sub or Mul, and leaves for the interpreter on overflow.
func (b *Builder) Checked(op ir.Op, x, y *ir.Value) *ir.Value {
	if x.Op == ir.Const && y.Op == ir.Const {
		if result, exact, _ := fold(op, x.K, y.K); exact {
			return b.Const(result)
		}
	} else if x.Op == ir.Const && commutes(op) {
		x, y = y, x
	}
	v := ir.Value{Op: op}
	e := b.expressionOf(&v, Fixed, x, y)
	e.checked = 1
	if k, ok := b.recall(e); ok {
		return k.value
	}
	made, _ := b.speculate(v, e, 0, ir.Routine, x, y)
	return made
}

// Quotient returns x div k, for k above 0, without dividing.
func (b *Builder) Quotient(x *ir.Value, k int64) *ir.Value {
	sign, width := b.IntK(ir.ShiftSigned, x, 63), int64(bits.Len64(uint64(k-1)))
	switch {
	case x.Op == ir.Const:
		return b.Const(x.K / k)
	case k == 1:
		return x
	case k&(k-1) == 0:
		// A shift rounds down, so a negative number is first raised by k - 1.
		return b.IntK(ir.ShiftSigned, b.Int(ir.Add, x, b.IntK(ir.ShiftRight, sign, 64-width)), width)
	}
	var floor *ir.Value
	if reciprocal := reciprocalOf(k); reciprocal&1 == 0 {
		floor = b.IntK(ir.ShiftSigned, b.IntK(ir.MulHigh, x, int64(reciprocal/2)), width-2)
	} else {
		floor = b.IntK(ir.ShiftSigned, b.Int(ir.Add, b.IntK(ir.MulHigh, x, int64(reciprocal)), x), width-1)
	}
	return b.Int(ir.Sub, floor, sign)
}

// NaturalQuotient is Quotient for an x that is not negative.
func (b *Builder) NaturalQuotient(x *ir.Value, k int64) *ir.Value {
	if x.Op == ir.Const {
		return b.Const(x.K / k)
	} else if k&(k-1) != 0 {
		x = b.IntK(ir.MulHighUnsigned, x, int64(reciprocalOf(k)))
	}
	return b.IntK(ir.ShiftRight, x, int64(bits.Len64(uint64(k))-1))
}

// NaturalRemainder is Remainder for an x that is not negative.
func (b *Builder) NaturalRemainder(x *ir.Value, k int64) *ir.Value {
	if k&(k-1) == 0 {
		return b.IntK(ir.And, x, k-1)
	}
	return b.Int(ir.Sub, x, b.IntK(ir.Mul, b.NaturalQuotient(x, k), k))
}

// reciprocalOf returns the first 64 significant bits of 1 / k, rounded up. Granlund and
// Montgomery showed that those are enough to divide any number of 63 bits exactly.
func reciprocalOf(k int64) uint64 {
	reciprocal, _ := bits.Div64(1<<(bits.Len64(uint64(k))-1), 0, uint64(k))
	return reciprocal + 1
}

// Remainder returns x rem k, for k above 0.
func (b *Builder) Remainder(x *ir.Value, k int64) *ir.Value {
	return b.Int(ir.Sub, x, b.IntK(ir.Mul, b.Quotient(x, k), k))
}
