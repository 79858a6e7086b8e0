// Package table implements the language's ordered tables.
//
// A table has two sides, for string keys and for int keys. Each is a B+ tree
// of ordinary heap objects, so it persists, faults in node by node, and rolls
// back like anything else.
//
// Until a table is first stored, each side also has a hash index, which serves
// lookups, and its tree is not built until something needs the order. A table
// that is made with all its entries at once starts packed, which is smaller still.
package table

import (
	"slices"
	"strconv"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
)

// A Side is a type of key.
type Side int

// The sides.
const (
	Strings Side = iota
	Ints
)

// The slots of a table. All but the last come in pairs, one for each side.
const (
	rootSlot   = 2 * iota // the tree; nil if it is empty or not built
	valuesSlot            // the index's values; nil until it has any
	wordsSlot             // its int keys, or the hashes of its strings
	countSlot             // the number of entries
	stateSlot
)

// The states of a table that has never been stored. One that has been is only trees,
// and its state is 0, or one more than the heap's turn when asking its count was last noted.
const (
	indexed object.Word = -1
	packed  object.Word = -2
)

// Fanout is the number of entries in a full node of a stored table.
const Fanout = 64

// Tables makes and operates the tables of one heap.
type Tables struct {
	heap   *heap.Heap
	shape  *object.Shape
	nodes  [2][2]*object.Shape // by side: a small root leaf, and a full node
	fanout int
	path   []step // of the last descent

	valueVector, wordVector *object.Shape

	Hints Hints
}

// New returns the tables of a heap. Only tests use a fanout other than Fanout.
func New(h *heap.Heap, fanout int) *Tables {
	shapes := h.Spaces.Shapes
	ts := &Tables{
		heap: h, fanout: fanout,
		valueVector: shapes.Container("*pntr"), wordVector: shapes.Container("*int"),
	}
	var slots []object.Slot
	for pair, t := range [...]types.Type{types.Pntr, "*pntr", "*int", types.Int} {
		slot := object.SlotOf(t)
		slot.Transient = 2*pair != rootSlot && 2*pair != countSlot
		slots = append(slots, slot, slot)
	}
	ts.shape = shapes.Add(&object.Shape{
		Kind: object.BuiltinKind, Text: "table", Type: types.Pntr, HasParts: true,
		Slots:   append(slots, object.Slot{Type: types.Int, Transient: true}),
		Merge:   ts.merge,
		Settle:  ts.settle,
		Summary: func(t object.Word) string { return "table of " + strconv.Itoa(int(ts.Cardinality(t))) },
	})
	for side := range ts.nodes {
		ts.nodes[side] = [2]*object.Shape{
			shapes.Add(nodeShape(Side(side), ts.smallCapacity())), shapes.Add(nodeShape(Side(side), fanout)),
		}
	}
	return ts
}

// Shape returns the shape of tables.
func (ts *Tables) Shape() *object.Shape { return ts.shape }

// Make returns a new table.
func (ts *Tables) Make() object.Word {
	t := ts.heap.Make(ts.shape)
	*t.Slot(stateSlot) = indexed
	return t
}

// Is reports whether the pointer p is to a table.
func (ts *Tables) Is(p object.Word) bool { return p != object.Nil && p.Header().Shape() == ts.shape.ID }

func (ts *Tables) require(p object.Word) {
	if p == object.Nil || !p.Header().IsRead(ts.shape.ID) {
		ts.admit(p)
	}
}

// admit is apart so that require can be inlined.
func (ts *Tables) admit(p object.Word) {
	if !ts.Is(p) {
		ts.heap.Refuse(p, "a table")
	}
	ts.heap.Read(p)
}

func isIndexed(t object.Word) bool { return *t.Slot(stateSlot) == indexed }
func isPacked(t object.Word) bool  { return *t.Slot(stateSlot) == packed }

// Cardinality returns the number of entries on both sides.
func (ts *Tables) Cardinality(t object.Word) object.Word {
	ts.require(t)
	if turn := object.Word(ts.heap.Turn + 1); *t.Slot(stateSlot) != turn && t.Header().Is(object.Old) && *t.Key() != 0 {
		*t.Slot(stateSlot) = turn
		ts.heap.Spaces.Reads.Whole.Add(*t.Key())
	}
	return *t.Slot(countSlot + int(Strings)) + *t.Slot(countSlot + int(Ints))
}

// Lookup returns the value under the key, or nil.
func (ts *Tables) Lookup(t object.Word, side Side, key object.Word) object.Word {
	ts.require(t)
	if x := indexOf(t, side); x.values != object.Nil {
		if isPacked(t) {
			return ts.lookupPacked(t, key)
		}
		i, found := ts.find(x, key, wordOf(side, key))
		if !found {
			return object.Nil
		} else if value := x.value(i); !value.IsKey() {
			return value
		}
		return ts.heap.Load(x.values, x.slot(i))
	}
	if leaf, i, found := ts.descend(t, side, key); found {
		return ts.heap.Load(leaf.obj, i)
	}
	return object.Nil
}

// Enter puts a value under the key, or removes the key if the value is nil.
func (ts *Tables) Enter(t object.Word, side Side, key, value object.Word) {
	ts.require(t)
	if isPacked(t) {
		ts.unpack(t)
	}
	hasIndex := isIndexed(t)
	if hasIndex && value != object.Nil {
		ts.makeRoomInIndex(t, side)
	}
	// The tree goes first, since only it can meet a fault.
	var change object.Word
	if !hasIndex || *t.Slot(rootSlot + int(side)) != object.Nil {
		change = ts.treeEnter(t, side, key, value)
	}
	if hasIndex {
		change = ts.indexEnter(t, side, key, value)
	}
	if change != 0 {
		ts.heap.Touch(t)
		*t.Slot(countSlot + int(side)) += change
	}
}

// merge lets two processes enter different keys in one table. Both change its
// count, but that is no conflict unless this one has asked what it is.
func (ts *Tables) merge(base, theirs object.Word) (apply func(mine object.Word)) {
	if !slices.Equal(base.Body()[rootSlot:][:2], theirs.Body()[rootSlot:][:2]) {
		return nil
	}
	strings := *theirs.Slot(countSlot + int(Strings)) - *base.Slot(countSlot + int(Strings))
	ints := *theirs.Slot(countSlot + int(Ints)) - *base.Slot(countSlot + int(Ints))
	return func(mine object.Word) {
		*mine.Slot(countSlot + int(Strings)) += strings
		*mine.Slot(countSlot + int(Ints)) += ints
	}
}

// settle readies a table to be stored: it builds the trees and drops the index.
func (ts *Tables) settle(t object.Word) {
	ts.order(t, Strings)
	ts.order(t, Ints)
	for i, slot := range ts.shape.Slots {
		if slot.Transient {
			*t.Slot(i) = 0
		}
	}
}
