package lang

import (
	"cmp"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// A field is one field of one structure declaration.
type field struct {
	types.Field
	declared types.Type // with its tags
	owner    *structure
	constant bool
	pos      source.Pos
	preset   checked.Expr       // its default, or nil
	ref      *bytecode.FieldRef // once alone has been called

	// Set while it is in scope.
	previous *field // the field of the same name that was declared before it
	mixed    bool   // a user's field among those has another type
	blurred  bool   // one of them has other tags
}

// alone returns the reference that serves only the field's own structure.
func (f *field) alone() *bytecode.FieldRef {
	if f.ref == nil {
		f.ref = &bytecode.FieldRef{Name: f.Name, Owner: f.owner.code()}
	}
	return f.ref
}

// A selection is what decides which classes p( name ) serves.
type selection struct {
	types.Field
	assigning bool
}

// bindFields brings a structure's fields into the innermost scope.
func (env *environment) bindFields(s *structure) {
	for _, f := range s.fields {
		env.recallUnder(f.Name)
		env.bindField(f)
	}
}

func (env *environment) bindField(f field) {
	f.previous, _ = env.fields.Lookup(f.Name)
	f.mixed = f.previous != nil && !f.previous.owner.standard && (f.previous.mixed || f.previous.Type != f.Type)
	f.blurred = f.previous != nil && (f.previous.blurred || f.previous.declared != f.declared)
	env.fields.Declare(f.Name, &f)
	env.serve(selection{f.Field, false}, f.owner)
	if !f.constant {
		env.serve(selection{f.Field, true}, f.owner)
	}
}

func (env *environment) serve(key selection, owner *structure) {
	others, _ := env.served.Lookup(key)
	env.served.Declare(key, &bytecode.FieldRef{Name: key.Name, Owner: owner.code(), Next: others})
}

// selectField checks the selection of the field n from the pntr e.
func (c *checker) selectField(e checked.Expr, n syntax.Clause) checked.Expr {
	step := checked.Step{Op: bytecode.GetField, Pos: n.Pos()}
	typed := c.structureOf(e.Type().Tag())
	switch n := n.(type) {
	case *syntax.Name:
		if c.offerFields(n, c.knownClass(e)); typed != nil {
			if f := c.fieldOf(typed, site{name: typed.name}, n); f != nil {
				step.Result, step.Field = f.declared, f.alone()
			}
		} else if f := c.fieldNamed(n, c.knownClass(e)); f != nil {
			c.noteSelection(n, nil, f.Type)
			step.Field, _ = c.served.Lookup(selection{f.Field, false})
			if step.Result = f.declared; f.blurred {
				step.Result = f.Type
			}
		}
	case *syntax.Qualified:
		if f := c.qualifiedField(n); f != nil && typed != nil && typed.class.Name != f.owner.class.Name {
			c.errorf(n.Pos(), "this selects from %s, and not from %s", describe(e.Type()), describe(types.Named(f.owner.name)))
		} else if f != nil {
			step.Result, step.Field = f.declared, f.alone()
		}
	default:
		c.errorf(n.Pos(), "the brackets after a pntr need the name of a field")
	}
	if step.Field == nil {
		return invalid
	} else if step.Result.IsCollection() {
		step.Op = bytecode.ClaimField
	}
	return then(e, step)
}

// assignableField returns the classes that an assignment serves. n is a field
// of type t that selectField has accepted, from a pntr whose type may name a structure.
func (c *checker) assignableField(typed *structure, n syntax.Clause, t types.Type) (served *bytecode.FieldRef) {
	var name *syntax.Name
	switch n := n.(type) {
	case *syntax.Name:
		name = n
		if typed == nil {
			served, _ = c.served.Lookup(selection{types.Field{Name: n.Text, Type: t.Erased()}, true})
		} else if f := &typed.fields[typed.byName[n.Text]]; !f.constant {
			served = f.alone()
		}
	case *syntax.Qualified:
		name = n.Field
		if f := c.qualifiedField(n); !f.constant {
			served = f.alone()
		}
	}
	if served == nil {
		c.errorf(name.Pos(), `cannot assign to the field %s: it is a constant, and a variable one has no "c" before its type`, siteOf(name))
	}
	return served
}

// fieldNamed returns a field that gives a selection its type, or nil after reporting why there
// is none. A standard class, an imported one, or one whose name a later structure has taken,
// yields to the others instead of clashing with them. known may be the class that is selected from.
func (c *checker) fieldNamed(name *syntax.Name, known *structure) *field {
	c.recallField(name.Text)
	latest, found := c.fields.Lookup(name.Text)
	if !found {
		c.unknownField(name)
		return nil
	}
	if !latest.mixed {
		return latest
	}
	var own, imported []*field
	for f := latest; f != nil && !f.owner.standard; f = f.previous {
		if f.owner.importedAs != "" && f.owner == known {
			return f
		} else if f.owner.importedAs != "" {
			imported = append(imported, f)
		} else if rival := c.lookup(f.owner.name).structure; rival == nil || rival == f.owner {
			own = append(own, f)
		}
	}
	if own == nil {
		own = imported
	}
	if own == nil {
		return latest
	}
	return c.agreedField(name, own)
}

// agreedField returns the first of some fields, or nil after reporting that their types differ.
func (c *checker) agreedField(name *syntax.Name, fields []*field) *field {
	chosen, nameOf := fields[0], func(f *field) string { return cmp.Or(f.owner.importedAs, f.owner.name) }
	for _, f := range fields {
		if chosen.Type != f.Type {
			c.errorf(name.Pos(), "the field %s is %s in %s and %s in %s: say which, as in p( %.60s::%.60s )", siteOf(name),
				describe(f.Type), syntax.Quote(nameOf(f)), describe(chosen.Type), syntax.Quote(nameOf(chosen)), nameOf(f), f.Name)
			return nil
		}
	}
	return chosen
}

func (c *checker) qualifiedField(n *syntax.Qualified) *field {
	if s := c.resolveStructure(n.Class); s != nil {
		return c.fieldOf(s, siteOf(n.Class), n.Field)
	}
	return nil
}

// fieldOf returns a field of one structure, or nil after reporting that it has none of the name.
func (c *checker) fieldOf(s *structure, title site, name *syntax.Name) *field {
	c.offerFields(name, s)
	c.noteSelection(name, s, types.Void)
	i, found := s.byName[name.Text]
	if !found {
		c.errorf(name.Pos(), "%s has no field %s: it is %.200s", title, siteOf(name), s.class)
		return nil
	}
	return &s.fields[i]
}
