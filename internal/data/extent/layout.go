package extent

import (
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// ticketsAtOnce bounds the tickets that wait in Go's memory.
const ticketsAtOnce = 1 << 16

// A draft is a piece whose cells are made, and the members that they hold: their
// places, and their records without the data.
type draft struct {
	number  word
	places  []int
	records []pstore.Object
}

func (x *Extents) loader(key pstore.Key) func() word {
	return func() word {
		e := x.heap.Fetch(key, types.Pntr)
		x.require(e)
		return e
	}
}

// LayOut is for a commit. It gives cells to the pieces that await them.
func (x *Extents) LayOut(key pstore.Key) {
	load := x.loader(key)
	if *load().Slot(dueSlot) == 0 {
		return
	}
	columns := strings.Clone(object.Text(x.heap.Load(load(), columnsSlot)))
	var drafts []draft
	waiting := 0
	for number, piece := range x.pieces(load, 0) {
		if *piece.Slot(stateSlot)&arranged != 0 && *piece.Slot(cellsSlot) == object.Nil {
			d := x.draft(load, number, columns)
			if drafts, waiting = append(drafts, d), waiting+1+len(d.places); waiting >= ticketsAtOnce {
				x.install(load, drafts)
				drafts, waiting = nil, 0
			}
		}
		x.relieve()
	}
	x.install(load, drafts)
	x.set(load(), dueSlot, 0)
}

func (x *Extents) draft(load func() word, number word, columns string) draft {
	piece := func() word { _, piece := x.pieceFrom(load(), number); return piece }
	d, c, own := draft{number: number}, newCutter(columns), *load().Key()
	var overflow [Capacity / 64]word
	for place := range Capacity {
		if !has(piece(), liveSlot, place) {
			continue
		}
		for len(c.kindBytes) < place {
			c.endPlace(0)
		}
		x.heed()
		// Another database's member is not this commit's to rewrite.
		key := keyOf(*x.members(piece(), place).Slot(place))
		if !x.transaction.SameDatabase(key, own) || !x.keepsRow(piece(), place) || !x.take(c, &d, key) {
			overflow[place/64] |= 1 << (place % 64)
		}
	}
	if len(d.places) > 0 {
		x.build(c, piece)
	}
	x.heap.Touch(piece())
	copy(piece().Body()[overflowSlot:], overflow[:])
	return d
}

// take cuts a member into the next place of the cells, if it is a structure.
func (x *Extents) take(c *cutter, d *draft, key pstore.Key) bool {
	place := len(c.kindBytes)
	shape, record := x.heap.Whole(key)
	hasRefs := slices.ContainsFunc(record.Refs[1:], func(ref pstore.Key) bool { return ref != 0 })
	if shape.Kind != object.StructureKind || !x.cut(c, shape, record, hasRefs) {
		return false
	}
	d.places, d.records = append(d.places, place), append(d.records, pstore.Object{Key: key, Refs: slices.Clone(record.Refs)})
	// Its old cells may be those of another extent, which must stop trusting them.
	if cells, place := x.heap.PlaceOf(key); cells != 0 {
		x.Vacate(cells, place)
	}
	return true
}

// install replaces the members' records by tickets, and only then lets their pieces
// rely on the cells.
func (x *Extents) install(load func() word, drafts []draft) {
	h := x.heap
	x.transaction.Flush()
	var tickets []pstore.Object
	for _, d := range drafts {
		x.relieve()
		_, piece := x.pieceFrom(load(), d.number)
		for i, place := range d.places {
			tickets = append(tickets, h.Ticket(&d.records[i], keyOf(*piece.Slot(draftSlot)), place))
		}
	}
	if len(tickets) > 0 {
		x.transaction.Restate(tickets)
	}
	for _, d := range drafts {
		x.relieve()
		_, piece := x.pieceFrom(load(), d.number)
		if len(d.places) > 0 {
			h.Store(piece, cellsSlot, *piece.Slot(draftSlot))
		} else {
			x.set(piece, stateSlot, 0)
		}
		for _, slot := range [...]int{draftSlot, printsSlot, copiesSlot} {
			h.Store(piece, slot, object.Nil)
		}
	}
}

// Abandon is for the transaction. Changes to members have not been marked in the
// uncommitted pieces, so it stops those from relying on their cells and their rows,
// and asks for new cells. Members may have kept others in the store, where they change
// and roll back apart from the extent; so it takes copies of those, and counts again.
func (x *Extents) Abandon(key pstore.Key) {
	load := x.loader(key)
	var count word
	for number, piece := range x.pieces(load, 0) {
		if x.transaction.IsCommitted(keyOf(piece)) {
			piece = x.replaceByCopy(load(), number, piece)
		}
		if *piece.Slot(cellsSlot) != object.Nil {
			x.heap.Store(piece, cellsSlot, object.Nil)
			x.set(piece, stateSlot, arranged)
			x.set(load(), dueSlot, 1)
		}
		count += word(population(piece))
		x.relieve()
	}
	x.set(load(), countSlot, count)
	x.restamp(load())
}

// replaceByCopy gives an extent a new piece in place of one, and returns it.
func (x *Extents) replaceByCopy(e, number, piece word) word {
	h := x.heap
	copied := h.Copy(piece)
	for _, slot := range [...]int{membersSlot, printsSlot, copiesSlot} {
		if v := h.Load(piece, slot); v != object.Nil {
			h.Store(copied, slot, h.Copy(v))
		}
	}
	x.tables.Enter(h.Load(e, piecesSlot), table.Ints, number, copied)
	x.restamp(e)
	return copied
}
