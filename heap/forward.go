package heap

import (
	"cmp"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A forward is what an object leaves under its old key when it gets a new one,
// for the stored objects that still name it so. Only Fetch ever sees one.
func (h *Heap) forwardShape() *object.Shape {
	if h.forward == nil {
		h.forward = h.Spaces.Shapes.Add(&object.Shape{
			Kind: object.BuiltinKind, Text: forwardName, Type: "forward",
			Slots: []object.Slot{{Type: types.Void, Form: object.PointerForm}},
		})
	}
	return h.forward
}

const forwardName = "forward"

// Unkey takes the key from a persistent object and gives it to a new forward,
// which it returns. The caller must give the object another key, or Rekey it.
func (h *Heap) Unkey(obj object.Word) (forward object.Word) {
	forward = h.Spaces.AllocateOld(h.forwardShape().ID, 1)
	*forward.Slot(0) = obj
	h.Touch(obj)
	h.Rekeyed++
	*forward.Key(), *obj.Key() = *obj.Key(), 0
	h.Spaces.Keys.Replace(forward)
	return forward
}

// Rekey undoes Unkey.
func (h *Heap) Rekey(forward object.Word) {
	obj := *forward.Slot(0)
	*obj.Key(), *forward.Key() = *forward.Key(), 0
	h.Spaces.Keys.Replace(obj)
}

// resident returns the object with the key, faulting it in if need be.
func (h *Heap) resident(key pstore.Key) object.Word {
	if obj := h.Spaces.Keys.Find(key); obj != object.Nil {
		return obj
	}
	return h.faultIn(key)
}

// follow returns the object that a forward stands for, perhaps by way of others.
func (h *Heap) follow(obj object.Word) object.Word {
	var seen keyset.Set
	for h.Spaces.Shapes.Of(obj) == h.forward {
		from := *obj.Key()
		if obj = *h.Read(obj).Slot(0); obj.IsKey() {
			obj = h.resident(obj.AsKey())
		}
		if obj == object.Nil || !seen.Add(from) {
			damaged(from, "stands for no object")
		}
	}
	return obj
}

// Rename gives objects other keys, wherever the heap has those. The heap must be as a
// full collection left it, and the Source must know the objects by their new keys.
func (h *Heap) Rename(renamed map[pstore.Key]pstore.Key) {
	s := h.Spaces
	var resident []object.Word
	for key, obj := range s.Keys.Entries() {
		*obj.Key(), resident = cmp.Or(renamed[key], key), append(resident, obj)
	}
	s.Keys.Clear()
	for _, obj := range resident {
		s.Keys.Add(obj)
	}
	for obj := range s.Objects() {
		for i := range s.Shapes.Pointers(*obj.Header()) {
			if slot := obj.Slot(i); slot.IsKey() {
				*slot = object.FromKey(cmp.Or(renamed[slot.AsKey()], slot.AsKey()))
			}
		}
	}
	for from, to := range renamed {
		if h.tickets.keys.Has(from) {
			h.tickets.keys.Add(to)
		}
		if s.Reads.Leased.Has(from) {
			s.Reads.Leased.Add(to) // or its leases would outlast the transaction
		}
	}
	h.Rekeyed++
	h.Epoch++
}
