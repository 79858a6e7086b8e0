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

// A listView is a list with its ends.
type listView struct {
	obj, first, end, length *ir.Value
	pointers                bool // whether the elements are
}

func endsAt(xs *ir.Value, offset int64) flow.Address {
	return flow.Address{Class: listEnds, Base: xs, Offset: offset}
}

func (l *lowerer) view() listView {
	xs := l.int(l.in.B)
	first, end := l.Load(endsAt(xs, list.First), false), l.Load(endsAt(xs, list.End), false)
	return listView{xs, first, end, l.Int(ir.Sub, end, first), l.valueType().IsPointer()}
}

func (l *lowerer) isOpen(xs listView) flow.Test { return l.isZero(l.fixed(xs.obj, list.Open)).Not() }

func (l *lowerer) list(op fast.Op) {
	xs := l.view()
	subscripted := func() flow.Address {
		i := l.IntK(ir.Sub, l.int(l.in.C), 1)
		l.require(below(i, xs.length))
		return l.slotOf(xs.obj, l.Int(ir.Add, xs.first, i), noEdge)
	}
	switch l.require(l.isOpen(xs)); op {
	case fast.Size:
		l.give(xs.length)
	case fast.SizeUpTo:
		l.give(l.smaller(xs.length, l.int(l.in.C)))
	case fast.ListHas, fast.ListVisit:
		l.give(l.Bool(below(l.IntK(ir.Sub, l.int(l.in.C), 1), xs.length)))
	case fast.ListGet:
		l.give(l.element(xs, subscripted()))
	case fast.ListSet:
		l.require(l.lacks(xs.obj, object.Watched))
		l.assign(l.changeable(subscripted()), l.word(l.in.D), xs.pointers)
	}
}

// moveEnd adds to the end of a list, and takes as much from its room.
func (l *lowerer) moveEnd(xs listView, by int64) {
	room := l.Load(endsAt(xs.obj, list.Room), false)
	l.Store(endsAt(xs.obj, list.End), l.IntK(ir.Add, xs.end, by))
	l.Initialise(endsAt(xs.obj, list.Room), l.IntK(ir.Sub, room, by))
	l.Initialise(endsAt(xs.obj, list.First), xs.first)
}

func (l *lowerer) append() {
	xs := l.view()
	l.require(l.isWritable(xs.obj))
	// The lease stops at the end of a ring, but an open list may wrap round, and so overdraw it.
	l.either(l.isPositive(l.Load(endsAt(xs.obj, list.Room), false)), func() {}, func() {
		ring := l.ringOf(xs.obj)
		l.require(l.isOpen(xs))
		l.require(l.isPositive(ring))
		l.require(l.holds(ring, xs.length))
	})
	l.assign(l.changeable(l.slotOf(xs.obj, xs.end, noEdge)), l.word(l.in.C), xs.pointers)
	l.moveEnd(xs, 1)
}

// take translates pop.first, or pop. It leaves to Go the element with which a page goes.
func (l *lowerer) take(first bool) {
	xs := l.view()
	l.require(l.isOpen(xs))
	l.require(l.isWritable(xs.obj))
	l.require(l.isPositive(xs.length))
	position, edge := l.IntK(ir.Sub, xs.end, 1), int64(0)
	if first {
		position, edge = xs.first, object.PageLen-1
	}
	slot := l.changeable(l.slotOf(xs.obj, position, edge))
	x := l.element(xs, slot)
	if xs.pointers || !first {
		l.Store(slot, l.Const(0))
	}
	if first {
		l.Store(endsAt(xs.obj, list.First), l.IntK(ir.Add, xs.first, 1))
	} else {
		l.moveEnd(xs, -1)
	}
	l.give(x)
}

// newList gives the list its first ring at once, which saves a call at the first append.
func (l *lowerer) newList(elem types.Type) {
	kind := l.Lists.Of(elem)
	size := len(kind.Shape().Slots)
	xs := l.claim(l.Const(int64(1+size+2+list.FirstRing)), 0)
	ring := l.IntK(ir.Add, xs, int64(fast.BodyOffset(size)))
	l.giveHeader(xs, kind.Shape().ID, l.Const(int64(size)))
	l.giveHeader(ring, kind.PageShape().ID, l.Const(list.FirstRing+1))
	for i := range list.FirstRing + 1 {
		l.Initialise(elementAt(classOf(listed, elem), ring, l.Const(int64(i))), l.Const(0))
	}
	for i := range size {
		switch a := (flow.Address{Base: xs, Offset: int64(fast.BodyOffset(i))}); a.Offset {
		case list.Ring:
			l.Initialise(a, ring)
		case list.Open:
			l.Initialise(a, l.Const(-1))
		case list.Room:
			l.Initialise(endsAt(xs, a.Offset), l.Const(list.FirstRing))
		case list.First, list.End:
			l.Initialise(endsAt(xs, a.Offset), l.Const(0))
		default:
			l.Initialise(a, l.Const(0))
		}
	}
	l.give(xs)
}

func (l *lowerer) element(xs listView, slot flow.Address) *ir.Value {
	if !xs.pointers {
		return l.Load(slot, l.valueType() == types.Real)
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

func (l *lowerer) ringOf(xs *ir.Value) (ring *ir.Value) {
	l.Apart(func() { ring = l.fixed(xs, list.Ring) })
	return ring
}

// noEdge is no slot of a page.
const noEdge = -1

// slotOf returns the slot of a position of a list, which in a page must not be the edge. It serves
// only rings, if the instruction has met nothing else and can still learn better.
func (l *lowerer) slotOf(xs, position *ir.Value, edge int64) flow.Address {
	ring := l.ringOf(xs)
	short := func() {
		mask := l.maskOf(ring)
		l.locate(ring, l.Int(ir.And, position, mask))
	}
	long := func() {
		l.require(l.isZero(ring))
		sections := l.fixed(xs, list.Sections)
		mask := l.maskOf(sections)
		section, page, slot := l.split(l.IntK(ir.Add, position, list.Bias))
		if edge != noEdge {
			l.require(equal(slot, l.Const(edge)).Not())
		}
		l.locate(l.partOf(l.partOf(sections, l.Int(ir.And, section, mask), object.SectionLen), page, object.PageLen), slot)
	}
	if l.in.Took(fast.ByPage) || l.slow != nil {
		l.either(l.isPositive(ring), short, long)
	} else {
		short()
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
