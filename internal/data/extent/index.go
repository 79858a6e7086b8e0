package extent

import (
	"slices"

	"github.com/pvm/pvm/pstore"
)

// An index finds the positions of an extent's committed members. It outlasts
// rollbacks and other processes' commits, because commits never use a position
// twice in one table of pieces: they add past the end, and remove. A sort or a
// fragmenting makes a new table, which gets a new index.
//
// Invariant: each member below end, in this committed state and in any later one,
// is entered. So only committed states are read into it. Entries are not removed,
// so each is checked when it is found.
type index struct {
	pieces    pstore.Key
	end       word
	positions map[pstore.Key]word

	rest    *locator // that it was last used with, whose stamp follows this process's changes
	doubted bool     // the store may have gone back since
}

// A history is what a process knows of the committed states of extents.
type history struct {
	watched bool // it is told when the store may have gone back; see Watch
	indexes []*index

	// ends has, by table of pieces, for each extent that the transaction of that turn
	// has used, the position below which it is still as committed.
	ends map[pstore.Key]word
	turn int64
}

// Watch lets indexes be kept. The caller must call doubt at each collection or restore
// of the store, after which positions may be used again: a restore takes an extent
// back, and a process that still holds a freed one can store its older copy.
func (x *Extents) Watch() (doubt func()) {
	x.history.watched = true
	return func() {
		for _, in := range x.history.indexes {
			in.doubted = true
		}
	}
}

func piecesKey(e word) pstore.Key { return keyOf(*e.Slot(piecesSlot)) }

// isCommitted reports whether a rollback restores the extent and its table of pieces,
// and they are of one state of the store.
func (x *Extents) isCommitted(e word) bool {
	t := x.transaction
	return t.IsCommitted(keyOf(e)) && keyOf(e).Group() != 0 && t.IsCommitted(piecesKey(e)) && !t.Torn()
}

// committedEnd returns a position below which the extent is as committed. It must be
// called before the transaction first changes the members.
func (x *Extents) committedEnd(e word) word {
	h, key := &x.history, piecesKey(e)
	if key == 0 {
		return 0
	}
	if h.ends == nil || h.turn != x.heap.Turn {
		h.ends, h.turn = map[pstore.Key]word{}, x.heap.Turn
	}
	end, ok := h.ends[key]
	if !ok {
		// The first transaction may be a resumed run's, with changes that were made before.
		if x.isCommitted(e) && (h.turn > 0 || !x.transaction.Changed()) {
			end = *e.Slot(endSlot)
		}
		h.ends[key] = end
	}
	return end
}

// noteRemoval stops the transaction from indexing any more of the extent, since a
// rollback would bring back a member that had been passed over.
func (x *Extents) noteRemoval(e word) {
	if x.committedEnd(e) != 0 {
		x.history.ends[piecesKey(e)] = 0
	}
}

// indexOf returns the extent's index, brought as far up to date as may be. It is
// empty if the extent can have none. It collects.
func (x *Extents) indexOf(load func() word) *index {
	e := load()
	end := x.committedEnd(e)
	if !x.history.watched || !x.isCommitted(e) {
		return new(index)
	}
	in := x.history.indexFor(piecesKey(e))
	unchanged := in.rest != nil && in.rest == x.locatorOf(e) && in.rest.start == in.end
	// Starting again once most entries are dead costs a constant for each removal.
	bloated := in.end < end && word(len(in.positions)) > 2*x.Cardinality(e)+Capacity
	if in.doubted && !unchanged || bloated {
		*in = *newIndex(in.pieces)
	}
	if in.doubted = false; in.end < end {
		x.indexTo(in, load, end)
	}
	return in
}

func newIndex(pieces pstore.Key) *index {
	return &index{pieces: pieces, positions: map[pstore.Key]word{}}
}

// indexFor returns the index of a table of pieces, which may be a new one.
func (h *history) indexFor(pieces pstore.Key) *index {
	if i := slices.IndexFunc(h.indexes, func(in *index) bool { return in.pieces == pieces }); i >= 0 {
		return h.indexes[i]
	}
	in := newIndex(pieces)
	h.indexes = withNewest(h.indexes, in)
	return in
}

// indexTo enters the members from the index's end up to another. It collects.
func (x *Extents) indexTo(in *index, load func() word, end word) {
	for position := x.Seek(load(), in.end); 0 <= position && position < end; position = x.Seek(load(), position+1) {
		members, slot := x.Holder(load(), position)
		key := keyOf(*members.Slot(slot))
		if key.Group() == 0 {
			return // a saved run's object may get a new key, which only a locator heeds
		}
		in.positions[key], in.end = position, position+1
		x.heed()
	}
	in.end = end
}
