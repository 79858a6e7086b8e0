package lower

import (
	"math/bits"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// The temporaries.
const (
	holderSlot = flow.Temporary + iota*object.WordSize
	indexSlot
	counterSlot
)

func (l *lowerer) lowerBound(v *ir.Value) *ir.Value { return l.lastWord(v) }

// usualBound is how far from 0 a lower bound may be, to be built into the code.
const usualBound = 1 << 16

func (l *lowerer) index(op fast.Op) {
	v, subscript := l.int(l.in.B), l.int(l.in.C)
	var element flow.Address
	switch lwb := int64(l.in.K); {
	case l.in.Took(fast.ByPage):
		i := l.Int(ir.Sub, subscript, l.lowerBound(v))
		l.either(l.holds(v, i), func() { l.locate(v, i) }, func() { l.locate(l.pageOf(v, subscript)) })
		holder, at := l.located()
		element = elementAt(0, holder, at)
		l.barrier(op, holder)
	case l.Lessons[l.in].Misses == 0 && -usualBound < lwb && lwb < usualBound:
		// One place in a program seldom meets two lower bounds. Then the load need not wait for it.
		l.Guard(equal(l.lowerBound(v), l.Const(lwb)), ir.Missed)
		l.Guard(l.holds(v, l.IntK(ir.Sub, subscript, lwb)), ir.Routine)
		element = flow.Address{Base: v, Index: subscript, Offset: (1 - lwb) * object.WordSize}
		l.Apart(func() { l.barrier(op, v) })
	default:
		element = elementAt(0, v, l.Int(ir.Sub, subscript, l.lowerBound(v)))
		l.Guard(l.holds(v, element.Index), ir.Missed)
		l.Apart(func() { l.barrier(op, v) })
	}
	if op == fast.Index || op == fast.IndexPtr {
		element.Class = classOf(elements, l.loadedType())
		l.fetch(element, op == fast.IndexPtr)
	} else {
		element.Class = classOf(elements, l.storedType())
		l.assign(element, l.word(l.in.A), op == fast.SetIndexPtr)
	}
}

func (l *lowerer) barrier(op fast.Op, v *ir.Value) {
	if op == fast.Index || op == fast.IndexPtr {
		l.read(v)
	} else {
		l.write(v)
	}
}

// locate notes where one way has found an element, and located returns that once the ways have met.
func (l *lowerer) locate(holder, i *ir.Value) {
	l.Set(holderSlot, holder)
	l.Set(indexSlot, i)
}

func (l *lowerer) located() (holder, i *ir.Value) {
	return l.Get(holderSlot, false), l.Get(indexSlot, false)
}

// pageOf returns the resident page of a paged vector that has an element, and its place there.
func (l *lowerer) pageOf(v, subscript *ir.Value) (page, at *ir.Value) {
	part := func(holder, i *ir.Value) *ir.Value {
		l.Guard(l.holds(holder, i), ir.Routine)
		part := l.Load(elementAt(flow.Fixed, holder, i), false)
		l.Guard(l.isPositive(part), ir.Routine)
		return part
	}
	book := l.bookOf(v)
	sections := l.fixed(book, int64(fast.BodyOffset(object.BookSections)))
	l.Guard(l.isPositive(sections), ir.Routine)
	i := l.Int(ir.Sub, subscript, l.fixed(book, int64(fast.BodyOffset(object.BookLowerBound))))
	l.Guard(l.isNegative(i).Not(), ir.Routine)
	section, number, at := l.split(i)
	page = part(part(sections, section), number)
	l.Guard(l.holds(page, at), ir.Routine)
	return page, at
}

// split returns the section, the page in that and the slot in that, of a position that is not negative.
func (l *lowerer) split(position *ir.Value) (section, page, slot *ir.Value) {
	number := l.NaturalQuotient(position, object.PageLen)
	return l.IntK(ir.ShiftRight, number, int64(bits.TrailingZeros(object.SectionLen))), l.IntK(ir.And, number, object.SectionLen-1),
		l.NaturalRemainder(position, object.PageLen)
}

func (l *lowerer) bookOf(v *ir.Value) *ir.Value {
	l.Guard(l.lacks(v, object.Paged).Not(), ir.Routine)
	book := l.fixed(v, object.WordSize)
	l.Guard(l.isPositive(book), ir.Routine)
	return book
}

// bound translates lwb, upb and size.
func (l *lowerer) bound(op fast.Op) {
	v := l.int(l.in.B)
	give := func(lwb, length *ir.Value) {
		switch op {
		case fast.Lwb:
			l.give(lwb)
		case fast.Upb:
			l.give(l.Int(ir.Add, lwb, l.IntK(ir.Sub, length, 1)))
		default:
			l.give(length)
		}
	}
	flat := func() { give(l.lowerBound(v), l.IntK(ir.Sub, l.sizeOf(v), 1)) }
	if l.slow == nil {
		l.require(l.lacks(v, object.Paged))
		flat()
		return
	}
	l.either(l.lacks(v, object.Paged), flat, func() {
		book := l.bookOf(v)
		give(l.fixed(book, int64(fast.BodyOffset(object.BookLowerBound))), l.fixed(book, int64(fast.BodyOffset(object.BookLen))))
	})
}

func (l *lowerer) newVector() {
	lwb, upb, x := l.int(l.in.B), l.int(l.in.B+object.WordSize), l.word(l.in.B+2*object.WordSize)
	l.require(atMost(lwb, upb))
	last := l.Int(ir.Sub, upb, lwb)
	l.require(below(last, l.Const(largestInLine)))
	size := l.IntK(ir.Add, last, 2)
	v := l.claim(l.IntK(ir.Add, size, 1), 0)
	l.giveHeader(v, object.ShapeID(l.in.K), size)
	l.Initialise(flow.Address{Base: v, Index: size}, lwb)
	l.countDown(last, func(i *ir.Value) { l.Initialise(elementAt(classOf(elements, l.storedType()), v, i), x) })
	l.give(v)
}

// countDown builds a short loop whose counter goes from a number that is not negative to 0.
func (l *lowerer) countDown(from *ir.Value, body func(i *ir.Value)) {
	l.Set(counterSlot, from)
	loop := l.EnterShortLoop(counterSlot)
	i := l.Get(counterSlot, false)
	body(i)
	l.Set(counterSlot, l.IntK(ir.Sub, i, 1))
	l.Branch(l.isNegative(l.Get(counterSlot, false)).Not(), &loop.Header)
	l.LeaveLoop()
}
