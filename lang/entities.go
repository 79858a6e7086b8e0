package lang

import (
	"strings"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/types"
)

// describeSymbol returns what tools show of a name.
func describeSymbol(sym *symbol) *outline.Entity {
	e := &outline.Entity{Name: sym.name, Pos: sym.pos}
	if sym.standard != nil {
		e.Help = sym.standard.Help
	}
	plain := func(kind outline.Kind, word string, t types.Type) {
		if e.Kind, e.Forms = kind, []outline.Form{{Text: word + " " + sym.name}}; !isWild(t) {
			e.Forms[0].Text += " : " + t.String()
		}
		if t.IsProc() {
			e.Forms[0] = formOf(word+" "+sym.name+" : proc", t)
		}
	}
	switch s := sym.standard; {
	case sym.kind == classKind:
		describeClass(e, sym.structure)
	case s != nil && s.Constant != nil:
		plain(outline.Constant, "constant", s.Constant.Type)
	case s != nil && s.Variable != types.Void:
		plain(outline.Variable, "variable", s.Variable)
	case s != nil:
		e.Kind = outline.Procedure
		for _, signature := range s.Signatures {
			e.Forms = append(e.Forms, formOf(sym.name, signature))
		}
	case sym.kind == procedureKind:
		e.Kind, e.Forms = outline.Procedure, []outline.Form{formOf("procedure "+sym.name, sym.valueType())}
	case sym.kind == persistentKind:
		plain(outline.Persistent, "persistent", sym.valueType())
		e.Stored = "persistent " + sym.name
	case sym.kind == variableKind:
		plain(outline.Variable, "variable", sym.valueType())
	default:
		plain(outline.Constant, "constant", sym.valueType())
	}
	return e
}

func describeClass(e *outline.Entity, s *structure) {
	f, version := newForm("structure "+e.Name), s.class.String()
	if e.Name == s.class.Name {
		e.Stored, e.Version = "class "+e.Name, version
	}
	for i, field := range s.fields {
		t := field.declared.String()
		f.add(t, field.Name, i == 0 || s.fields[i-1].declared != field.declared)
		e.Fields = append(e.Fields, &outline.Entity{
			Name: field.Name, Kind: outline.Field, Pos: field.pos, Forms: []outline.Form{{Text: "field " + e.Name + "::" + field.Name + " : " + t}},
			Stored: "field " + s.class.Name + "::" + field.Name, Version: version,
		})
	}
	e.Kind, e.Forms = outline.Class, f.end(types.Void)
}

func formOf(head string, signature types.Type) outline.Form {
	f := newForm(head)
	params, result := signature.Signature()
	for _, param := range params {
		f.add("", param.String(), false)
	}
	return f.end(result)[0]
}

// A form builds a heading.
type form struct {
	text       strings.Builder
	parameters [][2]int
}

func newForm(head string) *form {
	f := &form{}
	f.text.WriteString(head + "(")
	return f
}

// add adds a parameter. Its type is written only if it starts a group.
func (f *form) add(t, name string, startsGroup bool) {
	separator := ","
	if f.parameters == nil {
		separator = " "
	} else if startsGroup {
		separator = " ; "
	}
	if f.text.WriteString(separator); startsGroup {
		name = t + " " + name
	}
	f.parameters = append(f.parameters, [2]int{f.text.Len(), f.text.Len() + len(name)})
	f.text.WriteString(name)
}

func (f *form) end(result types.Type) []outline.Form {
	if result != types.Void {
		f.text.WriteString(" -> " + result.String())
	}
	if result != types.Void || f.parameters != nil {
		f.text.WriteByte(' ')
	}
	return []outline.Form{{Text: f.text.String() + ")", Parameters: f.parameters}}
}
