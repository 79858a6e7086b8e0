package heap

import "github.com/pvm/pvm/internal/memory/object"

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
	if header := obj.Header(); header.Is(object.Clean) {
		*header &^= object.Clean
		h.Spaces.Dirty = append(h.Spaces.Dirty, obj)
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
