package lower

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/list"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// valueType returns the type of the elements of the instruction's list, or the values of its map.
func (l *lowerer) valueType() types.Type {
	stack := l.Verified.Stacks[l.site.PC]
	return stack.Tail(stack.Depth - int(l.in.N) + 1).Type.Elem()
}

func (l *lowerer) list(op fast.Op) {
	in, xs := l.in, l.int(l.in.B)
	endWord := flow.Address{Class: listEnds, Base: xs, Offset: list.End}
	roomWord := flow.Address{Class: listEnds, Base: xs, Offset: list.Room}
	first, end, room := l.fixed(xs, list.First), l.Load(endWord, false), l.Load(roomWord, false)
	length := l.Int(ir.Sub, end, first)
	if op == fast.Append {
		l.require(l.isPositive(room))
	} else {
		l.require(l.isZero(l.fixed(xs, list.Open)).Not())
	}
	grow := func(by int64) {
		l.Store(endWord, l.IntK(ir.Add, end, by))
		l.Initialise(roomWord, l.IntK(ir.Sub, room, by))
	}
	switch op {
	case fast.Size:
		l.give(length)
	case fast.SizeUpTo:
		l.give(l.smaller(length, l.int(in.C)))
	case fast.ListHas, fast.ListVisit:
		l.give(l.Bool(below(l.IntK(ir.Sub, l.int(in.C), 1), length)))
	case fast.ListGet:
		l.give(l.element(l.subscripted(xs, first, length)))
	case fast.ListSet:
		l.require(l.lacks(xs, object.Watched))
		l.assign(l.changeable(l.subscripted(xs, first, length)), l.word(in.D), in.HasPointers())
	case fast.Append:
		l.require(l.isWritable(xs))
		l.assign(l.changeable(l.slotOf(xs, end)), l.word(in.C), in.HasPointers())
		grow(1)
	case fast.Pop:
		l.require(l.isWritable(xs))
		l.require(l.isPositive(length))
		slot := l.changeable(l.slotOf(xs, l.IntK(ir.Sub, end, 1)))
		l.require(l.isZero(slot.Index).Not()) // a page goes with the element in its first slot
		x := l.element(slot)
		l.Store(slot, l.Const(0))
		grow(-1)
		l.give(x)
	}
}

func (l *lowerer) subscripted(xs, first, length *ir.Value) flow.Address {
	i := l.IntK(ir.Sub, l.int(l.in.C), 1)
	l.require(below(i, length))
	return l.slotOf(xs, l.Int(ir.Add, first, i))
}

func (l *lowerer) element(slot flow.Address) *ir.Value {
	if !l.in.HasPointers() {
		return l.Load(slot, l.givesReal())
	}
	x := l.Load(slot, false)
	l.require(l.isPositive(x))
	l.Assume(l.isZero(x).Not())
	return l.Vouch(x)
}

func (l *lowerer) changeable(slot flow.Address) flow.Address {
	l.require(l.isWritable(slot.Base))
	return slot
}

// slotOf returns the slot of a position of a list. It serves only short lists, or only long
// ones, if that is all that the instruction has met.
func (l *lowerer) slotOf(xs, position *ir.Value) flow.Address {
	var ring *ir.Value
	l.Apart(func() { ring = l.fixed(xs, list.Ring) })
	short := func() {
		mask := l.maskOf(ring)
		l.locate(ring, l.Int(ir.And, position, mask))
	}
	long := func() {
		var sections *ir.Value
		l.Apart(func() {
			l.require(l.isZero(ring))
			sections = l.fixed(xs, list.Sections)
		})
		mask := l.maskOf(sections)
		section, page, slot := l.split(l.IntK(ir.Add, position, list.Bias))
		l.locate(l.partOf(l.partOf(sections, l.Int(ir.And, section, mask), object.SectionLen), page, object.PageLen), slot)
	}
	switch byRing, byPage := l.in.Took(fast.ByRing), l.in.Took(fast.ByPage); {
	case byRing == byPage || l.Lessons[l.in].Misses > 0:
		l.either(l.isPositive(ring), short, long)
	case byRing:
		short()
	default:
		long()
	}
	holder, i := l.located()
	return elementAt(classOf(listed, l.valueType()), holder, i)
}

// maskOf returns what takes a number to a slot of a ring.
func (l *lowerer) maskOf(ring *ir.Value) (mask *ir.Value) {
	l.Apart(func() {
		l.require(l.isPositive(ring))
		l.require(l.isRead(ring))
		mask = l.IntK(ir.Sub, l.sizeOf(ring), 2)
		l.require(l.isNegative(mask).Not())
	})
	return mask
}

// partOf returns the section or the page in a slot of a part of a list.
func (l *lowerer) partOf(holder, i *ir.Value, length int64) *ir.Value {
	part := l.Load(elementAt(flow.Fixed, holder, i), false)
	l.require(l.isPositive(part))
	l.require(l.isRead(part))
	l.require(flow.Test{Cond: ir.Tagged, X: part, Y: l.Const(length + 1), Offset: 4})
	return part
}
