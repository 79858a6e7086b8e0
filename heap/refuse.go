package heap

import (
	"fmt"
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Refuse throws the fault for a pointer p that is not what is needed, such as
// "a table".
func (h *Heap) Refuse(p object.Word, needed string) {
	if p == object.Nil {
		fault.Throwf(fault.Nil, "%s is needed, but the pointer is nil", needed)
	}
	found, isFailure := h.DescribeFailure(p)
	if !isFailure {
		found = h.Spaces.Shapes.Of(h.Read(p)).String()
	}
	fault.Throwf(fault.Class, "%s is needed, but the object is %s", needed, found)
}

// DescribeFailure says what went wrong, if the object p is an error.record. One
// that is used as something else is the unchecked result of a procedure such as
// open.database, and that procedure's failure is what the user needs to see.
func (h *Heap) DescribeFailure(p object.Word) (description string, ok bool) {
	explain := types.Field{Name: "error.explain", Type: types.String}
	shape := h.Spaces.Shapes.Of(h.Read(p))
	if shape.Class == nil || shape.Class.Name != "error.record" || !slices.Contains(shape.Class.Fields, explain) {
		return "", false
	}
	return fmt.Sprintf("an error.record, which says: %.1000s", object.Text(h.Load(h.Read(p), shape.Place(explain.Name)))), true
}
