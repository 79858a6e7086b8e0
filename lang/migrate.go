package lang

import (
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// migrations holds a program's migrate clauses until its end. A clause converts each
// version that matches its declaration, but not one that the program makes, or has
// another clause for: that would convert an object twice, or drop the newer fields.
type migrations struct {
	clauses   []migration
	accounted map[*types.Class]bool
}

type migration struct {
	old      *structure
	versions *checked.Literal
}

// account notes that the program makes objects of a class, or has a clause for it.
func (m *migrations) account(class *types.Class) {
	if m.accounted == nil {
		m.accounted = map[*types.Class]bool{}
	}
	m.accounted[class] = true
}

// migrate checks a migrate clause, which is a call of a hidden standard procedure.
func (c *checker) migrate(n *syntax.Migrate) checked.Expr {
	const converter types.Type = "proc( pntr -> pntr )"
	s, convert := c.resolveStructure(n.Class.Get()), c.expect(n.Converter, converter, `what follows "by"`)
	if s == nil {
		return invalid
	}
	versions := &checked.Literal{Of: types.String}
	c.migrations.account(s.class)
	c.migrations.clauses = append(c.migrations.clauses, migration{s, versions})
	standard := &checked.Standard{Name: "migrate.class", Signature: types.ProcOf([]types.Type{types.String, converter}, types.Void)}
	return call(n.Pos(), standard, versions, convert)
}

// settle tells each clause which versions are its own, once the whole program is known.
func (m *migrations) settle() {
	if len(m.clauses) == 0 {
		return
	}
	byName := map[string][]string{}
	for class := range m.accounted {
		byName[class.Name] = append(byName[class.Name], class.String())
	}
	for _, clause := range m.clauses {
		class := clause.old.class
		v := bytecode.Versions{Declared: class.String(), Matching: true, Spared: slices.Sorted(slices.Values(byName[class.Name]))}
		for _, f := range clause.old.fields {
			if f.preset != nil {
				v.Optional = append(v.Optional, f.Name)
			}
		}
		clause.versions.Text = v.String()
	}
}
