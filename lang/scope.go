package lang

import (
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/scope"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// An environment is what is in scope.
type environment struct {
	options   Options
	standards map[string]*symbol // the scope outside all others
	names     scope.Table[string, *symbol]
	fields    scope.Table[string, *field]
	served    scope.Table[selection, *bytecode.FieldRef]

	classes  map[string]*types.Class // by description, so equal classes are one
	recalled *recalled               // nil unless an entry is being checked
}

// A symbol is what a name stands for.
type symbol struct {
	name string
	kind kind
	pos  source.Pos

	// A value is known, or else held in a variable of the procedure at depth.
	known    checked.Expr
	variable *checked.Variable
	depth    int

	promised   bool // by a forward that no procedure has fulfilled yet
	calledBare bool // a parameter that is read as in S-algol

	structure  *structure
	standard   *types.Standard
	persistent *persistent
	origin     *symbol // of a name that an import offers
}

type kind uint8

const (
	constantKind  kind = iota // declared by let
	parameterKind             // a constant parameter
	controlKind               // declared by for or catch
	variableKind
	procedureKind
	classKind
	standardKind
	persistentKind
)

// namesProcedure reports whether the name, without brackets, may be a call.
func (s *symbol) namesProcedure() bool { return s.kind == procedureKind || s.calledBare }

func (s *symbol) valueType() types.Type {
	if s.known != nil {
		return s.known.Type()
	} else if s.persistent != nil {
		return s.persistent.of
	}
	return s.variable.Type
}

func newEnvironment(o Options) *environment {
	env := &environment{
		options:   o,
		standards: make(map[string]*symbol, len(o.Standards)),
		classes:   map[string]*types.Class{},
	}
	symbols := make([]symbol, len(o.Standards))
	for i := range symbols {
		sym, standard := &symbols[i], &o.Standards[i]
		*sym = symbol{name: standard.Name, kind: standardKind, standard: standard}
		if standard.Class != nil {
			sym.kind, sym.structure = classKind, standardStructure(standard)
			sym.structure.symbol = sym
			env.bindFields(sym.structure)
		}
		env.standards[sym.name] = sym
	}
	return env
}

func (env *environment) lookup(name string) *symbol {
	if sym, found := env.names.Lookup(name); found {
		return sym
	}
	if sym := env.recall(name); sym != nil {
		return sym
	}
	return env.standards[name]
}

// bind brings a symbol into the innermost scope.
func (env *environment) bind(sym *symbol) {
	env.names.Declare(sym.name, sym)
	if sym.kind == classKind {
		env.bindFields(sym.structure)
	}
}

// meaning answers the parser's question about a name.
func (env *environment) meaning(name string) syntax.Meaning {
	switch sym := env.lookup(name); {
	case sym == nil:
		return syntax.Undeclared
	case sym.kind == procedureKind && !isParameterless(sym.valueType()),
		sym.kind == classKind && sym.structure.required > 0,
		sym.kind == standardKind && sym.standard.Signatures != nil && !slices.ContainsFunc(sym.standard.Signatures, isParameterless):
		return syntax.NeedsArguments
	}
	return syntax.Declared
}

func (c *checker) scope() int { return c.scopes[len(c.scopes)-1] }

func (c *checker) isOutermost() bool { return len(c.scopes) <= 1+c.importing }

func (c *checker) open() {
	c.opened++
	c.scopes = append(c.scopes, c.opened)
	c.names.Open()
	c.fields.Open()
	c.served.Open()
}

func (c *checker) close() {
	for sym := range c.names.Locals() {
		if sym.promised {
			c.errorf(sym.pos, "%s is declared forward, but no procedure of that name follows in the same block", syntax.Quote(sym.name))
		}
	}
	c.closeAwaited()
	c.scopes = c.scopes[:len(c.scopes)-1]
	c.names.Close()
	c.fields.Close()
	c.served.Close()
}

// declare binds name to sym in the innermost scope.
func (c *checker) declare(name *syntax.Name, sym *symbol) {
	if earlier, found := c.names.Local(name.Text); found {
		advice := ""
		if earlier.kind == variableKind && sym.kind == variableKind {
			advice = `: to assign it, leave out "let"`
		}
		c.errorf(name.Pos(), "%s is already declared in this scope, %s%s", syntax.Quote(name.Text), c.where(earlier.pos), advice)
	}
	sym.name, sym.pos, sym.depth = name.Text, name.Pos(), c.depth
	if v := sym.variable; v != nil && sym.origin == nil {
		if !c.isOutermost() {
			v.Home = checked.Inner
		} else if c.recalled == nil {
			v.Home = sym.pos
		}
	}
	c.bind(sym)
	c.noteDeclaration(name, sym)
}

// declareVariable declares a name whose value needs a place at run time.
func (c *checker) declareVariable(name *syntax.Name, k kind, t types.Type) *checked.Variable {
	v := &checked.Variable{Name: name.Text, Type: t}
	c.declare(name, &symbol{kind: k, variable: v})
	return v
}

// resolve returns what a name stands for, or nil after reporting it.
func (c *checker) resolve(name *syntax.Name) *symbol {
	sym := c.lookup(name.Text)
	if c.noteUse(name, sym); sym == nil {
		c.undeclared(name)
	} else if v := sym.variable; v != nil {
		if v.Captured = v.Captured || sym.depth != c.depth; c.parts != nil {
			c.parts.uses = append(c.parts.uses, v)
		}
	}
	return sym
}
