package lang

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// A field is one field of one structure declaration.
type field struct {
	types.Field
	owner    *structure
	constant bool
	preset   checked.Expr       // its default, or nil
	ref      *bytecode.FieldRef // once alone has been called

	// Set while it is in scope.
	previous *field // the field of the same name that was declared before it
	mixed    bool   // a user's field among those has another type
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
	switch n := n.(type) {
	case *syntax.Name:
		if f := c.fieldNamed(n); f != nil {
			step.Result = f.Type
			step.Field, _ = c.served.Lookup(selection{f.Field, false})
		}
	case *syntax.Qualified:
		if f := c.qualifiedField(n); f != nil {
			step.Result, step.Field = f.Type, f.alone()
		}
	default:
		c.errorf(n.Pos(), "the brackets after a pntr need the name of a field")
	}
	if step.Field == nil {
		return invalid
	}
	return then(e, step)
}

// assignableField returns the classes that an assignment serves. n is a field
// of type t that selectField has accepted.
func (c *checker) assignableField(n syntax.Clause, t types.Type) (served *bytecode.FieldRef) {
	var name *syntax.Name
	switch n := n.(type) {
	case *syntax.Name:
		name = n
		served, _ = c.served.Lookup(selection{types.Field{Name: n.Text, Type: t}, true})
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

// fieldNamed returns a field that gives a selection its type, or nil after
// reporting why there is none. A standard class, or one whose name a later
// structure has taken, yields to the others instead of clashing with them.
func (c *checker) fieldNamed(name *syntax.Name) *field {
	c.recallField(name.Text)
	latest, found := c.fields.Lookup(name.Text)
	if !found {
		c.unknownField(name)
		return nil
	}
	if !latest.mixed {
		return latest
	}
	var chosen *field
	for f := latest; f != nil && !f.owner.standard; f = f.previous {
		switch rival := c.lookup(f.owner.name).structure; {
		case rival != nil && rival != f.owner:
		case chosen == nil:
			chosen = f
		case chosen.Type != f.Type:
			c.errorf(name.Pos(), "the field %s is %s in %s and %s in %s: say which, as in p( %.60s::%.60s )", siteOf(name),
				describe(f.Type), syntax.Quote(f.owner.name), describe(chosen.Type), syntax.Quote(chosen.owner.name), f.owner.name, f.Name)
			return nil
		}
	}
	if chosen == nil {
		return latest
	}
	return chosen
}

func (c *checker) qualifiedField(n *syntax.Qualified) *field {
	s := c.resolveStructure(n.Class)
	if s == nil {
		return nil
	}
	i, found := s.byName[n.Field.Text]
	if !found {
		c.errorf(n.Field.Pos(), "%s has no field %s: it is %.200s", siteOf(n.Class), siteOf(n.Field), s.class)
		return nil
	}
	return &s.fields[i]
}
