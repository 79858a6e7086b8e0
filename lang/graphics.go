package lang

import (
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// The forms for pictures and images are calls of hidden standard procedures.

func (c *checker) graphic(n *syntax.Graphic) checked.Expr {
	lower := func(name string, signature types.Type) checked.Expr {
		params, result := signature.Signature()
		args := make([]checked.Expr, len(params))
		for i, param := range params {
			args[i] = c.expect(n.Operands[i], param, "this operand of %q", n.Word)
		}
		return callHidden(n.Pos(), name, result, args...)
	}
	switch n.Word {
	case "[":
		return lower("pic.point", "proc( real,real -> pic )")
	case "shift", "scale":
		return lower("pic."+n.Word, "proc( pic,real,real -> pic )")
	case "rotate":
		return lower("pic.rotate", "proc( pic,real -> pic )")
	case "text":
		return lower("pic.text", "proc( string,real,real,real,real -> pic )")
	case "image":
		return lower("image.new", "proc( int,int,pixel -> #pixel )")
	case "colour":
		return c.colour(n)
	}
	rule := map[string]int64{"rand": 1, "copy": 3, "xor": 6, "ror": 7, "nor": 8, "xnor": 9, "not": 12, "nand": 14}[n.Word]
	from := c.anyImage(n.Operands[0], n.Word)
	onto := c.expect(n.Operands[1], types.Image, "the image that %q changes", n.Word)
	return callHidden(n.Pos(), "raster.op", types.Void, intLiteral(rule), from, onto)
}

// colour checks colour p in a & b & ..., where only types can say how many of
// the operands make up the pixel. The others are pictures that follow.
func (c *checker) colour(n *syntax.Graphic) checked.Expr {
	pic := c.expect(n.Operands[0], types.Pic, `what "colour" colours`)
	first, rest := n.Operands[1], []syntax.Operation(nil)
	if infix, ok := first.(*syntax.Infix); ok && isJoining(infix.Rest[0].Operator) && isJoining(infix.Rest[len(infix.Rest)-1].Operator) {
		first, rest = infix.First, infix.Rest
	}
	e, coloured := c.expect(first, types.Pixel, "a colour"), false
	for i := range rest {
		right := c.value(rest[i].Operand, anything)
		if !coloured && right.Type() != types.Pixel {
			e, coloured = callHidden(n.Pos(), "pic.colour", types.Pic, pic, e), true
		}
		e = c.operation(e, &rest[i], right)
	}
	if coloured {
		return e
	}
	return callHidden(n.Pos(), "pic.colour", types.Pic, pic, e)
}

func isJoining(operator string) bool { return operator == "^" || operator == "&" }

// joining applies ^ or &. It returns nil if the operands do not suit it.
func joining(operator string, pos source.Pos, left, right checked.Expr) checked.Expr {
	var name string
	switch t := left.Type(); {
	case t != right.Type():
		return nil
	case t == types.Pic && operator == "^":
		name = "pic.join"
	case t == types.Pic:
		name = "pic.combine"
	case t == types.Pixel && operator == "&":
		name = "pixel.append"
	default:
		return nil
	}
	return applyHidden(pos, name, left, right)
}

// soFar names the variable of applyHidden, which no program can.
const soFar = "so far"

// applyHidden calls a hidden procedure whose result has the type of its first
// argument. A run of such calls updates one variable, so that a long chain of
// operators is not deep nesting.
func applyHidden(pos source.Pos, name string, first checked.Expr, rest ...checked.Expr) checked.Expr {
	if e := wildResult(append([]checked.Expr{first}, rest...)...); e != nil {
		return e
	}
	var result *checked.Load
	block, ok := first.(*checked.Block)
	if ok {
		result, ok = block.Items[len(block.Items)-1].Expr.(*checked.Load)
	}
	if ok && result.Variable.Name == soFar {
		block.Items = block.Items[:len(block.Items)-1]
	} else {
		result = &checked.Load{Variable: &checked.Variable{Name: soFar, Type: first.Type(), Assigned: true}}
		block = &checked.Block{Result: first.Type(), Items: []checked.Item{{Pos: pos, Expr: &checked.Declare{Variable: result.Variable, Value: first}}}}
	}
	step := &checked.Store{Variable: result.Variable, Value: callHidden(pos, name, block.Result, append([]checked.Expr{result}, rest...)...)}
	block.Items = append(block.Items, checked.Item{Pos: pos, Expr: step}, checked.Item{Pos: pos, Expr: result})
	return block
}

func (c *checker) limit(n *syntax.Limit) checked.Expr {
	args := []checked.Expr{c.anyImage(n.Image, "limit")}
	for _, operand := range n.Size {
		args = append(args, c.expect(operand, types.Int, "the size of a window"))
	}
	for _, operand := range n.Origin {
		args = append(args, c.expect(operand, types.Int, "the origin of a window"))
	}
	if n.Origin == nil {
		args = append(args, intLiteral(0), intLiteral(0))
	}
	if n.Size == nil {
		return callHidden(n.Pos(), "image.from", args[0].Type(), args...)
	}
	return callHidden(n.Pos(), "image.window", args[0].Type(), args...)
}

// planes selects some of the planes of a pixel or an image.
func planes(e checked.Expr, pos source.Pos, first, count checked.Expr) checked.Expr {
	name := "image.planes"
	if e.Type() == types.Pixel {
		name = "pixel.planes"
	}
	return applyHidden(pos, name, e, first, count)
}

func hasPlanes(t types.Type) bool { return t == types.Pixel || isImage(t) }

func isImage(t types.Type) bool { return t == types.Image || t == types.ConstImage }

// anyImage checks an operand that is only read, so may be a #cpixel.
func (c *checker) anyImage(n syntax.Clause, form string) checked.Expr {
	e := c.clause(n, types.Image)
	if isImage(e.Type()) {
		return e
	}
	return c.fit(e, types.Image, n, "the first operand of %q", form)
}
