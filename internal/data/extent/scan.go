package extent

import (
	"iter"
	"math/bits"

	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A scan's whole state is a position, so the extent may change in any way between
// two steps. What is remembered here is only a shortcut.

const maxPosition = 1 << 60

// A shortcut is the piece that was last found.
type shortcut struct {
	extent, stamp, number, piece word
	collections, epoch           int64
}

// pieceFrom returns the first piece whose number is at least from, or nil. The
// transaction then depends on all of its marks.
func (x *Extents) pieceFrom(e, from word) (number, piece word) {
	s := &x.at
	x.heap.Read(e)
	if s.extent == e && s.number == from && s.stamp == *e.Slot(stampSlot) && s.collections == x.collector.Collections && s.epoch == x.heap.Epoch+x.heap.Turn {
		return from, s.piece
	}
	c, found := x.tables.Seek(x.heap.Load(e, piecesSlot), table.Ints, table.Cursor{Key: from})
	if !found {
		return 0, object.Nil
	}
	piece = x.tables.Value(c)
	sound(is(piece, x.piece) && c.Key < maxPosition/Capacity, "holds something other than a piece")
	if key := keyOf(piece); key != 0 {
		x.heap.Spaces.Reads.Whole.Add(key)
	}
	*s = shortcut{e, *e.Slot(stampSlot), c.Key, piece, x.collector.Collections, x.heap.Epoch + x.heap.Turn}
	return c.Key, x.heap.Read(piece)
}

// pieceAt returns the piece of a position that is in use.
func (x *Extents) pieceAt(e, position word) word {
	number, piece := x.pieceFrom(e, position/Capacity)
	if position < 0 || piece == object.Nil || number != position/Capacity || !has(piece, liveSlot, int(position%Capacity)) {
		fault.Throwf(fault.Bounds, "the extent has no member at position %d", position)
	}
	return piece
}

// pieces yields the pieces of the extent that load gives, with their numbers. The
// loop may collect.
func (x *Extents) pieces(load func() word, from word) iter.Seq2[word, word] {
	return func(yield func(number, piece word) bool) {
		for number, piece := x.pieceFrom(load(), from); piece != object.Nil && yield(number, piece); {
			number, piece = x.pieceFrom(load(), number+1)
		}
	}
}

// members returns a piece's vector of members, which has the place.
func (x *Extents) members(piece word, place int) word {
	v := x.heap.Load(piece, membersSlot)
	sound(v != object.Nil && place < len(object.Elements(v)) && *x.heap.Read(v).Slot(place) != object.Nil, "lacks a member")
	return v
}

// Seek returns the first position in use at or after from, or -1.
func (x *Extents) Seek(e, from word) word { return x.seek(e, from, nil) }

// SeekRow is Seek for the members that may be in a row. It collects.
func (x *Extents) SeekRow(e, from, row word) word { return x.seek(e, from, &row) }

func (x *Extents) seek(e, from word, row *word) word {
	x.require(e)
	for from = max(from, 0); ; {
		number, piece := x.pieceFrom(e, from/Capacity)
		if piece == object.Nil {
			return -1
		}
		otherRow := row != nil && x.inOneRow(piece) && *piece.Slot(rowSlot) != *row
		for place := int(max(from-number*Capacity, 0)); place < Capacity; place = place&^63 + 64 {
			wanted := *piece.Slot(liveSlot + place/64)
			if otherRow {
				wanted &= *piece.Slot(overflowSlot + place/64)
			}
			if rest := uint64(wanted) >> (place % 64); rest != 0 {
				return number*Capacity + word(place+bits.TrailingZeros64(rest))
			}
		}
		if from = (number + 1) * Capacity; row != nil && x.heap.Spaces.Pressed {
			root, release := x.pin(e)
			func() { defer release(); x.relieve(); e = root(0) }()
		}
	}
}

// hasCells reports whether a piece has cells, and brings its marks up to date.
func (x *Extents) hasCells(piece word) bool {
	x.heap.VacateChanged()
	return *piece.Slot(cellsSlot) != object.Nil
}

func (x *Extents) inOneRow(piece word) bool {
	return *piece.Slot(stateSlot)&oneRow != 0 && x.hasCells(piece)
}

func (x *Extents) inCells(piece word, place int) bool {
	return x.hasCells(piece) && !has(piece, overflowSlot, place)
}

// RowIsKnown reports whether the member at a position is in its piece's row.
func (x *Extents) RowIsKnown(e, position word) bool {
	x.require(e)
	piece := x.pieceAt(e, position)
	return x.inOneRow(piece) && !has(piece, overflowSlot, int(position%Capacity))
}

// RowOf returns the procedure that the extent was last fragmented by.
func (x *Extents) RowOf(e word) word {
	if x.require(e); *e.Slot(rowOfSlot) == object.Nil {
		fault.Throwf(fault.Argument, "the extent has no rows: call extent.fragment first")
	}
	return x.heap.Load(e, rowOfSlot)
}

// Holder returns the vector, and its slot, that points to the member at a position.
func (x *Extents) Holder(e, position word) (members word, slot int) {
	slot = int(position % Capacity)
	return x.members(x.pieceAt(e, position), slot), slot
}

// Member returns the member at a position.
func (x *Extents) Member(e, position word) word {
	x.require(e)
	h, piece, place := x.heap, x.pieceAt(e, position), int(position%Capacity)
	members := x.members(piece, place)
	// Tickets lie in order of key and not of position, so they are best not read. But a
	// torn transaction's piece may be out of date, and the member would outlast a rollback.
	if p := *members.Slot(place); p.IsKey() && h.Spaces.Keys.Find(p.AsKey()) == object.Nil && !x.transaction.Torn() && x.inCells(piece, place) {
		cells := keyOf(*piece.Slot(cellsSlot))
		if shape, hasRefs := x.directory(cells).kind(place); !hasRefs {
			h.FaultFrom(p.AsKey(), shape, x.Assemble(cells, place, shape), x.planFor(x.directory(cells), shape).pointers)
		}
	}
	return h.Load(members, place)
}
