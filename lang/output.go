package lang

import (
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// The output forms are calls of standard procedures that bear the keywords as
// their names, and which a program cannot name itself.

func (c *checker) write(n *syntax.Write) checked.Expr {
	block := &checked.Block{}
	c.printItems(block, "write", nil, n.Items, c.printable)
	return block
}

func (c *checker) print(n *syntax.Print) checked.Expr {
	block := &checked.Block{}
	if n.Items != nil {
		c.printItems(block, "write", nil, *n.Items.Get(), func(n syntax.Clause) checked.Expr {
			e := c.value(n, anything)
			if !e.Type().IsKey() {
				return shown(n.Pos(), e, "")
			}
			return e
		})
	}
	addItem(block, n.Pos(), callHidden(n.Pos(), "write", types.Void, stringLiteral("\n")))
	return block
}

func (c *checker) output(n *syntax.Output) checked.Expr {
	block := &checked.Block{}
	file := c.once(block, n.File, c.expect(n.File, types.File, `the first operand of "output"`))
	c.printItems(block, "output", file, n.Items, c.printable)
	return block
}

// printItems adds to block a call for each item. file is nil for write.
func (c *checker) printItems(block *checked.Block, form string, file checked.Expr, items []syntax.WriteItem, check func(syntax.Clause) checked.Expr) {
	for _, item := range items {
		var args []checked.Expr
		if file != nil {
			args = append(args, file)
		}
		args = append(args, check(item.Value))
		if item.Width != nil {
			args = append(args, c.expect(item.Width, types.Int, "a width"))
		}
		addItem(block, item.Value.Pos(), callHidden(item.Value.Pos(), form, types.Void, args...))
	}
}

func (c *checker) printable(n syntax.Clause) checked.Expr {
	e := c.value(n, anything)
	advice := ""
	switch t := e.Type(); {
	case isNumber(t) || t == types.Bool || t == types.String || isWild(t):
		return e
	case t.IsPntr() || t.IsVector() || t.IsCollection():
		advice = `: "print" and $"{x}" show any value`
	case t == types.File:
		advice = ": to write to a file, use output f,a,b"
	case t.IsProc():
		advice = conversionAdvice(t, types.String)
	}
	return c.reject(n.Pos(), "only an int, a real, a bool or a string can be written, not %s%s", describe(e.Type()), advice)
}

func (c *checker) outBytes(n *syntax.OutBytes) checked.Expr {
	ints := 2
	if n.Word == "out.32" {
		ints = 1
	}
	if len(n.Operands) != ints {
		return c.reject(n.Pos(), "%q takes a file and %s", n.Word, count(ints, "int"))
	}
	args := []checked.Expr{c.expect(n.File, types.File, "the first operand of %q", n.Word)}
	for _, operand := range n.Operands {
		args = append(args, c.expect(operand, types.Int, "this operand of %q", n.Word))
	}
	return callHidden(n.Pos(), n.Word, types.Void, args...)
}

// callHidden calls the standard procedure that takes just these arguments.
func callHidden(pos source.Pos, name string, result types.Type, args ...checked.Expr) checked.Expr {
	if e := wildResult(args...); e != nil {
		return e
	}
	params := make([]types.Type, len(args))
	for i, arg := range args {
		params[i] = arg.Type()
	}
	return call(pos, &checked.Standard{Name: name, Signature: types.ProcOf(params, result)}, args...)
}
