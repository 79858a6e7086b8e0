package lang

import (
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// typedRead checks json.read, or a csv.rows that no loop streams, and which so gives a list.
func (c *checker) typedRead(n *syntax.Reading) checked.Expr {
	if n.Word == "json.read" {
		return c.jsonRead(n)
	}
	return c.filled(n, types.ListOf(c.typeOf(*n.Type.Get())), func(block *checked.Block, list checked.Expr) {
		c.rows(n, &walk{pos: n.Pos(), block: block, turn: func(_, row checked.Expr, _ bool) checked.Expr { return appendTo(n.Pos(), list, row) }})
	})
}

func (c *checker) jsonRead(n *syntax.Reading) checked.Expr {
	t, args := c.typeOf(*n.Type.Get()), *n.Args.Get()
	if len(args) != 1 {
		return c.reject(n.Pos(), "json.read takes one argument, which is the text, as in json.read[ T ]( read.file( path ) )")
	}
	innermost := t
	for innermost.IsVector() || innermost.IsCollection() {
		innermost = innermost.Elem()
	}
	if !innermost.IsKey() && !innermost.IsPntr() {
		return c.reject(n.Type.Get().Pos, "JSON cannot hold %s", describe(innermost))
	}
	return callHidden(n.Pos(), "json:read", t, stringLiteral(c.schemaOf(t).Encode()), c.expect(args[0], types.String, "the argument of json.read"))
}

// rows adds a loop over the objects of a CSV file.
func (c *checker) rows(n *syntax.Reading, w *walk) {
	t := c.typeOf(*n.Type.Get())
	args := c.csvArguments(n)
	if !c.isRowClass(t, n) || args == nil {
		w.turn(invalid, invalid, false)
		return
	}
	cursor := w.declare(w.call("csv:open", types.Pntr, append([]checked.Expr{stringLiteral(c.schemaOf(t).Encode())}, args...)...))
	row := w.declare(&checked.Literal{Of: t})
	advance := &checked.Store{Variable: row.Variable, Value: w.call("csv:next", t, cursor)}
	// A raise leaves the file to the collector, since to catch it here would lose its trace.
	outer := c.flow.cursors
	c.flow.cursors = append(outer, cursor)
	// The body gets a copy of the variable, since a closure may keep it.
	w.pulled(after(advance, not(isNil(row))), placed(n, row))
	c.flow.cursors = outer
	closeRows(w.block, w.pos, cursor)
}

func closeRows(block *checked.Block, pos source.Pos, cursor checked.Expr) {
	addItem(block, pos, callHidden(pos, "csv:close", types.Void, cursor))
}

// writeObjects spells a csv.write of a list whose class is known, so that an empty one has a header too.
func (c *checker) writeObjects(pos source.Pos, path, list checked.Expr) checked.Expr {
	class := list.Type().Elem()
	for _, f := range c.structureOf(class.Tag()).fields {
		if !f.Type.IsKey() {
			return c.reject(pos, "a cell cannot hold %s, so csv.write cannot write the field %s", describe(f.declared), syntax.Quote(f.Name))
		}
	}
	return callHidden(pos, "csv:write", types.Void, path, list, stringLiteral(c.schemaOf(class).Encode()))
}

// formatDeclared spells a json.format of a value whose classes are known, so that older
// objects are written with the fields that the program declares.
func (c *checker) formatDeclared(pos source.Pos, values []checked.Expr) checked.Expr {
	indent := append(values, intLiteral(0))[1]
	return callHidden(pos, "json:format", types.String, values[0], indent, stringLiteral(c.schemaOf(values[0].Type()).Encode()))
}

func (c *checker) isRowClass(t types.Type, n *syntax.Reading) bool {
	s := c.structureOf(t.Tag())
	if s == nil {
		if n.Type.Get().Of.Tag() == "" {
			c.errorf(n.Type.Get().Pos, "csv.rows needs the name of a structure, whose fields are the columns, and not %s", spell(t))
		}
		return false
	}
	for _, f := range s.fields {
		if !f.Type.IsKey() && f.preset == nil {
			c.errorf(n.Type.Get().Pos, "a cell cannot hold %s, so the field %s needs a default", describe(f.declared), syntax.Quote(f.Name))
		}
	}
	return true
}

// csvArguments returns the path, the separator, the header's line and the decimal mark, or nil
// after reporting a mistake.
func (c *checker) csvArguments(n *syntax.Reading) []checked.Expr {
	const usage = "csv.rows takes a path; then a separator; and then the header's line, the decimal mark, or both"
	all, next := []checked.Expr{stringLiteral(""), stringLiteral(""), intLiteral(0), stringLiteral("")}, 0
	for _, arg := range *n.Args.Get() {
		value := c.value(arg, anything)
		if next == 2 && value.Type() == types.String {
			next++
		}
		if next == len(all) || !fits(value.Type(), all[next].Type()) {
			c.errorf(arg.Pos(), usage)
			return nil
		}
		all[next], next = value, next+1
	}
	if next == 0 {
		c.errorf(n.Pos(), usage)
		return nil
	}
	return all
}

// schemaOf describes a type, and the classes that it leads to.
func (c *checker) schemaOf(t types.Type) *schema.Schema {
	s := &schema.Schema{Classes: map[string]*schema.Class{}}
	var pending []string
	known := func(t types.Type) types.Type {
		return t.Retagged(func(tag string) types.Type {
			if c.structureOf(tag) == nil {
				return types.Pntr
			} else if s.Classes[tag] == nil {
				s.Classes[tag], pending = &schema.Class{Name: c.structureOf(tag).class.Name}, append(pending, tag)
			}
			return types.Named(tag)
		})
	}
	s.Type = known(t)
	for ; len(pending) > 0; pending = pending[1:] {
		class := s.Classes[pending[0]]
		for _, f := range c.structureOf(pending[0]).fields {
			described := schema.Field{Name: f.Name, Type: known(f.declared)}
			if preset := f.kept(); preset != nil {
				described.Default = &schema.Default{Bits: preset.Bits, Text: []byte(preset.Text)}
			}
			class.Fields = append(class.Fields, described)
		}
	}
	return s
}
