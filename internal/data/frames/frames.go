// Package frames reads the structures of a saved stack, which is a list with one for each frame:
//
//	saved.frame( pntr below ; T closure ; int pc ; bool called,library ; slots… )
//
// It is in terms of bytecode, with every slot filled, so it does not depend on how the loader
// fuses. A frame is stopped at a bytecode that is jumped to, or at a call; if called is set the
// call is under way, and its operands are left out.
package frames

import (
	"slices"
	"strconv"
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// ClassName is that of every frame, and SlotPrefix starts the name of each slot's field.
const ClassName, SlotPrefix = "saved.frame", "slot"

// The fields.
const (
	Below = iota
	Closure
	PC
	Called
	Library
	Slots
)

// IsClass reports whether a class, which may be nil, is that of a frame.
func IsClass(c *types.Class) bool {
	return c != nil && c.Name == ClassName && len(c.Fields) >= Slots && c.Fields[Below].Type == types.Pntr && c.Fields[Closure].Type.IsProc()
}

// A Frame is one frame. It holds an address, and so lasts until the next collection.
type Frame struct {
	heap   *heap.Heap
	Object object.Word
	Shape  *object.Shape
}

// At returns the frame that a pointer is to, if it is one.
func At(h *heap.Heap, p object.Word) (f Frame, ok bool) {
	if p == object.Nil {
		return f, false
	}
	p = h.Read(p)
	f = Frame{h, p, h.Spaces.Shapes.Of(p)}
	return f, IsClass(f.Shape.Class)
}

// Field returns a field.
func (f Frame) Field(i int) object.Word { return slots.Field(f.heap, f.Object, f.Shape, i) }

// Code returns the code of a closure's shape, or nil for any other.
func Code(shape *object.Shape) *bytecode.Proc {
	if shape.Kind != object.ClosureKind {
		return nil
	}
	p, err := bytecode.Decode([]byte(shape.Descriptor()[1:]))
	if err != nil {
		fault.Throwf(fault.Damaged, "the store is damaged: cannot read a procedure: %v", err)
	}
	return p
}

// A Variable is a name with its value, which is a cell if the type is.
type Variable struct {
	bytecode.Captured
	Value object.Word
}

// Captured returns what a closure of some code carries.
func Captured(h *heap.Heap, closure object.Word, code *bytecode.Proc) (all []Variable) {
	shape := h.Spaces.Shapes.Of(h.Read(closure))
	for i, c := range code.Captures {
		all = append(all, Variable{c, slots.Field(h, closure, shape, i)})
	}
	return all
}

// A Slot is one of a frame's. It has no name unless the code gives it one.
type Slot struct {
	bytecode.Captured
	Field int
}

// Slots returns those of a frame of some code, oldest first.
func (f Frame) Slots(code *bytecode.Proc) (all []Slot) {
	names := code.Names.At(int(f.Field(PC)))
	for i, field := range slices.Backward(f.Shape.Class.Fields[Slots:]) {
		number, _ := strconv.Atoi(strings.TrimPrefix(field.Name, SlotPrefix))
		all = append(all, Slot{bytecode.Captured{Name: names[number], Type: field.Type}, Slots + i})
	}
	return all
}
