// Package extent implements extents: sets of objects that are stored together,
// and can be cut into row groups and column groups.
//
// An extent is a table of pieces, each a run of places for members. A member's
// position is its piece's number times the capacity, plus its place; only sorting
// and fragmenting change it. A commit may give a piece cells (cells.go), which
// hold its members' data and leave tickets under their keys (heap/tickets.go).
//
// Invariant: if a piece has cells, a member that is not marked as overflow has a
// ticket that names them, and is in the piece's row. A member that changes is
// marked, and stored whole again, by the same spill or commit.
//
// All of it is made of heap objects, so it persists, rolls back and conflicts
// like anything else.
package extent

import (
	"context"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

type word = object.Word

// Capacity is the number of places in a piece.
const Capacity = 1024

// RowOf is the type of the procedure that gives a member's row.
const RowOf types.Type = "proc( pntr -> int )"

// The slots of an extent.
const (
	piecesSlot  = iota // the table of pieces, by number
	workSlot           // what a sort or a fragmenting is building, here so that it can spill
	rowOfSlot          // nil until it is fragmented
	columnsSlot        // as given to extent.fragment
	countSlot
	endSlot    // the position after the last that has been used
	stampSlot  // random, and new whenever the members or their order change
	dueSlot    // whether some piece awaits its cells
	placedSlot // whether its group was made for it
)

// The slots of a piece.
const (
	membersSlot = iota // a vector, with nil at the empty places
	cellsSlot
	draftSlot  // cells that the members' tickets do not name yet
	printsSlot // with copiesSlot, the state in which members were given their row
	copiesSlot
	stateSlot
	rowSlot
	liveSlot                              // the first word of a bitmap of the places in use
	overflowSlot = liveSlot + Capacity/64 // and of those whose members are not in the cells
	pieceSlots   = overflowSlot + Capacity/64
)

// The bits of a piece's state.
const (
	arranged = 1 << iota // by a sort or a fragmenting: it takes no more members, and gets cells
	oneRow               // its members are all of the row in rowSlot
)

// Extents makes and operates the extents of one heap. The methods that say so
// collect, which leaves the caller's addresses stale.
type Extents struct {
	// Profile, if set, is told of column scans and is the source of advice.
	Profile *Profile

	heap        *heap.Heap
	collector   *gc.Collector
	transaction *checkpoint.Transaction
	tables      *table.Tables

	extent, piece, cells *object.Shape

	pinned      []word // roots, for the methods that collect
	at          shortcut
	changes     word // counts changes of members and marks, from a random start
	locators    []*locator
	history     history
	directories map[pstore.Key]*directory
	plans       map[planName]*plan
	record      pstore.Object
	segments    [][]byte
	data        []byte
}

// New returns the extents of a heap.
func New(h *heap.Heap, collector *gc.Collector, t *checkpoint.Transaction, tables *table.Tables) *Extents {
	x := &Extents{heap: h, collector: collector, transaction: t, tables: tables, changes: word(rand.Int64())}
	define := func(name string, size int, pointers ...types.Type) *object.Shape {
		slots := make([]object.Slot, size)
		for i := range slots {
			if slots[i].Type = types.Int; i < len(pointers) {
				slots[i] = object.SlotOf(pointers[i])
				slots[i].Optional = pointers[i] != types.String
			}
		}
		return h.Spaces.Shapes.Add(&object.Shape{Kind: object.BuiltinKind, Text: name, Type: types.Pntr, Slots: slots, FlatVectors: true})
	}
	x.extent = define("extent", placedSlot+1, types.Pntr, types.Pntr, RowOf, types.String)
	x.piece = define("extent piece", pieceSlots, "*pntr", types.Pntr, types.Pntr, "*int", "*pntr")
	x.cells = define("extent cells", cellsSlots, types.Pntr, "*string", "*int", "*string", types.String, types.String)
	x.extent.Summary = x.summary
	x.extent.Due = func(e word) bool { return *e.Slot(dueSlot) != 0 }
	x.piece.Merge = mergeMarks
	h.Cells, t.Layout = x, x
	h.Spaces.Shapes.OnUnload(func() { x.directories, x.plans = nil, nil })
	collector.AddRoots(func(_ bool, visit func(*word)) {
		for i := range x.pinned {
			visit(&x.pinned[i])
		}
	})
	return x
}

func (x *Extents) summary(e word) string {
	x.heap.Read(e)
	text := "extent of " + strconv.FormatInt(int64(*e.Slot(countSlot)), 10)
	if *e.Slot(rowOfSlot) != object.Nil {
		text += ", in columns " + show.Quote(object.Text(x.heap.Load(e, columnsSlot)))
	}
	return text
}

// Make returns a new extent.
func (x *Extents) Make() word {
	e := x.heap.Make(x.extent)
	x.heap.Store(e, piecesSlot, x.tables.Make())
	x.heap.Store(e, columnsSlot, x.heap.String(""))
	x.restamp(e)
	return e
}

// MakePlaced is Make for an extent that is to be the first object of a group.
func (x *Extents) MakePlaced() word {
	e := x.Make()
	*e.Slot(placedSlot) = 1
	return e
}

// IsPlaced reports whether the pointer p is to an extent from MakePlaced.
func (x *Extents) IsPlaced(p word) bool { return x.Is(p) && *x.heap.Read(p).Slot(placedSlot) != 0 }

func is(p word, shape *object.Shape) bool { return p != object.Nil && p.Header().Shape() == shape.ID }

// Is reports whether the pointer p is to an extent.
func (x *Extents) Is(p word) bool { return is(p, x.extent) }

// IsPart reports whether the pointer p is to one of the objects inside an extent.
func (x *Extents) IsPart(p word) bool { return is(p, x.piece) || is(p, x.cells) }

func (x *Extents) require(p word) {
	if !x.Is(p) {
		x.heap.Refuse(p, "an extent")
	}
	x.heap.Read(p)
}

// sound throws unless something that every extent keeps true is so.
func sound(ok bool, problem string) {
	if !ok {
		damaged(problem)
	}
}

// damaged is apart so that sound can be inlined.
//
//go:noinline
func damaged(problem string) {
	fault.Throwf(fault.Damaged, "the store is damaged: an extent %s", problem)
}

// Cardinality returns the number of members.
func (x *Extents) Cardinality(e word) word {
	x.require(e)
	return *e.Slot(countSlot)
}

func (x *Extents) set(obj word, slot int, value word) {
	x.heap.Touch(obj)
	*obj.Slot(slot) = value
}

func (x *Extents) restamp(e word) {
	x.changes++
	x.set(e, stampSlot, word(rand.Int64()))
}

func has(piece word, bitmap, place int) bool {
	return *piece.Slot(bitmap + place/64)>>(place&63)&1 != 0
}

func (x *Extents) mark(piece word, bitmap, place int, on bool) {
	if slot := bitmap + place/64; has(piece, bitmap, place) != on {
		x.changes++
		x.set(piece, slot, *piece.Slot(slot)^1<<(place%64))
	}
}

// mergeMarks lets two processes change different members of one piece. Both mark it, but
// that is no conflict unless this one has come to the piece by way of its extent.
func mergeMarks(base, theirs word, _ []uint64) (apply func(mine word)) {
	if !slices.Equal(base.Body()[:overflowSlot], theirs.Body()[:overflowSlot]) {
		return nil
	}
	marks := slices.Clone(theirs.Body()[overflowSlot:pieceSlots])
	for i, w := range marks {
		if *base.Slot(overflowSlot + i)&^w != 0 {
			return nil
		}
	}
	return func(mine word) {
		for i, w := range marks {
			*mine.Slot(overflowSlot + i) |= w
		}
	}
}

func population(piece word) (n int) {
	for _, w := range piece.Body()[liveSlot:overflowSlot] {
		n += bits.OnesCount64(uint64(w))
	}
	return n
}

// pin makes roots of the objects, until release is called. root(i) is the ith.
func (x *Extents) pin(objects ...word) (root func(i int) word, release func()) {
	base := len(x.pinned)
	x.pinned = append(x.pinned, objects...)
	return func(i int) word { return x.pinned[base+i] }, func() { x.pinned = x.pinned[:base] }
}

// relieve collects if the heap has asked for that.
func (x *Extents) relieve() {
	if x.heap.Spaces.Pressed {
		x.collector.Collect(0)
	}
}

// heed is relieve for work that can be given up half done.
func (x *Extents) heed() {
	if ctx := x.transaction.Context(); x.heap.Spaces.Pressed && ctx.Err() != nil {
		fault.Throw(context.Cause(ctx))
	}
	x.relieve()
}

// Add makes p a member, unless it is one. It collects.
func (x *Extents) Add(e, p word) {
	if x.require(e); p == object.Nil {
		fault.Throwf(fault.Nil, "nil cannot be a member of an extent")
	}
	e, p, position := x.locate(e, p)
	if position < 0 {
		l := x.locatorOf(e)
		x.committedEnd(e) // while that can still be told
		x.append(e, p)
		l.follow(e)
	}
}

// append puts p after the last member, and returns its piece and its place.
func (x *Extents) append(e, p word) (piece word, place int) {
	h, end := x.heap, *e.Slot(endSlot)
	sound(0 <= end && end < maxPosition, "has no end")
	pieces, place := h.Load(e, piecesSlot), int(end%Capacity)
	if piece = x.tables.Lookup(pieces, table.Ints, end/Capacity); piece == object.Nil {
		piece = h.Make(x.piece)
		x.tables.Enter(pieces, table.Ints, end/Capacity, piece)
	}
	sound(is(piece, x.piece), "holds something other than a piece")
	h.Read(piece)
	h.Store(x.grown(piece, membersSlot, place), place, p)
	*p.Header() |= object.Listed
	x.mark(piece, liveSlot, place, true)
	x.set(e, endSlot, end+1)
	*e.Slot(countSlot)++
	x.restamp(e)
	return piece, place
}

// grown returns the vector in a slot of a piece, made long enough for the place.
func (x *Extents) grown(piece word, slot, place int) word {
	h := x.heap
	old := h.Load(piece, slot)
	if old != object.Nil && place < len(object.Elements(old)) {
		return old
	}
	v := h.Vector(h.Spaces.Shapes.Container(x.piece.Slots[slot].Type), 0, min(Capacity, 4+2*place), 0)
	if old != object.Nil {
		if copy(object.Elements(v), object.Elements(h.Read(old))); slot != printsSlot {
			h.Remember(v, object.Elements(v))
		}
		x.emptyIfChanged(old)
	}
	h.Store(piece, slot, v)
	return v
}

// emptyIfChanged is for a vector that the extent has dropped. A commit writes whatever has changed,
// and would store the new objects in it, though they may be members no longer.
func (x *Extents) emptyIfChanged(v word) {
	if x.heap.IsChanged(keyOf(v)) {
		x.heap.Touch(v)
		clear(object.Elements(v))
	}
}

// Remove takes p out of the extent, if it is a member. It collects.
func (x *Extents) Remove(e, p word) {
	x.require(e)
	e, p, position := x.locate(e, p)
	if position < 0 {
		return
	}
	l, piece, place := x.locatorOf(e), x.pieceAt(e, position), int(position%Capacity)
	x.noteRemoval(e)
	if p.Header().Is(object.Clean) && x.transaction.SameDatabase(*p.Key(), keyOf(e)) {
		if cells, _ := x.heap.PlaceOf(*p.Key()); cells != 0 {
			x.heap.Touch(p) // to be stored whole, or it would keep the cells alive
		}
	}
	x.heap.Store(x.members(piece, place), place, object.Nil)
	x.mark(piece, liveSlot, place, false)
	if population(piece) == 0 {
		x.tables.Enter(x.heap.Load(e, piecesSlot), table.Ints, position/Capacity, object.Nil)
	}
	x.set(e, countSlot, *e.Slot(countSlot)-1)
	x.restamp(e)
	l.follow(e)
}

// keyOf returns the key of what a slot points to, or 0 if it has none.
func keyOf(pointer word) pstore.Key {
	if pointer <= 0 {
		return pointer.AsKey()
	} else if pointer.Header().Is(object.Old) {
		return *pointer.Key()
	}
	return 0
}
