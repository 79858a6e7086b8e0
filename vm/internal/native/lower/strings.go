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
	default:
		if !l.in.Took(fast.ByGo) && !l.Eager {
			l.Leave(ir.Untried)
		} else if op == fast.Concat {
			l.orAsk(true, l.concatenate)
		} else {
			l.orAsk(l.Lessons[l.in].Misses > 0, l.substring)
		}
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

// narrow returns the address of the bytes of a string, and how many there are. Each must be a character.
func (l *lowerer) narrow(s *ir.Value) (data, length *ir.Value) {
	extent := l.extentOf(s)
	data = l.Select(l.isFlat(s), l.IntK(ir.Add, s, flatData), l.IntK(ir.Add, l.fixed(s, viewBuffer), bufferData))
	length = l.IntK(ir.ShiftRight, extent, 32)
	l.require(equal(length, l.bytesOf(extent)))
	return data, length
}

func (l *lowerer) bytesOf(extent *ir.Value) *ir.Value { return l.IntK(ir.And, extent, math.MaxUint32) }

func (l *lowerer) characterAt(s, position *ir.Value) {
	data, length := l.narrow(s)
	i := l.IntK(ir.Sub, position, 1)
	l.require(below(i, length))
	l.giveByte(l.LoadPart(flow.Address{Base: data, Index: i}, 1))
}

// newString returns a flat string of at least two bytes, and how many words those take. The
// caller must fill them, and may write to one more.
func (l *lowerer) newString(extent *ir.Value) (s, words *ir.Value) {
	words = l.IntK(ir.ShiftRight, l.IntK(ir.Add, l.bytesOf(extent), object.WordSize-1), 3)
	s = l.claim(l.IntK(ir.Add, words, 2), object.WordSize)
	l.giveHeader(s, object.FlatShape, l.IntK(ir.Add, words, 1))
	l.Initialise(flow.Address{Base: s, Offset: flatExtent}, extent)
	return s, words
}

// copyWords copies at least one word, to and from addresses that need not be those of words.
func (l *lowerer) copyWords(to, from, words *ir.Value) {
	l.countDown(l.IntK(ir.Sub, words, 1), func(i *ir.Value) {
		l.Initialise(flow.Address{Base: to, Index: i}, l.Load(flow.Address{Base: from, Index: i}, false))
	})
}

func (l *lowerer) substring() {
	data, length := l.narrow(l.int(l.in.B))
	start, n := l.IntK(ir.Sub, l.int(l.in.C), 1), l.int(l.in.D)
	l.require(below(length, start).Not())
	l.require(below(l.Int(ir.Sub, length, start), n).Not())
	l.require(atMost(n, l.Const(object.ShortString)))
	from := l.Int(ir.Add, data, start)
	l.either(less(n, l.Const(2)), func() {
		l.either(l.isZero(n), func() { l.giveByte(l.Const(-1)) }, func() { l.giveByte(l.LoadPart(flow.Address{Base: from}, 1)) })
	}, func() {
		s, words := l.newString(l.Int(ir.Or, l.IntK(ir.ShiftLeft, n, 32), n))
		// The last word is read so as to end where the text does, and shifted down over what comes before.
		last := l.Load(flow.Address{Base: l.Int(ir.Add, from, n), Offset: -object.WordSize}, false)
		spare := l.IntK(ir.And, l.IntK(ir.Mul, n, -8), 63)
		l.Initialise(flow.Address{Base: s, Index: words, Offset: flatExtent}, l.Int(ir.ShiftRight, last, spare))
		l.either(less(words, l.Const(2)), func() {}, func() { l.copyWords(l.IntK(ir.Add, s, flatData), from, l.IntK(ir.Sub, words, 1)) })
		l.give(s)
	})
}

func (l *lowerer) concatenate() {
	x, y := l.int(l.in.B), l.int(l.in.C)
	empty := l.Const(int64(l.Bytes - object.TinySize))
	var first, second, done flow.Label
	l.Branch(equal(x, empty), &second)
	l.Branch(equal(y, empty), &first)
	l.require(l.isFlat(x))
	l.require(l.isFlat(y))
	extent := l.Int(ir.Add, l.fixed(x, flatExtent), l.fixed(y, flatExtent))
	l.require(atMost(l.bytesOf(extent), l.Const(object.ShortString)))
	// Stray bytes at the join could come to form a character.
	l.require(equal(l.IntK(ir.And, l.fixed(y, flatData), 0xc0), l.Const(0x80)).Not())
	s, words := l.newString(extent)
	data := l.IntK(ir.Add, s, flatData)
	l.Initialise(flow.Address{Base: s, Index: words, Offset: flatExtent}, l.Const(0))
	l.copyWords(data, l.IntK(ir.Add, x, flatData), l.IntK(ir.Sub, l.sizeOf(x), 1))
	l.copyWords(l.Int(ir.Add, data, l.bytesOf(l.fixed(x, flatExtent))), l.IntK(ir.Add, y, flatData), l.IntK(ir.Sub, l.sizeOf(y), 1))
	l.give(s)
	for i, label := range [...]*flow.Label{&first, &second} {
		l.Jump(&done)
		l.Bind(label)
		l.give([...]*ir.Value{x, y}[i])
	}
	l.Bind(&done)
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
	l.countDown(l.IntK(ir.Sub, l.sizeOf(x), 2), func(i *ir.Value) {
		word := func(s *ir.Value) *ir.Value { return l.Load(flow.Address{Base: s, Index: i, Offset: flatData}, false) }
		l.Branch(equal(word(x), word(y)).Not(), different)
	})
}
