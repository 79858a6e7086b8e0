package heap

import (
	"errors"

	"github.com/pvm/pvm/internal/activity"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Load returns the pointer in slot i of obj, as an address or nil. That is a
// read of obj, and not of what it points to.
func (h *Heap) Load(obj object.Word, i int) object.Word {
	if pointer := obj.Body()[i]; pointer >= 0 && !obj.Header().Is(object.Unread) {
		return pointer
	}
	return h.swizzle(obj, i)
}

// swizzle overwrites the key in a slot with its object's address. That changes
// nothing that is stored, and the object is old, so it needs no barrier.
func (h *Heap) swizzle(obj object.Word, i int) object.Word {
	h.Read(obj)
	slot := obj.Slot(i)
	if slot.IsKey() {
		*slot = h.Fetch(slot.AsKey(), h.Spaces.Shapes.Of(obj).Slot(i).Type)
	}
	return *slot
}

// Fetch returns the address of the object with the key, faulting it in if it
// is not resident. Every key is checked here against the type that its holder
// expects, so verified code is safe whatever the store contains. A tool that
// will look at the object's shape may want types.Void, which is any.
func (h *Heap) Fetch(key pstore.Key, want types.Type) object.Word {
	obj := h.resident(key)
	if h.Spaces.Shapes.Of(obj) == h.forward {
		obj = h.follow(obj)
	}
	if got := h.Spaces.Shapes.Of(obj).Type; got != want && want != types.Void {
		damaged(key, "is a "+got.String()+" where a "+want.String()+" belongs")
	}
	return obj
}

func (h *Heap) faultIn(key pstore.Key) object.Word {
	defer h.Spaces.Activity.Leave(h.Spaces.Activity.Enter(activity.Faulting))
	if key < pstore.ChosenKeys {
		// A standard procedure has no state, so its descriptor stands for it.
		sole := h.shapeAt(key).Sole
		if sole == object.Nil {
			damaged(key, "is not a value")
		}
		return sole
	}
	return h.admit(key, h.read(key))
}

// admit makes the object in h.record resident.
func (h *Heap) admit(key pstore.Key, shape *object.Shape) object.Word {
	obj := h.decode(shape)
	if h.IsTiny(obj) {
		damaged(key, "is a string too short to be an object")
	}
	*obj.Key() = key
	h.Spaces.MarkClean(obj)
	h.Spaces.Keys.Add(obj)
	h.Faulted++
	return obj
}

// Reload returns a resident persistent object to the state that the Source has
// for it. A structure may have another class there.
func (h *Heap) Reload(obj object.Word) {
	h.Epoch++
	h.refill(obj)
	*obj.Header() |= object.Clean
}

// refill gives a resident object the body that the Source has for it.
func (h *Heap) refill(obj object.Word) {
	defer h.Spaces.Activity.Leave(h.Spaces.Activity.Enter(activity.Faulting))
	key := *obj.Key()
	switch shape, had := h.read(key), h.Spaces.Shapes.Of(obj); {
	case shape.Class != nil && shape != had && (had.Class != nil || obj.IsStub()):
		fields := h.decode(shape)
		*obj.Header(), *obj.Slot(0) = obj.Header().WithShape(object.StubShape), fields
	case !sameShape(shape, had):
		damaged(key, "has changed its kind")
	case shape.Kind != object.StringKind:
		h.decodeOver(obj, shape)
	}
	*obj.Header() &^= object.Hollow
}

// Peek returns a copy, with no key, of the object that any source has under a
// key, if it has the shape there that it has in the heap's own.
func (h *Heap) Peek(source Source, key pstore.Key) (copied object.Word, ok bool) {
	h.read(key)
	descriptor := h.record.Refs[0]
	fault.Check(source.Load(key, &h.record))
	if len(h.record.Refs) == 0 || h.record.Refs[0] != descriptor {
		return object.Nil, false
	}
	return h.decode(h.shapeByKey[descriptor]), true
}

func sameShape(a, b *object.Shape) bool { return a == b || a.Descriptor() == b.Descriptor() }

// read loads an object into h.record and returns its shape.
func (h *Heap) read(key pstore.Key) *object.Shape {
	h.load(key)
	if len(h.record.Refs) == 0 {
		damaged(key, "has no class")
	}
	shapeKey := h.record.Refs[0]
	shape := h.shapeByKey[shapeKey]
	if shape == nil {
		shape = h.shapeAt(shapeKey)
		h.load(key) // loading the descriptor displaced it
	}
	if isTicket(&h.record) {
		h.assemble(shape)
	}
	return shape
}

func (h *Heap) load(key pstore.Key) {
	err := h.Source.Load(key, &h.record)
	if err != nil && errors.Is(err, pstore.ErrAbsent) {
		damaged(key, "is missing")
	}
	fault.Check(err)
}

func damaged(key pstore.Key, problem string) {
	fault.Throwf(fault.Damaged, "the store is damaged: object %d %s; run pvm store check", key, problem)
}
