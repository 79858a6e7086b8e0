package lang

import (
	"math"
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// A structure is one declaration of a class.
type structure struct {
	name       string // in the source, which may differ from the class's
	class      *types.Class
	fields     []field // in step with class.Fields
	byName     map[string]int
	required   int // how many values a constructor must be given
	standard   bool
	symbol     *symbol               // that declares it; nil if it comes from a workspace
	tag        string                // once it has been written as a type
	importedAs string                // the name that an import offers it under
	compiled   *bytecode.Declaration // once code has been called
}

func standardStructure(standard *types.Standard) *structure {
	s := &structure{name: standard.Name, class: standard.Class, byName: map[string]int{}, standard: true}
	for i, f := range standard.Class.Fields {
		added := field{Field: f, declared: f.Type, constant: standard.ConstFields}
		if i >= len(standard.Class.Fields)-standard.Optional {
			added.preset = &checked.Literal{Of: f.Type}
		}
		s.add(added)
	}
	return s
}

func (s *structure) add(f field) {
	f.owner = s
	s.byName[f.Name] = len(s.fields)
	s.fields = append(s.fields, f)
	if f.preset == nil {
		s.required = len(s.fields)
	}
}

// code returns the structure as the machine sees it.
func (s *structure) code() *bytecode.Declaration {
	if s.compiled == nil {
		s.compiled = &bytecode.Declaration{Class: s.class}
		for i, f := range s.fields {
			if preset := f.kept(); preset != nil {
				s.compiled.Defaults = append(s.compiled.Defaults, bytecode.Default{Field: int32(i), Bits: preset.Bits, Text: preset.Text})
			}
		}
	}
	return s.compiled
}

func (c *checker) structureDeclaration(n *syntax.Structure) {
	name := n.Name.Get()
	s := &structure{name: name.Text, byName: map[string]int{}}
	class := &types.Class{Name: s.name}
	s.class = class
	outer := c.declaring
	c.declaring = s
	defer func() { c.declaring = outer }()
	if c.arrive(s); n.Class != nil {
		class.Name = n.Class.Get().Text
	}
	for _, group := range n.Groups {
		location, fields := group.Type.Get(), *group.Fields.Get()
		s.fields, class.Fields = slices.Grow(s.fields, len(fields)), slices.Grow(class.Fields, len(fields))
		t := c.typeOf(*location)
		for _, declared := range fields {
			f := field{Field: types.Field{Name: declared.Name.Text, Type: t.Erased()}, declared: t, constant: location.Constant, pos: declared.Name.Pos()}
			if _, found := s.byName[f.Name]; found {
				c.errorf(declared.Name.Pos(), "%s already has a field %s", siteOf(name), siteOf(&declared.Name))
			}
			if declared.Default != nil {
				f.preset = c.fieldDefault(declared.Default, f.Field)
			}
			s.add(f)
			class.Fields = append(class.Fields, f.Field)
		}
	}
	description := class.String()
	if c.classes[description] == nil {
		c.classes[description] = class
	}
	s.class = c.classes[description]
	s.symbol = &symbol{kind: classKind, structure: s}
	if c.declare(name, s.symbol); n.Class != nil {
		c.noteClassName(n.Class.Get(), s)
	}
}

func (c *checker) fieldDefault(n syntax.Clause, f types.Field) checked.Expr {
	e := c.expect(n, f.Type, "the default of %s", syntax.Quote(f.Name))
	if _, ok := e.(*checked.Literal); ok {
		return e
	} else if lwb, ok := emptyBound(e); ok {
		return &checked.Literal{Of: f.Type, Int: lwb}
	}
	return c.reject(n.Pos(), `the default of a field must be a literal, such as 0, "" or nil, or an empty list, map or vector`)
}

// emptyBound reports whether e makes an empty list, map or vector, and returns a vector's lower bound.
func emptyBound(e checked.Expr) (lwb int64, ok bool) {
	chain, ok := e.(*checked.Chain)
	if !ok || len(chain.Steps) != 1 {
		return 0, false
	}
	var literals []int64
	for _, operand := range chain.Steps[0].Operands {
		literal, ok := operand.(*checked.Literal)
		if !ok {
			return 0, false
		}
		literals = append(literals, literal.Int)
	}
	switch op := chain.Steps[0].Op; {
	case op == bytecode.ListVector && len(literals) == 1:
		return literals[0], literals[0] > math.MinInt64
	case op == bytecode.FillVector && len(literals) == 3:
		return literals[0], literals[1] < literals[0] && literals[1]+1 == literals[0]
	}
	callee, ok := chain.First.(*checked.Standard)
	return 0, ok && (callee.Name == "list:new" || callee.Name == "map:new")
}

// defaultValue returns what a constructor gives a field that is left out. The preset of a
// list, a map or a vector only stands for a new one.
func (f *field) defaultValue(pos source.Pos) checked.Expr {
	preset, _ := f.preset.(*checked.Literal)
	switch {
	case f.Type.IsCollection():
		return emptyOf(pos, f.Type)
	case f.Type.IsVector():
		return then(nil, checked.Step{Op: bytecode.ListVector, Pos: pos, Operands: []checked.Expr{intLiteral(preset.Int)}, Result: f.Type})
	}
	return preset
}

// resolveStructure returns the structure that a name stands for, or nil after
// reporting it.
func (c *checker) resolveStructure(name *syntax.Name) *structure {
	sym := c.resolve(name)
	if sym == nil {
		return nil
	}
	if sym.kind != classKind {
		c.errorf(name.Pos(), "the name of a structure is needed here, and %s is not one", siteOf(name))
	}
	return sym.structure
}

func (c *checker) construct(name *syntax.Name, s *structure, args []syntax.Clause) checked.Expr {
	switch {
	case len(args) > len(s.fields):
		c.errorf(name.Pos(), "%s has %s, but is given %s: it is %.200s", siteOf(name), count(len(s.fields), "field"), count(len(args), "value"), s.class)
	case len(args) < s.required:
		c.errorf(name.Pos(), "%s needs %s, but is given %d: it is %.200s", siteOf(name), count(s.required, "value"), len(args), s.class)
	default:
		c.migrations.account(s.class)
		values := make([]checked.Expr, len(s.fields))
		for i := range s.fields {
			f := &s.fields[i]
			if i < len(args) {
				values[i] = c.expect(args[i], f.declared, "the field %s of %s", site{name: f.Name}, siteOf(name))
			} else {
				values[i] = f.defaultValue(name.Pos())
			}
		}
		c.made[s.code()] = s
		return then(nil, checked.Step{Op: bytecode.New, Pos: name.Pos(), Class: s.code(), Operands: values, Result: types.Pntr})
	}
	c.checkLoosely(args)
	return invalid
}
