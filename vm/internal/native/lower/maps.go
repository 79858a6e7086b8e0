package lower

import (
	"math"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// present returns a pointer in a slot of a table, a map or an index, which must not be nil.
func (l *lowerer) present(holder *ir.Value, offset int64) *ir.Value {
	p := l.fixed(holder, offset)
	l.require(l.isZero(p).Not())
	return p
}

// value gives the instruction a value from an index.
func (l *lowerer) value(slot flow.Address, isPointer bool) {
	if !isPointer {
		l.give(l.Load(slot, l.givesReal()))
		return
	}
	x := l.Load(slot, false)
	l.require(l.isNegative(x).Not())
	l.give(l.Vouch(x))
}

// A windowed is an int key that lies in the window of an index.
type windowed struct {
	slot, marks flow.Address
	bit         *ir.Value // its number, in the word of marks
}

// inWindow finds a key, once insist has made sure of the tests that show it to be there.
func (l *lowerer) inWindow(index, key *ir.Value, c flow.Class, insist func(flow.Test)) windowed {
	values, marks := l.fixed(index, table.WindowValues), l.fixed(index, table.WindowMarks)
	i := l.Int(ir.Sub, key, l.fixed(index, table.WindowBase))
	insist(l.isZero(values).Not())
	insist(l.holds(values, i))
	return windowed{elementAt(c, values, i), elementAt(mapBooks, marks, l.IntK(ir.ShiftRight, i, 6)), l.IntK(ir.And, i, 63)}
}

// isThere returns 1 if the key is in the map, and otherwise 0.
func (l *lowerer) isThere(w windowed) *ir.Value {
	return l.IntK(ir.And, l.Int(ir.ShiftRight, l.Load(w.marks, false), w.bit), 1)
}

func (l *lowerer) putInWindow(m *ir.Value, w windowed, x *ir.Value, isPointer bool) {
	var done flow.Label
	l.assign(w.slot, x, isPointer)
	l.Branch(l.isZero(l.isThere(w)).Not(), &done)
	count := flow.Address{Class: mapBooks, Base: m, Offset: table.IntCount}
	l.Store(w.marks, l.Int(ir.Or, l.Load(w.marks, false), l.Int(ir.ShiftLeft, l.Const(1), w.bit)))
	l.Store(count, l.IntK(ir.Add, l.Load(count, false), 1))
	l.Bind(&done)
}

// table translates i.lookup, s.lookup and i.enter.
func (l *lowerer) table(op fast.Op) {
	key, t, c := l.int(l.in.B), l.int(l.in.C), classOf(mapped, types.Pntr)
	l.require(l.isZero(t).Not())
	l.require(l.hasShape(t, l.Tables.Shape().ID))
	switch op {
	case fast.LookupString:
		l.findString(l.present(t, table.StringIndex), key, c, func(slot flow.Address) { l.value(slot, true) }, func() { l.give(l.Const(0)) })
	case fast.LookupInt:
		// A table's window has nil for a key that is not there.
		l.value(l.inWindow(l.present(t, table.IntIndex), key, c, l.require).slot, true)
	case fast.EnterInt:
		x := l.int(l.in.D)
		l.require(l.isZero(x).Not())
		l.putInWindow(t, l.inWindow(l.present(t, table.IntIndex), key, c, l.require), x, true)
	}
}

func (l *lowerer) intMap(op fast.Op) {
	m, key, c := l.int(l.in.B), l.int(l.in.C), classOf(mapped, l.valueType())
	index := l.present(m, table.IntIndex)
	byWindow := func(insist func(flow.Test)) {
		switch w := l.inWindow(index, key, c, insist); op {
		case fast.HasInt:
			l.give(l.isThere(w))
		case fast.SetInt:
			l.putInWindow(m, w, l.word(l.in.D), l.in.HasPointers())
		default:
			l.either(l.isZero(l.isThere(w)), func() { l.absent(op) }, func() { l.value(w.slot, l.in.HasPointers()) })
		}
	}
	if !l.in.Took(fast.ByHash) && l.slow == nil {
		byWindow(l.require)
		return
	}
	var hashed, absent, done flow.Label
	byWindow(func(t flow.Test) { l.Branch(t.Not(), &hashed) })
	l.Jump(&done)
	l.Bind(&hashed)
	keys, values := l.fixed(index, table.ListedKeys), l.fixed(index, table.ListedValues)
	l.found(op, elementAt(c, values, l.probe(index, l.hashOfInt(key), &absent, func(position *ir.Value, next *flow.Label) {
		l.Branch(equal(l.Load(elementAt(flow.Fixed, keys, position), false), key).Not(), next)
	})))
	l.Jump(&done)
	l.Bind(&absent)
	l.absent(op)
	l.Bind(&done)
}

// found and absent finish an instruction on a map.
func (l *lowerer) found(op fast.Op, slot flow.Address) {
	switch op {
	case fast.HasInt:
		l.give(l.Const(1))
	case fast.SetInt, fast.SetString:
		l.assign(slot, l.word(l.in.D), l.in.HasPointers())
	default:
		l.value(slot, l.in.HasPointers())
	}
}

func (l *lowerer) absent(op fast.Op) {
	switch {
	case op == fast.HasInt:
		l.give(l.Const(0))
	case (op == fast.GetInt || op == fast.GetString) && l.in.N == 3:
		l.give(l.word(l.in.D))
	default:
		l.miss()
	}
}

func (l *lowerer) hashOfInt(key *ir.Value) *ir.Value {
	first, second := table.Multipliers()
	h := l.IntK(ir.Mul, key, int64(first))
	return l.IntK(ir.Mul, l.Int(ir.Xor, h, l.IntK(ir.ShiftRight, h, 32)), int64(second))
}

// probe searches the places of an index as index.find does, and returns a position in its list.
// compare is given each position whose key has the hash, and goes on if that is the one.
func (l *lowerer) probe(index, hash *ir.Value, absent *flow.Label, compare func(position *ir.Value, next *flow.Label)) *ir.Value {
	places, high := l.fixed(index, table.Places), l.IntK(ir.ShiftRight, hash, 32)
	length := l.IntK(ir.Sub, l.sizeOf(places), 1)
	mask := l.IntK(ir.Sub, length, 1)
	l.Set(indexSlot, l.IntK(ir.ShiftRight, l.Int(ir.Mul, high, length), 32))

	var next, found flow.Label
	loop := l.EnterShortLoop(indexSlot)
	place := l.Get(indexSlot, false)
	content := l.Load(elementAt(flow.Fixed, places, place), false)
	l.Branch(l.isZero(content), absent)
	l.Branch(equal(l.IntK(ir.ShiftRight, content, 32), high).Not(), &next)
	position := l.IntK(ir.Sub, l.IntK(ir.And, content, math.MaxUint32), 1)
	compare(position, &next)
	l.Jump(&found)
	l.Bind(&next)
	l.Set(indexSlot, l.Int(ir.And, l.IntK(ir.Add, place, 1), mask))
	l.Jump(&loop.Header)
	l.LeaveLoop()

	l.Bind(&found)
	return position
}

func (l *lowerer) stringMap(op fast.Op) {
	index, c := l.present(l.int(l.in.B), table.StringIndex), classOf(mapped, l.valueType())
	l.findString(index, l.int(l.in.C), c, func(slot flow.Address) { l.found(op, slot) }, func() { l.absent(op) })
}

// findString builds what is done with the slot of a key's value, and what is done if it has none.
// It tries the key's hint, and then, if the key is short, the places.
func (l *lowerer) findString(index, key *ir.Value, c flow.Class, found func(flow.Address), absent func()) {
	var unhinted, located, missing, done flow.Label
	hint := variable(l, flow.Fixed, &l.Tables.Hints)
	hint.Index = l.IntK(ir.And, l.IntK(ir.ShiftRight, key, table.HintShift), int64(len(l.Tables.Hints)-1))
	keys, values, guess := l.fixed(index, table.ListedKeys), l.fixed(index, table.ListedValues), l.LoadPart(hint, 4)
	l.Branch(l.holds(keys, guess).Not(), &unhinted)
	l.Branch(equal(l.Load(elementAt(flow.Fixed, keys, guess), false), key).Not(), &unhinted)
	l.Set(indexSlot, guess)
	l.Jump(&located)

	l.Bind(&unhinted)
	l.require(l.isFlat(key))
	extent := l.fixed(key, flatExtent)
	l.require(atMost(l.bytesOf(extent), l.Const(table.ShortKey)))
	first, last := l.fixed(key, flatData), l.lastWord(key)
	l.Set(indexSlot, l.probe(index, l.mix(first, l.Int(ir.Add, last, extent)), &missing, func(position *ir.Value, next *flow.Label) {
		other := l.Load(elementAt(flow.Fixed, keys, position), false)
		l.either(equal(other, key), func() { l.Hint(hint, position) }, func() {
			l.require(l.isPositive(other))
			l.Branch(l.isFlat(other).Not(), next)
			l.Branch(equal(l.fixed(other, flatExtent), extent).Not(), next)
			l.Branch(equal(l.fixed(other, flatData), first).Not(), next)
			l.Branch(equal(l.lastWord(other), last).Not(), next)
		})
	}))
	l.Bind(&located)
	found(elementAt(c, values, l.Get(indexSlot, false)))
	l.Jump(&done)
	l.Bind(&missing)
	absent()
	l.Bind(&done)
}

// mix is the hash of a short string, as package table has it.
func (l *lowerer) mix(a, b *ir.Value) *ir.Value {
	first, second := table.Multipliers()
	a, b = l.IntK(ir.Xor, a, int64(first)), l.IntK(ir.Xor, b, int64(second))
	return l.IntK(ir.Mul, l.Int(ir.Xor, l.Int(ir.MulHighUnsigned, a, b), l.Int(ir.Mul, a, b)), int64(second))
}
