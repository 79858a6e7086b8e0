package extent

import (
	"encoding/binary"
	"hash/fnv"
	"maps"
	"slices"
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Sorting and fragmenting call the program, so their loops are in the language.
// Each fills a work table with parts, which are extents, and then replaces the
// extent's pieces by theirs in one step. On its string side a fragmenting's work
// table has the classes that it has met.

// Begin gives the extent a work table, or with nil takes it away, and returns the
// stamp for Finish.
func (x *Extents) Begin(e, work word) word {
	x.require(e)
	x.heap.Store(e, workSlot, work)
	return *e.Slot(stampSlot)
}

// CheckColumns throws unless columns is a list of column groups.
func CheckColumns(columns string) { parseColumns(columns) }

// Put adds a member to the part with a number, and returns its piece and place.
func (x *Extents) Put(work, number, p word) (piece word, place int) {
	part := x.tables.Lookup(work, table.Ints, number)
	if part == object.Nil {
		part = x.Make()
		x.tables.Enter(work, table.Ints, number, part)
	}
	if x.require(part); p == object.Nil {
		fault.Throwf(fault.Nil, "nil cannot be a member of an extent")
	}
	piece, place = x.append(part, p)
	x.set(piece, stateSlot, arranged)
	return piece, place
}

// PutInRow is Put for a fragmenting. The member may change before the commit that
// makes the cells, and no barrier watches a new object; so it notes what keepsRow
// needs to tell.
func (x *Extents) PutInRow(work, row, p word) {
	h := x.heap
	piece, place := x.Put(work, row, p)
	*piece.Slot(stateSlot), *piece.Slot(rowSlot) = arranged|oneRow, row
	p = h.Read(p)
	shape := h.Spaces.Shapes.Of(p)
	if shape.Kind != object.StructureKind {
		return
	}
	if class := h.String(shape.Text); x.tables.Lookup(work, table.Strings, class) == object.Nil {
		x.tables.Enter(work, table.Strings, class, work)
	}
	print, hasRefs := fingerprint(p, shape)
	x.set(x.grown(piece, printsSlot, place), place, print)
	if hasRefs {
		copied := h.Make(shape)
		for i, w := range p.Body()[:h.Spaces.Shapes.Pointers(*p.Header())] {
			if w > 0 && heap.IsInline(w) {
				w = h.String("")
			}
			h.Store(copied, i, w)
		}
		h.Store(x.grown(piece, copiesSlot, place), place, copied)
	}
}

// fingerprint digests a structure but for where its refs lead, since an object has
// no lasting number until it is stored.
func fingerprint(p word, shape *object.Shape) (print word, hasRefs bool) {
	digest := fnv.New64a()
	var buffer [8]byte
	digest.Write([]byte(shape.Text))
	for i, w := range p.Body() {
		switch {
		case shape.Slots[i].Transient:
			continue
		case !shape.Slots[i].Form.IsPointer() || w == object.Nil:
		case w > 0 && heap.IsInline(w):
			address, size := object.Contents(w)
			digest.Write(address.Bytes(size.Bytes()))
			w = word(size.Bytes())
		default:
			w, hasRefs = -1, true
		}
		digest.Write(binary.LittleEndian.AppendUint64(buffer[:0], uint64(w)))
	}
	return word(digest.Sum64()), hasRefs
}

// keepsRow reports whether a member is as it was when it was given its row.
func (x *Extents) keepsRow(piece word, place int) bool {
	if *piece.Slot(stateSlot)&oneRow == 0 {
		return true
	}
	h := x.heap
	noted := func(slot int) word {
		if v := h.Load(piece, slot); v != object.Nil && place < len(object.Elements(v)) {
			return h.Read(v)
		}
		return object.Nil
	}
	p, prints := h.Read(h.Load(x.members(piece, place), place)), noted(printsSlot)
	shape := h.Spaces.Shapes.Of(p)
	if shape.Kind != object.StructureKind || prints == object.Nil {
		return false
	}
	print, hasRefs := fingerprint(p, shape)
	if same := print == *prints.Slot(place); !same || !hasRefs {
		return same
	}
	copies := noted(copiesSlot)
	if copies == object.Nil || !is(h.Load(copies, place), shape) {
		return false
	}
	for i, w := range p.Body()[:h.Spaces.Shapes.Pointers(*p.Header())] {
		then := *h.Read(h.Load(copies, place)).Slot(i)
		if w != then && !(w > 0 && heap.IsInline(w)) && (keyOf(w) == 0 || keyOf(w) != keyOf(then)) {
			return false
		}
	}
	return true
}

// Finish makes the extent's members those of the parts numbered from 0, or with
// rowOf those of all the parts, in order. It collects.
func (x *Extents) Finish(e, work, stamp, columns, rowOf word) {
	h := x.heap
	x.require(e)
	first := word(0)
	if rowOf != object.Nil {
		first = -1 << 63
		x.requireFields(object.Text(columns), work)
	}
	root, release := x.pin(e, work, columns, rowOf, x.tables.Make(), h.Load(e, piecesSlot))
	defer release()
	x.tables.Enter(work, table.Strings, h.String(""), root(4)) // so that it can spill
	var count, pieces word
	c, found := x.tables.Seek(work, table.Ints, table.Cursor{Key: first})
	for ; found; c, found = x.tables.Next(root(1), table.Ints, table.Cursor{Key: c.Key}) {
		part := func() word { return x.tables.Lookup(root(1), table.Ints, c.Key) }
		count += x.Cardinality(part())
		for _, piece := range x.pieces(part, 0) {
			x.tables.Enter(root(4), table.Ints, pieces, piece)
			pieces++
			x.relieve()
		}
	}
	if e = root(0); stamp != *e.Slot(stampSlot) || count != *e.Slot(countSlot) {
		fault.Throwf(fault.Argument, "the extent's members changed while it was being sorted or fragmented")
	}
	h.Store(e, piecesSlot, root(4))
	h.Store(e, workSlot, object.Nil)
	if root(3) != object.Nil {
		h.Store(e, columnsSlot, root(2))
		h.Store(e, rowOfSlot, root(3))
	}
	*e.Slot(endSlot), *e.Slot(dueSlot) = pieces*Capacity, object.FromBool(pieces > 0)
	x.restamp(e)
	x.emptyDropped(func() word { return root(5) })
}

// emptyDropped takes the members that the transaction has added out of a table of pieces which has
// been replaced, for the reason given at emptyIfChanged. It collects.
func (x *Extents) emptyDropped(pieces func() word) {
	if !x.transaction.IsCommitted(keyOf(pieces())) {
		return
	}
	h := x.heap
	c, found := x.tables.Seek(pieces(), table.Ints, table.Cursor{})
	for ; found; c, found = x.tables.Next(pieces(), table.Ints, table.Cursor{Key: c.Key}) {
		piece := h.Read(x.tables.Value(c))
		if key := keyOf(piece); !x.transaction.IsCommitted(key) {
			x.tables.Enter(pieces(), table.Ints, c.Key, object.Nil)
		} else if h.IsChanged(key) && *piece.Slot(stateSlot)&arranged == 0 {
			x.emptyIfChanged(h.Load(piece, membersSlot))
			h.Store(piece, membersSlot, object.Nil)
		}
		x.relieve()
	}
}

// requireFields throws if the columns name a field that no class in work has.
func (x *Extents) requireFields(columns string, work word) {
	unknown, _ := parseColumns(columns)
	var classes []string
	for c := range x.tables.All(func() word { return work }, table.Strings, func() bool { return false }) {
		if class, err := types.ParseClass(object.Text(c.Key)); err == nil {
			classes = append(classes, class.String())
			for _, f := range class.Fields {
				delete(unknown, f.Name)
			}
		}
	}
	if len(unknown) > 0 && len(classes) > 0 {
		fault.Throwf(fault.Argument, "no member of the extent has the field %.80q: they are %.300s",
			slices.Min(slices.Collect(maps.Keys(unknown))), strings.Join(classes, " or "))
	}
}
