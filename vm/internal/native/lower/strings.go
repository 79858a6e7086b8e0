package lower

import (
	"math"
	"math/bits"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

const (
	flatExtent = object.WordSize
	flatData   = 2 * object.WordSize
	viewBuffer = object.WordSize
	viewExtent = 2 * object.WordSize
	bufferData = (1 + object.BufferPrefix) * object.WordSize

	// longestCompared is the most words of two strings that native code compares.
	longestCompared = 32
)

var tinyShift = int64(bits.TrailingZeros(object.TinySize))

func (l *lowerer) text(op fast.Op) {
	switch op {
	case fast.EqString:
		l.usually(l.equalStrings)
	case fast.OrderStrings:
		l.usually(func() {
			// The tiny strings lie in the order of their texts.
			x, y := l.int(l.in.B), l.int(l.in.C)
			l.require(l.isTiny(x))
			l.require(l.isTiny(y))
			l.give(l.Int(ir.Sub, x, y))
		})
	case fast.Character:
		l.usually(func() { l.characterAt(l.int(l.in.B), l.int(l.in.C)) })
	case fast.Substring:
		if length := l.int(l.in.D); length == l.Const(1) {
			l.usually(func() { l.characterAt(l.int(l.in.B), l.int(l.in.C)) })
			return
		}
		fallthrough
	default:
		l.always()
	}
}

// isTiny returns the test of whether a string has under two bytes.
func (l *lowerer) isTiny(s *ir.Value) flow.Test {
	return atMost(s, l.Const(int64(l.Bytes+math.MaxUint8*object.TinySize)))
}

func (l *lowerer) isFlat(s *ir.Value) flow.Test {
	return equal(l.IntK(ir.ShiftRight, l.LoadPart(flow.Address{Base: s}, 4), 8), l.Const(int64(object.FlatShape)))
}

// extentOf takes no branch, so that it can leave a loop. Every string has at least two words.
func (l *lowerer) extentOf(s *ir.Value) *ir.Value {
	return l.Select(l.isFlat(s), l.fixed(s, flatExtent), l.fixed(s, viewExtent))
}

func (l *lowerer) giveByte(b *ir.Value) {
	s := l.Vouch(l.IntK(ir.Add, l.IntK(ir.ShiftLeft, b, tinyShift), int64(l.Bytes)))
	l.Assume(l.isTiny(s))
	l.give(s)
}

func (l *lowerer) characterAt(s, position *ir.Value) {
	extent, i := l.extentOf(s), l.IntK(ir.Sub, position, 1)
	data := l.Select(l.isFlat(s), l.IntK(ir.Add, s, flatData), l.IntK(ir.Add, l.fixed(s, viewBuffer), bufferData))
	chars := l.IntK(ir.ShiftRight, extent, 32)
	l.require(equal(chars, l.IntK(ir.And, extent, math.MaxUint32)))
	l.require(below(i, chars))
	l.giveByte(l.LoadPart(flow.Address{Base: data, Index: i}, 1))
}

// character translates the standard procedures of strings.
func (l *lowerer) character(op fast.Op) {
	x := l.int(l.in.B)
	switch op {
	case fast.Length:
		l.give(l.IntK(ir.ShiftRight, l.extentOf(x), 32))
		return
	case fast.Code:
		l.require(below(x, l.Const(0x80)))
		l.giveByte(x)
		return
	}
	l.require(l.isTiny(x))
	b := l.IntK(ir.ShiftSigned, l.IntK(ir.Sub, x, int64(l.Bytes)), tinyShift) // -1 for the empty string
	switch op {
	case fast.Decode:
		l.require(l.isNegative(b).Not())
		l.give(b)
	case fast.Letter:
		l.give(l.Bool(below(l.IntK(ir.Sub, l.IntK(ir.Or, b, 0x20), 'a'), l.Const(26))))
	case fast.Digit:
		l.give(l.Bool(below(l.IntK(ir.Sub, b, '0'), l.Const(10))))
	}
}

func (l *lowerer) equalStrings() {
	x, y := l.int(l.in.B), l.int(l.in.C)
	if l.Holds(l.isTiny(x)) || l.Holds(l.isTiny(y)) {
		l.give(l.Bool(equal(x, y)))
		return
	}
	var same, different, done flow.Label
	l.Branch(equal(x, y), &same)
	l.Branch(l.isTiny(x), &different)
	l.compareTexts(x, y, &different)
	for i, label := range [...]*flow.Label{&same, &different} {
		l.Bind(label)
		l.give(l.Const(int64(1 - i)))
		l.Jump(&done)
	}
	l.Bind(&done)
}

// compareTexts goes on if two strings are equal. A flat one is padded with zeros, so it can be
// compared by whole words, of which the first is its extent.
func (l *lowerer) compareTexts(x, y *ir.Value, different *flow.Label) {
	l.require(l.isFlat(x))
	l.require(l.isFlat(y))
	l.Branch(equal(l.fixed(x, flatExtent), l.fixed(y, flatExtent)).Not(), different)
	l.require(atMost(l.sizeOf(x), l.Const(longestCompared)))
	l.Set(counterSlot, l.sizeOf(x))
	loop := l.EnterShortLoop(counterSlot)
	i := l.Get(counterSlot, false)
	l.Branch(equal(l.Load(flow.Address{Base: x, Index: i}, false), l.Load(flow.Address{Base: y, Index: i}, false)).Not(), different)
	l.Set(counterSlot, l.IntK(ir.Sub, i, 1))
	l.Branch(less(l.Const(1), l.Get(counterSlot, false)), &loop.Header)
	l.LeaveLoop()
}
