package heap

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
)

// Vector returns a new flat vector of n elements, each of them fill.
func (h *Heap) Vector(shape *object.Shape, lwb object.Word, n int, fill object.Word) object.Word {
	v := h.unfilled(shape, lwb, n)
	elements := object.Elements(v)
	if fill == 0 {
		clear(elements)
		return v
	}
	for i := range elements {
		elements[i] = fill
	}
	if shape.Slots[0].Form.IsPointer() && fill >= h.Spaces.NurseryBase {
		h.Remember(v, elements)
	}
	return v
}

// Popped returns a new vector, from 1, of the n pointers that it takes off a stack.
func (h *Heap) Popped(shape *object.Shape, stack *arena.Stack, n int) object.Word {
	v := h.unfilled(shape, 1, n)
	stack.PopInto(object.Elements(v))
	h.Remember(v, object.Elements(v))
	return v
}

func (h *Heap) unfilled(shape *object.Shape, lwb object.Word, n int) object.Word {
	if n > object.MaxElements {
		fault.Throwf(fault.Heap, "a vector may have at most %d elements", object.MaxElements)
	}
	v := h.Spaces.Allocate(shape.ID, n+1)
	*object.LowerBound(v) = lwb
	return v
}

// Strings returns a new vector of type t, from 1, that holds the texts.
func (h *Heap) Strings(t types.Type, texts []string) object.Word {
	v := h.Vector(h.Spaces.Shapes.Container(t), 1, len(texts), h.String(""))
	for i, text := range texts {
		h.Store(v, i, h.String(text))
	}
	return v
}

// Bounds returns the bounds of a vector, flat or paged.
func (h *Heap) Bounds(v object.Word) (lwb, upb object.Word) {
	lwb, n := *object.LowerBound(v), len(object.Elements(v))
	if v.Header().Is(object.Paged) {
		_, lwb, n = h.book(v)
	}
	return lwb, lwb + object.Word(n-1)
}

// Len returns the number of elements of a vector.
func (h *Heap) Len(v object.Word) int {
	lwb, upb := h.Bounds(v)
	return int(upb - lwb + 1)
}

// Locate returns the flat vector, and the slot in it, that holds element i of v,
// counting from 0. The caller has checked i. The elements after it follow in the
// holder as far as that goes.
func (h *Heap) Locate(v object.Word, i int) (holder object.Word, slot int) {
	if v.Header().Is(object.Paged) {
		return h.Read(h.pageOf(v, i)), i % object.PageLen
	}
	return h.Read(v), i
}

// Element returns element i of a vector, counting from 0. It is never a key.
func (h *Heap) Element(v object.Word, i int) object.Word {
	holder, slot := h.Locate(v, i)
	if h.Spaces.Shapes.Of(holder).Slots[0].Form.IsPointer() {
		return h.Load(holder, slot)
	}
	return *holder.Slot(slot)
}

// Resized returns a flat copy of a vector with n elements, any new ones fill.
func (h *Heap) Resized(v object.Word, n int, fill object.Word) object.Word {
	shape := h.Spaces.Shapes.Container(h.Spaces.Shapes.Of(v).Type)
	lwb, _ := h.Bounds(v)
	resized := h.Vector(shape, lwb, n, fill)
	for i, kept := 0, min(n, h.Len(v)); i < kept; {
		holder, _ := h.Locate(v, i)
		i += h.copyElements(resized, i, object.Elements(holder))
	}
	return resized
}

// copyElements copies what fits into a new flat vector, from a slot on.
func (h *Heap) copyElements(v object.Word, slot int, elements []object.Word) int {
	room := object.Elements(v)[slot:]
	n := copy(room, elements)
	if h.Spaces.Shapes.Of(v).Slots[0].Form.IsPointer() {
		h.Remember(v, room[:n])
	}
	return n
}
