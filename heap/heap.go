// Package heap is the memory heap: it makes objects, brings persistent ones in
// from the store when a pointer to them is first loaded, and notes which have
// changed.
//
// Invariants:
//   - At most one resident object has a given key, so identity is address.
//   - Only the slots of objects hold keys. Load never returns one.
//   - Every store into an object that may be old goes through the barrier:
//     Store, or Touch and then Remember.
//   - Every look at an object that can change goes through Read, Load or Locate.
//
// Methods report a full heap or a damaged store with fault.Throw.
package heap

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Source supplies the objects that are not resident, as pstore.Store does.
type Source interface {
	Load(key pstore.Key, obj *pstore.Object) error
}

// A Heap is the memory of one machine.
type Heap struct {
	Spaces *arena.Spaces
	Source Source
	// Link returns the shape of a stored closure or standard procedure, which
	// only the machine understands.
	Link func(descriptor string) (*object.Shape, error)
	// IsChanged reports whether the transaction has written to a committed object.
	IsChanged func(pstore.Key) bool
	// Torn reports whether the heap may hold objects of two states of the store.
	Torn func() bool
	// Families is asked to add the shapes of a type of list, map or channel, when a descriptor names one.
	Families []func(t types.Type)
	// Cells resolves the tickets of the members of extents.
	Cells Cells

	// Rekeyed counts the objects that have been given a second key.
	Rekeyed int64
	// MaxFlat is the length above which a vector is paged when it is first stored.
	MaxFlat int

	// Faulted counts the objects brought in from the Source.
	Faulted int64
	// Epoch changes whenever resident objects are to be reloaded.
	Epoch int64
	// Turn counts the transactions that have ended.
	Turn int64

	tiny       object.Word // the empty string
	shapeByKey map[pstore.Key]*object.Shape
	keyByShape []pstore.Key  // by shape ID; 0 if the store may lack it
	forward    *object.Shape // once it is needed
	pagings    map[types.Type]*paging
	record     pstore.Object
	tickets    tickets
	prefetched object.Word // keeps Prefetch's loads from being optimised away
}

// New returns an empty heap that may hold limit bytes.
func New(limit int64) (h *Heap, err error) {
	defer fault.Catch(&err)
	spaces, err := arena.NewSpaces(limit)
	if err != nil {
		return nil, err
	}
	h = &Heap{Spaces: spaces, MaxFlat: maxFlat, pagings: map[types.Type]*paging{}, shapeByKey: map[pstore.Key]*object.Shape{}}
	h.makeTinyStrings()
	spaces.KeepStatic()
	spaces.Shapes.OnUnload(h.ForgetDescriptors)
	spaces.Shapes.OnUnload(h.forgetPagings)
	return h, nil
}

// Make returns a new object of a shape that has a fixed size, filled with
// zeros.
func (h *Heap) Make(shape *object.Shape) object.Word {
	obj := h.Spaces.Allocate(shape.ID, len(shape.Slots))
	clear(obj.Body())
	return obj
}

// MakeWith returns a new structure or closure with the given members.
func (h *Heap) MakeWith(shape *object.Shape, members ...object.Word) object.Word {
	obj := h.Make(shape)
	for i, place := range shape.Places {
		if shape.Slots[place].Form.IsPointer() {
			h.Store(obj, place, members[i])
		} else {
			*obj.Slot(place) = members[i]
		}
	}
	return obj
}
