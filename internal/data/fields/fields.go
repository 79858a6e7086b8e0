// Package fields lets Go code make and use the structures of a class that it declares.
package fields

import (
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
)

type word = object.Word

// A Class is a class in one heap. Its methods take fields by their order, and throw a fault if
// an object is of any other class.
type Class struct {
	heap  *heap.Heap
	shape *object.Shape
}

// Of returns a class, which then stays loaded.
func Of(h *heap.Heap, class *types.Class) Class {
	shape := h.Spaces.Shapes.Structure(class)
	shape.Unloadable = false
	return Class{h, shape}
}

// Make returns a new structure, with a value for each field.
func (c Class) Make(values ...word) word { return c.heap.MakeWith(c.shape, values...) }

// Has reports whether a pointer is to a structure of the class.
func (c Class) Has(p word) bool {
	return p != object.Nil && c.heap.Read(p).Header().Shape() == c.shape.ID
}

func (c Class) locate(p word, field int) (obj word, place int, isPointer bool) {
	if !c.Has(p) {
		c.heap.Refuse(p, c.shape.Class.Name)
	}
	place = c.shape.Places[field]
	return c.heap.Read(p), place, c.shape.Slots[place].Form.IsPointer()
}

// Get returns a field.
func (c Class) Get(p word, field int) word {
	obj, place, isPointer := c.locate(p, field)
	if isPointer {
		return c.heap.Load(obj, place)
	}
	return *obj.Slot(place)
}

// Set assigns a field. If it has that value, the structure does not count as changed.
func (c Class) Set(p word, field int, value word) {
	switch obj, place, isPointer := c.locate(p, field); {
	case *obj.Slot(place) == value:
	case isPointer:
		c.heap.Store(obj, place, value)
	default:
		c.heap.Touch(obj)
		*obj.Slot(place) = value
	}
}

// Text is Get for a string, and returns a copy.
func (c Class) Text(p word, field int) string { return strings.Clone(object.Text(c.Get(p, field))) }

// SetText is Set for a string.
func (c Class) SetText(p word, field int, text string) {
	if object.Text(c.Get(p, field)) != text {
		c.Set(p, field, c.heap.String(text))
	}
}
