package lang

import (
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/markup"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// markup spells html"..." as a call that is given the literal and the value of each clause. Its
// type is the standard class, whatever the program has declared under that name.
func (c *checker) markup(pos source.Pos, head string, holes []syntax.Hole) checked.Expr {
	pieces, parts := []string{head}, []checked.Expr{intLiteral(1)}
	for _, hole := range holes {
		pieces = append(pieces, hole.After)
		parts = append(parts, callHidden(hole.Value.Pos(), "html:part", types.Pntr, inspected(c.hole(hole)), stringLiteral(hole.Format)))
	}
	text := strings.Join(pieces, markup.Hole)
	if strings.Count(text, markup.Hole) > len(holes) {
		return c.reject(pos, "markup cannot hold the character 0")
	} else if _, err := markup.Parse(text); err != nil {
		return c.reject(pos, "%v", err)
	}
	t := types.Pntr
	if class := c.standards["markup"]; class != nil {
		t = types.Named(c.tagOf(class.structure, class.name))
	}
	values := then(nil, checked.Step{Op: bytecode.ListVector, Pos: pos, Operands: parts, Result: types.VectorOf(types.Pntr, false)})
	return callHidden(pos, "html:fill", t, stringLiteral(text), values)
}
