// Package slots reads the slots of objects whose shapes Go code does not know beforehand.
package slots

import (
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/object"
)

// At returns what slot i of an object holds, which is never a key. obj is as the heap's Read gives it,
// and is not a vector.
func At(h *heap.Heap, obj object.Word, shape *object.Shape, i int) object.Word {
	if shape.Slots[i].Form.IsPointer() {
		return h.Load(obj, i)
	}
	return *obj.Slot(i)
}

// Field is At for member i of a structure or a closure, in the order of its declaration.
func Field(h *heap.Heap, obj object.Word, shape *object.Shape, i int) object.Word {
	return At(h, obj, shape, shape.Places[i])
}
