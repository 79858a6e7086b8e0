package lang

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/format"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// text spells a string with clauses in it as its pieces, joined.
func (c *checker) text(n *syntax.Text) checked.Expr {
	head, holes := n.Holes()
	if n.IsMarkup() {
		return c.markup(n.Pos(), head, holes)
	}
	var whole checked.Expr
	add := func(piece checked.Expr) {
		if literal, ok := piece.(*checked.Literal); ok && literal.Text == "" && whole != nil {
			return
		} else if whole != nil {
			piece = then(whole, checked.Step{Op: bytecode.Concat, Pos: n.Pos(), Operands: []checked.Expr{piece}, Result: types.String})
		}
		whole = piece
	}
	if head != "" {
		add(stringLiteral(head))
	}
	for _, hole := range holes {
		add(shown(hole.Value.Pos(), c.hole(hole), hole.Format))
		add(stringLiteral(hole.After))
	}
	return whole
}

// hole checks a clause of a string, and its format.
func (c *checker) hole(hole syntax.Hole) checked.Expr {
	value := c.value(hole.Value, anything)
	if _, err := format.Parse(hole.Format, value.Type().Erased()); err != nil && !isWild(value.Type()) {
		c.errorf(hole.FormatPos, "%v", err)
	}
	return value
}

// shown returns any value as a string, in a format.
func shown(pos source.Pos, value checked.Expr, format string) checked.Expr {
	if value.Type() == types.String && format == "" {
		return value
	}
	return callHidden(pos, "text:show", types.String, inspected(value), stringLiteral(format))
}
