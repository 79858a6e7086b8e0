package lang

import (
	"math"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
)

func intLiteral(n int64) *checked.Literal    { return &checked.Literal{Of: types.Int, Int: n} }
func realLiteral(x float64) *checked.Literal { return &checked.Literal{Of: types.Real, Real: x} }

// fold works out an operation on literals. It returns nil if an operand is no
// literal, or if the operation might raise, which must wait until it runs.
func fold(op bytecode.Op, first checked.Expr, rest []checked.Expr) *checked.Literal {
	a, ok := first.(*checked.Literal)
	b := a
	if ok && len(rest) > 0 {
		b, ok = rest[0].(*checked.Literal)
	}
	switch {
	case !ok:
	case op == bytecode.Not:
		return &checked.Literal{Of: types.Bool, Int: 1 - a.Int}
	case a.Of == types.Int:
		if n, ok := foldInt(op, a.Int, b.Int); ok {
			return intLiteral(n)
		}
	case a.Of == types.Real:
		if x := foldReal(op, a.Real, b.Real); !math.IsInf(x, 0) && !math.IsNaN(x) {
			return realLiteral(x)
		}
	}
	return nil
}

func foldInt(op bytecode.Op, a, b int64) (n int64, ok bool) {
	divisible := b != 0 && (a != math.MinInt64 || b != -1)
	switch {
	case op == bytecode.NegInt:
		return -a, a != math.MinInt64
	case op == bytecode.AddInt:
		return a + b, a+b > a == (b > 0)
	case op == bytecode.SubInt:
		return a - b, a-b < a == (b > 0)
	case op == bytecode.MulInt:
		return a * b, b == 0 || divisible && a*b/b == a
	case op == bytecode.DivInt && divisible:
		return a / b, true
	case op == bytecode.RemInt && divisible:
		return a % b, true
	}
	return 0, false
}

func foldReal(op bytecode.Op, a, b float64) float64 {
	switch op {
	case bytecode.NegReal:
		return -a
	case bytecode.AddReal:
		return a + b
	case bytecode.SubReal:
		return a - b
	case bytecode.MulReal:
		return a * b
	}
	return a / b
}
