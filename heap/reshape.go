package heap

import "github.com/pvm/pvm/internal/memory/object"

// Reshape gives the structure obj the class and the fields of a new structure,
// which nothing else may point to. Every pointer to obj sees the change.
func (h *Heap) Reshape(obj, fields object.Word) {
	h.Touch(obj)
	*obj.Header() = obj.Header().WithShape(object.StubShape)
	h.Store(obj, 0, fields)
}

// Copy returns a new structure with the class and the fields of obj.
func (h *Heap) Copy(obj object.Word) object.Word {
	obj = h.Read(obj)
	header := *obj.Header()
	copied := h.Spaces.Allocate(header.Shape(), header.Size())
	copy(copied.Body(), obj.Body())
	h.Remember(copied, copied.Body()[:h.Spaces.Shapes.Pointers(header)])
	return copied
}
