package heap

import "github.com/pvm/pvm/internal/memory/object"

// Read is the read barrier: it tells the commit that the transaction depends on obj.
// Call it before looking at the class or the body of an object that a program can
// change. It returns obj.Fields().
func (h *Heap) Read(obj object.Word) object.Word {
	if obj.Header().Is(object.Unread) {
		h.noteRead(obj)
	}
	return obj.Fields()
}

func (h *Heap) noteRead(obj object.Word) {
	if obj.Header().Is(object.Hollow) {
		h.refill(obj)
	}
	h.Spaces.Reads.Note(obj)
}

// Store puts a pointer in slot i of obj. It is the write barrier: it tells the
// commit that a persistent object has changed, and the collector that an old
// object points to a young one.
func (h *Heap) Store(obj object.Word, i int, pointer object.Word) {
	slot := obj.Slot(i)
	if obj.Header().Is(object.Old) {
		h.Touch(obj)
		if pointer >= h.Spaces.NurseryBase {
			h.Spaces.Remember(slot)
		}
	}
	*slot = pointer
}

// Touch is the barrier's first half. Call it before changing obj directly.
func (h *Heap) Touch(obj object.Word) {
	if obj.Header().Is(object.Clean | object.Watched) {
		h.touch(obj)
	}
}

func (h *Heap) touch(obj object.Word) {
	s := h.Spaces
	if h.Read(obj); obj.Header().Is(object.Clean) {
		s.Dirty = append(s.Dirty, obj)
	}
	*obj.Header() &^= object.Clean | object.Watched
	if s.Touched != nil {
		s.Touched(*obj.Key())
	}
}

// Remember is the barrier's second half. Call it after putting pointers
// directly into these slots of obj.
func (h *Heap) Remember(obj object.Word, slots []object.Word) {
	if !obj.Header().Is(object.Old) {
		return
	}
	for i, pointer := range slots {
		if pointer >= h.Spaces.NurseryBase {
			h.Spaces.Remember(&slots[i])
		}
	}
}
