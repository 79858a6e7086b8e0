package jsonvalue

import (
	"slices"

	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
)

// A view is how to write the structures of one stored class: by the program's declaration
// if they match it, as selection would see them, and otherwise with their own fields.
type view struct {
	class   *schema.Class
	sources []int
}

func (f *formatter) viewOf(own *types.Class) view {
	if v, found := f.views[own]; found {
		return v
	}
	var v view
	for _, class := range slices.Concat(f.declared, []*schema.Class{schema.Describe(own)}) {
		if sources, matches := class.Sources(own); matches {
			v = view{class, sources}
			break
		}
	}
	f.views[own] = v
	return v
}

func (f *formatter) structure(obj object.Word, shape *object.Shape) {
	v := f.viewOf(shape.Class)
	f.open('{')
	for i, field := range v.class.Fields {
		f.quote(field.Name)
		f.draft.WriteByte(':')
		if source := v.sources[i]; source >= 0 {
			f.field(obj, shape, source)
		} else {
			f.preset(field)
		}
		f.draft.WriteByte(',')
	}
	f.close('}', len(v.sources))
}

// preset writes a field's default.
func (f *formatter) preset(field schema.Field) {
	switch t := field.Type.Erased(); {
	case t == types.String:
		f.quote(string(field.Default.Text))
	case t.IsMap():
		f.draft.WriteString("{}")
	case t.IsList() || t.IsVector():
		f.draft.WriteString("[]")
	default:
		f.value(object.Word(field.Default.Bits), t)
	}
}
