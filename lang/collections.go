package lang

import (
	"math"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// emptyOf returns a new list or map.
func emptyOf(pos source.Pos, t types.Type) checked.Expr {
	if t.IsList() {
		return callHidden(pos, "list:new", t)
	}
	return callHidden(pos, "map:new", t)
}

// filled returns a new list or map that fill has added items to.
func (c *checker) filled(n syntax.Clause, t types.Type, fill func(block *checked.Block, made checked.Expr)) checked.Expr {
	block := &checked.Block{Result: t}
	made := c.once(block, n, emptyOf(n.Pos(), t))
	if fill(block, made); len(block.Items) == 1 {
		return emptyOf(n.Pos(), t)
	}
	addItem(block, 0, made)
	return block
}

func appendTo(pos source.Pos, list, element checked.Expr) checked.Expr {
	signature := types.ProcOf([]types.Type{list.Type(), list.Type().Elem()}, types.Void)
	return call(pos, &checked.Standard{Name: "append", Signature: signature}, list, element)
}

func (c *checker) newList(n *syntax.NewList) checked.Expr {
	t := c.typeOf(*n.Type.Get())
	if t.IsChannel() {
		return c.newChannel(n.Pos(), t, *n.Elements.Get())
	}
	return c.filled(n, t, func(block *checked.Block, list checked.Expr) {
		for _, element := range *n.Elements.Get() {
			addItem(block, 0, appendTo(element.Pos(), list, c.expect(element, t.Elem(), "an element of this list")))
		}
	})
}

func (c *checker) newChannel(pos source.Pos, t types.Type, args []syntax.Clause) checked.Expr {
	switch len(args) {
	case 0:
		return callHidden(pos, "channel:new", t)
	case 1:
		return callHidden(pos, "channel:new", t, c.expect(args[0], types.Int, "the capacity of a channel"))
	}
	c.checkLoosely(args)
	return c.reject(pos, "a new channel is empty, and takes at most a capacity: send puts values in it")
}

func (c *checker) newMap(n *syntax.NewMap) checked.Expr {
	t := c.typeOf(*n.Type.Get())
	return c.filled(n, t, func(block *checked.Block, m checked.Expr) {
		for _, entry := range n.Entries {
			operands := []checked.Expr{c.expect(entry.Key, t.Key(), "a key of this map"), c.expect(entry.Value, t.Elem(), "a value of this map")}
			addItem(block, 0, then(m, checked.Step{Op: bytecode.SetIndex, Pos: entry.Key.Pos(), Operands: operands}))
		}
	})
}

// An object that lacks a list or a map field must gain it when it is selected, or what is
// then put in it would be lost. But that is a change to the object, which a program that
// only looks should not make.

// inspected is for a value to which nothing will be added, by way of this use of it.
func inspected(e checked.Expr) checked.Expr {
	if chain, ok := e.(*checked.Chain); ok && chain.Steps[len(chain.Steps)-1].Op == bytecode.ClaimField {
		chain.Steps[len(chain.Steps)-1].Op = bytecode.GetField
	}
	return e
}

// claimBeforeLast undoes inspected, for the collection that a chain's last step assigns to.
func claimBeforeLast(chain *checked.Chain) {
	if n := len(chain.Steps); n > 1 && chain.Steps[n-2].Op == bytecode.GetField && chain.Steps[n-2].Result.IsCollection() {
		chain.Steps[n-2].Op = bytecode.ClaimField
	}
}

// clippedSize is for the left operand of a comparison. If it is the size of a list and
// the other a literal, it counts only as far as matters. So a transaction that asks whether a
// queue has anything in it does not depend on what others append.
func clippedSize(e, other checked.Expr, operator string) checked.Expr {
	chain, isChain := e.(*checked.Chain)
	bound, isLiteral := other.(*checked.Literal)
	if !isChain || !isLiteral || bound.Of != types.Int || bound.Int < 0 || bound.Int == math.MaxInt64 || len(chain.Steps) != 1 {
		return e
	}
	step := chain.Steps[0]
	if callee, ok := chain.First.(*checked.Standard); !ok || callee.Name != "size" || len(step.Operands) != 1 || !step.Operands[0].Type().IsList() {
		return e
	}
	enough := bound.Int + 1
	if operator == ">=" || operator == "<" {
		enough = bound.Int
	}
	return callHidden(step.Pos, "size:upto", types.Int, step.Operands[0], intLiteral(enough))
}
