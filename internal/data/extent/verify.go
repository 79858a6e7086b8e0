package extent

import (
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
)

// Verify throws a fault unless the extent that load gives has each member once,
// as many as it says, and keeps the package's invariant. relieve may collect.
func (x *Extents) Verify(load func() word, relieve func() bool) {
	var seen keyset.Set
	for number, piece := range x.pieces(load, 0) {
		x.verifyPiece(piece)
		for place := range Capacity {
			if has(piece, liveSlot, place) {
				sound(number*Capacity+word(place) < *load().Slot(endSlot), "has a member past its end")
				sound(seen.Add(keyOf(*x.members(piece, place).Slot(place))), "has a member twice")
			}
		}
		relieve()
	}
	sound(word(seen.Len()) == x.Cardinality(load()), "has not as many members as it says")
}

func (x *Extents) verifyPiece(piece word) {
	cells := keyOf(*piece.Slot(cellsSlot))
	if cells != 0 {
		sound(x.heap.Load(x.fetchCells(cells), ownerSlot) == piece, "has the cells of another")
	}
	for place := range Capacity {
		if cells == 0 || !has(piece, liveSlot, place) || has(piece, overflowSlot, place) {
			continue
		}
		key := keyOf(*x.members(piece, place).Slot(place))
		named, at := x.heap.PlaceOf(key)
		sound(named == cells && at == place, "has cells that are out of date")
		_, record := x.heap.Whole(key)
		_, hasRefs := x.directory(cells).kind(place)
		for _, ref := range record.Refs[1:] {
			sound(hasRefs || ref == 0, "has cells that leave out a pointer")
		}
	}
}

// Mend makes a salvaged extent sound. Where anything has been lost there must be
// nil, and its table of pieces must have been mended.
func (x *Extents) Mend(load func() word, relieve func() bool) {
	h, count := x.heap, word(0)
	if *load().Slot(piecesSlot) == object.Nil {
		h.Store(load(), piecesSlot, x.tables.Make())
	}
	for number, piece := range x.pieces(load, 0) {
		var members []word
		if v := h.Load(piece, membersSlot); v != object.Nil {
			members = object.Elements(h.Read(v))
		}
		for place := range Capacity {
			x.mark(piece, liveSlot, place, place < len(members) && members[place] != object.Nil)
		}
		if fault.Try(func() { x.verifyPiece(piece) }) != nil {
			h.Store(piece, cellsSlot, object.Nil)
			x.set(piece, stateSlot, 0)
		}
		if count += word(population(piece)); population(piece) == 0 {
			x.tables.Enter(h.Load(load(), piecesSlot), table.Ints, number, object.Nil)
			x.restamp(load())
		}
		relieve()
	}
	if count != x.Cardinality(load()) {
		x.set(load(), countSlot, count)
	}
}
