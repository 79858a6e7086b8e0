package table

import (
	"iter"
	"math"
	"strconv"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A Kind is the maps of one type, or one side of all tables.
type Kind struct {
	*Tables
	Key, Value types.Type
	side       Side
	pointers   bool // whether the values are
	reals      bool // whether the keys are

	maps        *object.Shape // nil for a side of tables
	valueVector *object.Shape
	// A tree of one node starts with a small leaf. In a table, branches have the form of leaves.
	small, leaf, branch *form
}

func (ts *Tables) newKind(key, value types.Type) *Kind {
	k := &Kind{Tables: ts, Key: key, Value: value, side: Ints, pointers: value.IsPointer(), reals: key == types.Real, valueVector: ts.vectorOf(value)}
	if key == types.String {
		k.side = Strings
	}
	return k
}

func (ts *Tables) smallCapacity() int { return max(ts.fanout/8, 2) }

func (ts *Tables) newSide(key types.Type) *Kind {
	k := ts.newKind(key, types.Pntr)
	form := func(capacity int) *form {
		return k.newForm("table node of "+strconv.Itoa(capacity)+" "+string(key)+" keys", capacity, types.Pntr)
	}
	k.small, k.leaf = form(ts.smallCapacity()), form(ts.fanout)
	k.branch = k.leaf
	return k
}

// MapsOf returns the kind of the maps of a type.
func (ts *Tables) MapsOf(t types.Type) *Kind {
	if k := ts.kinds[t]; k != nil {
		return k
	}
	k := ts.newKind(t.Key(), t.Elem())
	k.maps = ts.holderShape(string(t), t)
	k.maps.Settle = func(m word) { ts.settle(m, k) }
	k.small = k.newForm("small leaf of "+string(t), ts.smallCapacity(), k.Value)
	k.leaf = k.newForm("leaf of "+string(t), ts.fanout, k.Value)
	k.branch = k.newForm("branch of "+string(t), ts.fanout, types.Pntr)
	k.describe(k.maps)
	if ts.kinds[t] = k; t == types.MapOf(ts.sides[k.side].Key, types.Pntr) {
		// A view has the slots of a map, so that the interpreter finds that it has no index.
		ts.views[k.side] = ts.holderShape("view of "+string(t), t)
		ts.sides[k.side].describe(ts.views[k.side])
	}
	return k
}

// describe makes a shape that of the maps of this kind.
func (k *Kind) describe(shape *object.Shape) {
	shape.Collection = k
	shape.Summary = func(m word) string { return "map of " + strconv.Itoa(k.Len(m)) }
	k.register(shape)
}

func (k *Kind) register(shape *object.Shape) {
	k.byShape = append(k.byShape, make([]*Kind, max(int(shape.ID)+1-len(k.byShape), 0))...)
	k.byShape[shape.ID] = k
}

// Make returns a new, empty map.
func (k *Kind) Make() word { return k.newHolder(k.maps) }

// View returns a map that shares the entries of one side of a table.
func (ts *Tables) View(t word, side Side) word {
	ts.MapsOf(types.MapOf(ts.Side(t, side).Key, types.Pntr))
	view := ts.heap.Make(ts.views[side])
	ts.heap.Store(view, rootSlot, t)
	return view
}

// Open returns the entries of an object whose type is that of a map.
func (ts *Tables) Open(m word) Map {
	k := ts.byShape[ts.heap.Read(m).Header().Shape()]
	if k.maps == nil {
		return ts.Side(ts.heap.Load(m, rootSlot), k.side)
	}
	return Map{k, m}
}

// Len implements object.Collection.
func (k *Kind) Len(m word) int { return k.Open(m).Len() }

// Entries implements object.Collection.
func (k *Kind) Entries(obj word) iter.Seq2[word, word] {
	return func(yield func(word, word) bool) {
		m := k.Open(obj)
		for c, found := m.Move(Cursor{}, FromEdge); found && yield(c.Key, m.ValueAt(c)); {
			c, found = m.Move(c, Beyond)
		}
	}
}

// inner returns a key as it is kept.
func (k *Kind) inner(key word) word {
	if k.reals {
		return orderedBits(key.Real())
	}
	return key
}

// outer is the inverse of inner.
func (k *Kind) outer(key word) word {
	if k.reals {
		return key ^ key>>63&math.MaxInt64
	}
	return key
}

// orderedBits returns an int that is ordered as the real is. The two zeros are one key.
func orderedBits(x float64) word {
	if x != x {
		fault.Throwf(fault.Argument, "nan cannot be a key of a map, since it has no place in the order")
	} else if x == 0 {
		return 0
	}
	bits := object.FromReal(x)
	return bits ^ bits>>63&math.MaxInt64
}
