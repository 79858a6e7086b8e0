package heap

import (
	"github.com/pvm/pvm/internal/code/types"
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

// follow returns the object that a forward stands for. An object gets a new key
// only once.
func (h *Heap) follow(forward object.Word) object.Word {
	target := *forward.Slot(0)
	if target.IsKey() {
		return h.resident(target.AsKey())
	}
	return target
}
