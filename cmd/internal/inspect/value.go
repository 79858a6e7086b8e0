package inspect

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/pstore"
)

// A Value is what a field, an element, an entry or a variable holds.
type Value struct {
	Type types.Type
	// Text is one line for people: a literal, or a summary of the object.
	Text string
	// Object is the value's key, if it is stored apart from its holder.
	Object pstore.Key
	// Variable is the key of the cell that holds it, which procedures may share.
	Variable pstore.Key
	// Locked names the database whose password is needed to see it.
	Locked string

	// plain is a value without a key as JSON has it: nil, or an int64, a
	// float64, a bool or a string.
	plain any
}

func (v *Viewer) fetch(key pstore.Key) object.Word { return v.Heap.Read(v.Heap.Fetch(key, types.Void)) }

func (v *Viewer) shapeOf(obj object.Word) *object.Shape { return v.Heap.Spaces.Shapes.Of(obj) }

// slot reads a slot without loading what it points to. describe does the rest.
func (v *Viewer) slot(obj object.Word, i int) Value {
	w, t := v.Heap.Read(obj).Body()[i], v.shapeOf(obj).Slot(i).Type
	switch {
	case !t.IsPointer() || w == object.Nil:
	case w.IsKey() && w.AsKey() >= pstore.ChosenKeys:
		return Value{Type: t, Object: w.AsKey()}
	case w.IsKey():
		return v.standard(v.Heap.Load(obj, i))
	case v.shapeOf(w).Sole != object.Nil:
		return v.standard(w)
	case !heap.IsInline(w):
		return Value{Type: t, Object: *w.Key()}
	}
	if t == types.String && w == object.Nil {
		t = types.Pntr // an optional slot
	}
	return v.scalar(w, t)
}

// scalar returns a value that is not an object of its own.
func (v *Viewer) scalar(w object.Word, t types.Type) Value {
	value := Value{Type: t, Text: show.Value(v.Heap, w, t)}
	switch {
	case t == types.Int:
		value.plain = int64(w)
	case t == types.Bool:
		value.plain = w != 0
	case t == types.Real && !math.IsNaN(w.Real()) && !math.IsInf(w.Real(), 0):
		value.plain = w.Real()
	case t == types.String:
		value.plain = strings.Clone(object.Text(w))
	case !t.IsPointer():
		value.plain = value.Text
	}
	return value
}

func (v *Viewer) standard(closure object.Word) Value {
	shape := v.shapeOf(closure)
	name, _, _ := strings.Cut(shape.Text, " ")
	text := "standard procedure " + name
	return Value{Type: shape.Type, Text: text, plain: text}
}

// describe completes a value that slot has read. It may collect.
func (v *Viewer) describe(value Value) Value {
	if value.Object == 0 {
		return value
	}
	v.heed()
	v.Relieve()
	err := fault.Try(func() {
		obj := v.fetch(value.Object)
		if v.shapeOf(obj).Kind == object.CellKind {
			cell := *obj.Key()
			value = v.describe(v.slot(obj, 0))
			value.Variable = cell
			return
		}
		value.Object, value.Text = *obj.Key(), v.summary(obj)
	})
	if locked, ok := errors.AsType[*LockedError](err); ok {
		return Value{Type: value.Type, Text: "<locked: in database " + Step(locked.Database) + ">", Locked: locked.Database}
	} else if err != nil {
		fault.Throw(err)
	}
	return value
}

// summary says in one line what an object is, and reads none of its members.
func (v *Viewer) summary(obj object.Word) string {
	switch shape := v.shapeOf(obj); {
	case shape.Kind == object.StringKind:
		return show.Quote(object.Text(obj))
	case shape.Type.IsVector():
		lwb, upb := v.Heap.Bounds(obj)
		return fmt.Sprintf("vector %d::%d of %s", lwb, upb, string(shape.Type[1:]))
	case shape.Kind == object.StructureKind:
		return shape.Class.Name
	case shape.Kind == object.CellKind:
		return "variable"
	case shape.Kind == object.ClosureKind:
		return strings.TrimSpace("procedure " + printable.Line(v.code(shape).Name))
	case shape.Summary != nil:
		return shape.Summary(v.Heap.Read(obj))
	default:
		return printable.Line(shape.String())
	}
}

// code returns the procedure that closures of a shape run.
func (v *Viewer) code(shape *object.Shape) *bytecode.Proc {
	if v.procs[shape] == nil {
		p, err := bytecode.Decode([]byte(shape.Descriptor()[1:]))
		fault.Check(err)
		v.procs[shape] = p
	}
	return v.procs[shape]
}
