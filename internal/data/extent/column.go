package extent

import (
	"encoding/binary"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Moment returns a number that stays the same for as long as what ReadColumn has
// read ahead is true.
func (x *Extents) Moment() word {
	x.heap.VacateChanged()
	return x.changes + word(x.heap.Epoch+x.heap.Turn)
}

// ReadColumn fills a vector with a field, of type int, real or string, of the
// members at consecutive positions. It returns how many it has read, which is from
// 1 to limit. Of members that are in the cells it reads only that field's column.
func (x *Extents) ReadColumn(e, position word, field string, want types.Type, into, limit word) word {
	x.require(e)
	if into != object.Nil && x.heap.Len(into) > 0 {
		into, _ = x.heap.Locate(into, 0) // a saved run may have paged it
	}
	if into == object.Nil || limit < 1 || limit > word(len(object.Elements(into))) {
		fault.Throwf(fault.Bounds, "there is no room for a column's values")
	}
	piece, place := x.pieceAt(e, position), int(position%Capacity)
	values := object.Elements(into)[:limit]
	x.heap.Touch(into)
	if want == types.String {
		defer x.heap.Remember(into, values)
	}
	if x.inCells(piece, place) {
		if n := x.readCell(piece, place, field, want, values); n > 0 {
			return word(n)
		}
	}
	p := x.heap.Read(x.Member(e, position))
	shape := x.heap.Spaces.Shapes.Of(p)
	if slot := slotOf(shape, field, want); want == types.String {
		values[0] = x.heap.Load(p, slot)
	} else {
		values[0] = *p.Slot(slot)
	}
	x.Profile.scanned(shape, field, 1)
	return 1
}

func slotOf(shape *object.Shape, field string, want types.Type) int {
	if shape.Kind == object.StructureKind {
		for i, f := range shape.Class.Fields {
			if f.Name == field && f.Type == want {
				return shape.Places[i]
			}
		}
	}
	fault.Throwf(fault.Class, "cannot scan the %s field %.80q: a member of the extent is %s", want, field, shape)
	return 0
}

// readCell reads values from one chunk, for as long as the members are in it and of
// one class. It stops at a long string, which only its member's ticket names.
func (x *Extents) readCell(piece word, first int, field string, want types.Type, values []word) (n int) {
	d := x.directory(keyOf(*piece.Slot(cellsSlot)))
	shape, _ := d.kind(first)
	slot, groups := slotOf(shape, field, want), x.planFor(d, shape).groups
	skip := make([]object.Form, 0, 16)
	for i := range slot {
		if groups[i] == groups[slot] {
			skip = append(skip, shape.Slots[i].Form)
		}
	}
	c, form := x.chunkOf(d, groups[slot], first), shape.Slots[slot].Form
	class := d.kindAt(first) / 2
	for place := first; n < len(values) && place < c.end; place, n = place+1, n+1 {
		if !has(piece, liveSlot, place) || has(piece, overflowSlot, place) || d.kindAt(place)/2 != class {
			break
		}
		data := c.segment(place)
		for _, form := range skip {
			data = data[span(form, data):]
		}
		if form == object.IntForm {
			v, size := binary.Varint(data)
			sound(size > 0, badCell)
			values[n] = word(v)
		} else if data = data[:span(form, data)]; form == object.RealForm {
			values[n] = word(binary.LittleEndian.Uint64(data))
		} else if length, size := binary.Uvarint(data); length > 0 {
			values[n] = x.heap.String(object.Borrow(data[size:]))
		} else {
			break
		}
	}
	x.Profile.scanned(shape, field, n)
	return n
}
