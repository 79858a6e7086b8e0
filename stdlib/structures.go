package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/memory/object"
)

// field returns a field of what must be a structure of the class.
func (l *Library) field(p word, class *types.Class, i int) word {
	h := l.heap
	if p == object.Nil {
		h.Refuse(p, class.Name)
	}
	obj := h.Read(p)
	shape := h.Spaces.Shapes.Of(obj)
	if shape.Class == nil || shape.Class != class && shape != l.shapeOf(class) {
		h.Refuse(p, class.Name)
	}
	return slots.Field(h, obj, shape, i)
}

// shapeOf spares each row the spelling of a class's description.
func (l *Library) shapeOf(class *types.Class) *object.Shape {
	if shape := l.shapes[class]; shape == nil || shape.Unloaded() {
		l.shapes[class] = l.heap.Spaces.Shapes.Structure(class)
	}
	return l.shapes[class]
}
