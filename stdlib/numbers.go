package stdlib

import (
	"math"
	"math/rand/v2"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

const (
	intToInt    = "proc( int -> int )"
	intsToInt   = "proc( int,int -> int )"
	realToInt   = "proc( real -> int )"
	realToReal  = "proc( real -> real )"
	realsToReal = "proc( real,real -> real )"
)

var numbers = []entry{
	{name: "maxint", help: "The largest int; 2147483647 in a classic file.", constant: &types.Number{Type: types.Int, Int: math.MaxInt64}},
	{name: "maxreal", help: "The largest real.", constant: &types.Number{Type: types.Real, Real: math.MaxFloat64}},
	{name: "epsilon", help: "The gap between 1.0 and the next real.", constant: &types.Number{Type: types.Real, Real: 0x1p-52}},
	{name: "pi", help: "The real nearest to π.", constant: &types.Number{Type: types.Real, Real: math.Pi}},

	realFunction("sin", "The sine of an angle in radians.", math.Sin),
	realFunction("cos", "The cosine of an angle in radians.", math.Cos),
	realFunction("atan", "The angle, in radians, that has this tangent.", math.Atan),
	realFunction("exp", "e to a power.", math.Exp),
	realFunction("ln", "The natural logarithm of a number above 0.", func(x float64) float64 {
		requireDomain(!(x <= 0), "ln", x)
		return math.Log(x)
	}),
	realFunction("sqrt", "The square root of a number that is not negative.", func(x float64) float64 {
		requireDomain(!(x < 0), "sqrt", x)
		return math.Sqrt(x)
	}),
	realFunction("rabs", "The magnitude of a real.", math.Abs),
	{name: "pow", help: "The first to the power of the second.", forms: []form{onReals(func(x, y float64) float64 {
		requireDomain(!(x < 0 && y != math.Trunc(y)) && !(x == 0 && y < 0), "that power", x)
		return math.Pow(x, y)
	})}},

	{name: "abs", help: "The magnitude.", forms: []form{
		{signature: intToInt, run: func(_ *Library, a []word) word {
			if a[0] == math.MinInt64 {
				fault.Throwf(fault.Overflow, "int overflow: the magnitude does not fit in 64 bits")
			}
			return max(a[0], -a[0])
		}},
		{signature: realToReal, run: func(_ *Library, a []word) word { return object.FromReal(math.Abs(a[0].Real())) }},
	}},
	{name: "float", help: "The real nearest to an int.", forms: []form{
		{signature: "proc( int -> real )", run: func(_ *Library, a []word) word { return object.FromReal(float64(a[0])) }},
	}},
	rounding("truncate", "Rounds toward zero.", math.Trunc),
	rounding("floor", "Rounds down.", math.Floor),
	rounding("round", "Rounds to the nearest int, halves away from zero.", math.Round),
	{name: "min", help: "The lesser.", forms: []form{onInts(func(x, y word) word { return min(x, y) }), onReals(math.Min)}},
	{name: "max", help: "The greater.", forms: []form{onInts(func(x, y word) word { return max(x, y) }), onReals(math.Max)}},

	{name: "b.and", help: "The bits set in both.", forms: []form{onInts(func(x, y word) word { return x & y })}},
	{name: "b.or", help: "The bits set in either.", forms: []form{onInts(func(x, y word) word { return x | y })}},
	{name: "b.xor", help: "The bits set in just one.", forms: []form{onInts(func(x, y word) word { return x ^ y })}},
	{name: "b.not", help: "The bits that are not set.", forms: []form{
		{signature: intToInt, run: func(_ *Library, a []word) word { return ^a[0] }},
	}},
	{name: "shift.l", help: "Shifts the first left by the second, losing the bits that fall off.", forms: []form{
		onInts(func(x, n word) word { return x << shiftCount(n) }),
	}},
	{name: "shift.r", help: "Shifts the first right by the second, bringing in zeros.", forms: []form{
		onInts(func(x, n word) word { return word(uint64(x) >> shiftCount(n)) }),
	}},

	{name: "random", help: "The number that follows this one in a fixed sequence of 31-bit numbers.", forms: []form{
		{signature: intToInt, run: func(_ *Library, a []word) word {
			t := uint64(a[0]) ^ uint64(a[0])>>13
			return word((t ^ t<<18) & math.MaxInt32)
		}},
	}},
	{name: "random.int", help: "An unpredictable int from the first to the second. It is not for secrets.", forms: []form{onInts(randomInt)}},
	{name: "fiddle.r", help: "The high and the low 32 bits of a real, as elements 1 and 2. Every nan gives the same.", forms: []form{
		{signature: "proc( real -> *cint )", run: func(l *Library, a []word) word {
			bits := uint64(a[0])
			if math.IsNaN(a[0].Real()) {
				// Which NaN a sum gives depends on the processor, and on the order in which a compiler
				// happens to put the operands. Nothing else can tell one from another.
				bits = 0xfff8 << 48
			}
			halves := l.heap.Vector(l.heap.Spaces.Shapes.Container("*cint"), 1, 2, word(bits>>32))
			*halves.Slot(1) = word(uint32(bits))
			return halves
		}},
	}},
}

func realFunction(name, help string, f func(float64) float64) entry {
	return entry{name: name, help: help, forms: []form{
		{signature: realToReal, run: func(_ *Library, a []word) word { return object.FromReal(f(a[0].Real())) }},
	}}
}

func rounding(name, help string, f func(float64) float64) entry {
	return entry{name: name, help: help, forms: []form{{signature: realToInt, run: func(_ *Library, a []word) word {
		x := f(a[0].Real())
		if !(-0x1p63 <= x && x < 0x1p63) {
			fault.Throwf(fault.Overflow, "int overflow: %s does not fit in 64 bits", show.AppendReal(nil, x))
		}
		return word(x)
	}}}}
}

func onInts(f func(x, y word) word) form {
	return form{signature: intsToInt, run: func(_ *Library, a []word) word { return f(a[0], a[1]) }}
}

func onReals(f func(x, y float64) float64) form {
	return form{signature: realsToReal, run: func(_ *Library, a []word) word { return object.FromReal(f(a[0].Real(), a[1].Real())) }}
}

func requireDomain(ok bool, function string, x float64) {
	if !ok {
		fault.Throwf(fault.Argument, "%s is not defined for %s", function, show.AppendReal(nil, x))
	}
}

func shiftCount(n word) uint64 {
	if n < 0 {
		fault.Throwf(fault.Argument, "cannot shift by %d places", n)
	}
	return uint64(n)
}

func randomInt(low, high word) word {
	if high < low {
		fault.Throwf(fault.Argument, "there is no int from %d to %d", low, high)
	}
	if span := uint64(high-low) + 1; span != 0 {
		return low + word(rand.Uint64N(span))
	}
	return word(rand.Uint64())
}
