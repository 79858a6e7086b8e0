package heap

import (
	"encoding/binary"

	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A structure whose data lies in the cells of an extent keeps a ticket under its
// key. The ticket's refs are its descriptor twice, which marks it since no field
// can hold a descriptor; then the cells; then the structure's own refs. Its data
// is its place among the cells, as a varint.
const ticketRefs = 3

// Cells is what the heap needs from the owner of the cells that tickets name.
type Cells interface {
	// Assemble returns the data of the structure at a place, as Encode gives it.
	Assemble(cells pstore.Key, place int, shape *object.Shape) []byte
	// Vacate notes that the place no longer has the structure's newest state.
	Vacate(cells pstore.Key, place int)
}

// tickets is the heap's knowledge of which objects have tickets.
type tickets struct {
	keys       keyset.Set // those that have had one while resident, and maybe more
	checked    int        // how much of the dirty list has been vacated
	epoch      int64      // the heap's at that time
	assembling bool
	refs       []pstore.Key
}

// isTicket reports whether a stored object is a ticket.
func isTicket(record *pstore.Object) bool {
	return len(record.Refs) >= ticketRefs && record.Refs[1] == record.Refs[0]
}

// Ticket returns the ticket that is to replace a whole record.
func (h *Heap) Ticket(whole *pstore.Object, cells pstore.Key, place int) pstore.Object {
	h.tickets.keys.Add(whole.Key)
	refs := append(make([]pstore.Key, 0, ticketRefs-1+len(whole.Refs)), whole.Refs[0], whole.Refs[0], cells)
	return pstore.Object{Key: whole.Key, Refs: append(refs, whole.Refs[1:]...), Data: binary.AppendUvarint(nil, uint64(place))}
}

// PlaceOf returns what an object's ticket names, or no key if it is stored whole.
func (h *Heap) PlaceOf(key pstore.Key) (cells pstore.Key, place int) {
	if h.load(key); !isTicket(&h.record) {
		return 0, 0
	}
	return h.parseTicket()
}

func (h *Heap) parseTicket() (cells pstore.Key, place int) {
	d := decoder{key: h.record.Key, data: h.record.Data}
	place = d.count()
	d.require(len(d.data) == 0 && h.Cells != nil && h.record.Refs[2] >= pstore.ChosenKeys)
	return h.record.Refs[2], place
}

// assemble replaces the ticket in h.record by the whole record.
func (h *Heap) assemble(shape *object.Shape) {
	s, key := &h.tickets, h.record.Key
	if s.assembling || shape.Kind != object.StructureKind {
		damaged(key, "cannot be in an extent's cells")
	}
	s.assembling = true
	defer func() { s.assembling = false }()
	cells, place := h.parseTicket()
	s.refs = append(append(s.refs[:0], h.record.Refs[0]), h.record.Refs[ticketRefs:]...)
	data := h.Cells.Assemble(cells, place, shape)
	h.record = pstore.Object{Key: key, Refs: append(h.record.Refs[:0], s.refs...), Data: data}
	s.keys.Add(key)
}

// Whole returns the shape and the whole record that the Source has for a key.
// The record is valid until the heap next reads.
func (h *Heap) Whole(key pstore.Key) (*object.Shape, *pstore.Object) { return h.read(key), &h.record }

// FaultFrom faults in an object without reading its ticket, given its data and its
// number of refs, which must all be nil. It must not be resident.
func (h *Heap) FaultFrom(key pstore.Key, shape *object.Shape, data []byte, refs int) object.Word {
	h.record = pstore.Object{Key: key, Refs: append(h.record.Refs[:0], make([]pstore.Key, 1+refs)...), Data: data}
	h.tickets.keys.Add(key)
	return h.admit(key, shape)
}

// VacateChanged vacates the places of the dirty objects that have tickets. It must
// be called before cells are trusted, and costs only what is newly dirty.
func (h *Heap) VacateChanged() {
	s := &h.tickets
	if s.epoch != h.Epoch {
		s.checked, s.epoch = 0, h.Epoch
	}
	for ; s.checked < len(h.Spaces.Dirty) && s.keys.Len() > 0; s.checked++ {
		if key := *h.Spaces.Dirty[s.checked].Key(); s.keys.Has(key) {
			if cells, place := h.PlaceOf(key); cells != 0 {
				h.Cells.Vacate(cells, place)
			}
		}
	}
}

// VacateForWrite is VacateChanged for a caller that goes on to write the dirty
// objects, and to empty their list.
func (h *Heap) VacateForWrite() {
	h.VacateChanged()
	h.tickets.checked = 0
}
