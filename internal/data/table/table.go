// Package table implements the language's ordered tables, and its maps.
//
// A table has two sides, for string keys and for int keys. A map is laid out as a table
// is, uses one side, and holds its values without boxes. A side is in one of these forms:
//
//   - A B+ tree of ordinary heap objects, which so persists, faults in node by node, and
//     rolls back like anything else. It is the only form that is stored.
//   - An index, which is far quicker to fill and to search. A side starts so, and becomes a
//     tree when it is stored, or if its order is wanted too often between changes.
//   - Packed, which is smaller still, in a table that is made with all its entries at once.
package table

import (
	"slices"
	"strconv"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
)

type word = object.Word

// A Side is a type of key. Reals and bools are kept as ints of the same order.
type Side int

// The sides.
const (
	Strings Side = iota
	Ints
)

// The slots of a table or a map. The root, the index and the count are one for each side.
const (
	rootSlot   = 0 // the tree; nil if the side is empty, or in another form
	indexSlot  = 2
	valuesSlot = 4 // of a packed table
	layoutSlot = 5
	countSlot  = 6
	stateSlot  = 8
)

// The states of one that has never been stored. One that has been is only trees, and
// its state is 0, or one more than the heap's turn when asking its count was last noted.
const (
	fresh  word = -1
	packed word = -2
)

// Fanout is the number of entries in a full node of a stored table.
const Fanout = 64

// Tables makes and operates the tables and the maps of one heap. Its methods throw faults.
type Tables struct {
	heap   *heap.Heap
	fanout int
	shape  *object.Shape
	sides  [2]*Kind

	kinds   map[types.Type]*Kind
	byShape []*Kind // of maps, views and nodes
	views   [2]*object.Shape

	index, keyVector, wordVector *object.Shape

	path        []step // of the last descent
	cleared     word   // counts the trees that have been dropped whole
	lastLocated int    // a position in the list of some index
	byKey       bool   // see sharing.go

	// Entered counts the changes to the string keys of tables that are trees.
	Entered int64
	Hints   Hints
	// Thin is for a program that commits every few changes. The leaves of maps that it changes are
	// then kept small, since a commit writes the whole of each.
	Thin bool
}

// New returns the tables of a heap. Only tests use a fanout other than Fanout.
func New(h *heap.Heap, fanout int) *Tables {
	ts := &Tables{heap: h, fanout: fanout, kinds: map[types.Type]*Kind{}}
	ts.index, ts.keyVector, ts.wordVector = h.Spaces.Shapes.Add(indexShape()), ts.vectorOf(types.String), ts.vectorOf(types.Int)
	ts.shape = ts.holderShape("table", types.Pntr)
	ts.shape.Summary = func(t word) string { return "table of " + strconv.Itoa(int(ts.Cardinality(t))) }
	ts.shape.Settle = func(t word) { ts.settle(t, ts.sides[:]...) }
	ts.sides = [...]*Kind{ts.newSide(types.String), ts.newSide(types.Int)}
	h.Families = append(h.Families, func(t types.Type) {
		if t.IsMap() {
			ts.MapsOf(t)
		}
	})
	return ts
}

func (ts *Tables) vectorOf(elem types.Type) *object.Shape {
	shape := ts.heap.Spaces.Shapes.Container(types.VectorOf(elem, false))
	shape.Unloadable = false
	return shape
}

// holderShape adds a shape with the slots of a table.
func (ts *Tables) holderShape(name string, t types.Type) *object.Shape {
	root, count := object.SlotOf(types.Pntr), object.SlotOf(types.Int)
	cache := object.Slot{Form: object.PointerForm, Transient: true}
	return ts.heap.Spaces.Shapes.Add(&object.Shape{
		Kind: object.BuiltinKind, Text: name, Type: t, HasParts: true, Merge: mergeCounts,
		Slots: []object.Slot{root, root, cache, cache, cache, cache, count, count, {Type: types.Int, Transient: true}},
	})
}

// Shape returns the shape of tables.
func (ts *Tables) Shape() *object.Shape { return ts.shape }

// Make returns a new table.
func (ts *Tables) Make() word { return ts.newHolder(ts.shape) }

func (ts *Tables) newHolder(shape *object.Shape) word {
	t := ts.heap.Make(shape)
	*t.Slot(stateSlot) = fresh
	return t
}

// Is reports whether the pointer p is to a table.
func (ts *Tables) Is(p word) bool { return p != object.Nil && p.Header().Shape() == ts.shape.ID }

// Side returns one side of a table.
func (ts *Tables) Side(t word, side Side) Map {
	if t == object.Nil || !t.Header().IsRead(ts.shape.ID) {
		ts.admit(t)
	}
	return Map{ts.sides[side], t}
}

func (ts *Tables) admit(p word) {
	if !ts.Is(p) {
		ts.heap.Refuse(p, "a table")
	}
	ts.heap.Read(p)
}

// Cardinality returns the number of entries on both sides.
func (ts *Tables) Cardinality(t word) word {
	return word(ts.Side(t, Strings).Len() + ts.Side(t, Ints).Len())
}

// Lookup returns the value under the key, or nil.
func (ts *Tables) Lookup(t word, side Side, key word) word {
	return ts.Side(t, side).Get(key, object.Nil)
}

// Enter puts a value under the key, or removes the key if the value is nil.
func (ts *Tables) Enter(t word, side Side, key, value word) { ts.Side(t, side).Put(key, value) }

// mergeCounts lets two processes enter different keys in one table or map. Both change
// its count, but that is no conflict unless this one has asked what it is.
func mergeCounts(base, theirs word, _ []uint64) (apply func(mine word)) {
	if !slices.Equal(base.Body()[rootSlot:][:2], theirs.Body()[rootSlot:][:2]) {
		return nil
	}
	strings := *theirs.Slot(countSlot + int(Strings)) - *base.Slot(countSlot + int(Strings))
	ints := *theirs.Slot(countSlot + int(Ints)) - *base.Slot(countSlot + int(Ints))
	return func(mine word) {
		*mine.Slot(countSlot + int(Strings)) += strings
		*mine.Slot(countSlot + int(Ints)) += ints
	}
}

// settle readies a table or a map to be stored, by making a tree of each side that it uses.
func (ts *Tables) settle(t word, sides ...*Kind) {
	for _, k := range sides {
		Map{k, t}.becomeTree()
	}
	*t.Slot(stateSlot) = 0
}
