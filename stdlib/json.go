package stdlib

import (
	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/jsonvalue"
	"github.com/pvm/pvm/vm"
)

var jsonNull = &types.Class{Name: "json.null"}

func (l *Library) json() *jsonvalue.Codec {
	shapes := l.heap.Spaces.Shapes
	boxOf := func(t types.Type) *object.Shape { return shapes.Structure(types.BoxOf(t)) }
	return &jsonvalue.Codec{
		Context: l.Machine.Context(), Heap: l.heap, Tables: l.Tables, Null: shapes.Structure(jsonNull),
		Int: boxOf(types.Int), Real: boxOf(types.Real), Bool: boxOf(types.Bool),
		String: boxOf(types.String), List: shapes.Structure(types.ListBox()),
	}
}

func (l *Library) formatJSON(value word, t types.Type, indent word, declared ...*schema.Class) word {
	const widest = 16
	if indent < 0 || indent > widest {
		fault.Throwf(fault.Argument, "JSON cannot be indented by %d spaces: give from 1 to %d, or 0 for one line", indent, widest)
	}
	codec := l.json()
	text := codec.Format(value, t, declared)
	if indent > 0 {
		text = codec.Indent(text, int(indent))
	}
	return l.heap.String(object.Borrow(text))
}

// bindFormatDeclared is json.format for a value whose classes the checker knows.
func (l *Library) bindFormatDeclared(b types.Binding) vm.Native {
	return func(a []word) word { return l.formatJSON(a[0], b.Elem, a[1], l.plan(object.Text(a[2])).Classes()...) }
}

func (l *Library) bindReadJSON(b types.Binding) vm.Native {
	return func(a []word) word {
		plan := l.plan(object.Text(a[0]))
		if plan.Erased != b.Elem { // the verifier cannot see into a schema
			fault.Throwf(fault.Format, "invalid code: json.read is to give %.100s, but describes %.100s", b.Elem, plan.Erased)
		}
		return l.json().Read(object.Text(a[1]), plan)
	}
}
