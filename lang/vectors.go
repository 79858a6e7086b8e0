package lang

import (
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

const boundRole = "a bound of a vector"

func (c *checker) filledVector(n *syntax.FilledVector) checked.Expr {
	var operands []checked.Expr
	for _, bounds := range n.Bounds {
		operands = append(operands, c.expect(bounds.Lower, types.Int, boundRole), c.expect(bounds.Upper, types.Int, boundRole))
	}
	value := c.value(n.Value, anything)
	operands = append(operands, value)
	if isWild(value.Type()) {
		return wildResult(operands...)
	}
	t := c.withinLimits(types.Type(strings.Repeat("*", len(n.Bounds)))+value.Type(), n.Pos())
	return then(nil, checked.Step{Op: bytecode.FillVector, Pos: n.Pos(), Operands: operands, Result: t})
}

func (c *checker) listedVector(n *syntax.ListedVector) checked.Expr {
	elem, elements := *n.Elem.Get(), *n.Elements.Get()
	elem.Of = c.typeOf(elem)
	operands := make([]checked.Expr, 0, 1+len(elements))
	operands = append(operands, c.expect(n.Lower, types.Int, boundRole))
	for _, element := range elements {
		operands = append(operands, c.expect(element, elem.Of, "an element of this vector"))
	}
	t := c.withinLimits(types.VectorOf(elem.Of, elem.Constant), n.Pos())
	return then(nil, checked.Step{Op: bytecode.ListVector, Pos: n.Pos(), Operands: operands, Result: t})
}
