package lang

import (
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// A flow is what break, continue and return may leave, from the clause being checked.
type flow struct {
	loop      *loop  // the innermost within the procedure, or nil
	procedure string // what to call it, or "" outside all that can return
	result    types.Type
	cursors   []checked.Expr // of the loops over csv.rows that a return would leave
}

type loop struct{ hasBreak bool }

// inLoop checks the parts of a loop.
func (c *checker) inLoop(check func()) (hasBreak bool) {
	outer, inner := c.flow.loop, &loop{}
	c.flow.loop = inner
	check()
	c.flow.loop = outer
	return inner.hasBreak
}

func (c *checker) while(n *syntax.While, want types.Type) checked.Expr {
	e := &checked.Loop{Pos: n.Pos()}
	hasBreak := c.inLoop(func() { e.Test, e.After = c.test(n.Test, "while"), c.body(n.Body) })
	return endless(e, hasBreak, want)
}

func (c *checker) repeat(n *syntax.Repeat, want types.Type) checked.Expr {
	e := &checked.Loop{Pos: n.Pos()}
	hasBreak := c.inLoop(func() {
		if e.Before, e.Test = c.body(n.Before), c.test(n.Test, "repeat"); n.After != nil {
			e.After = c.body(n.After)
		}
	})
	return endless(e, hasBreak, want)
}

// endless lets a loop that only a return or a raise can end stand where a value is wanted.
func endless(e *checked.Loop, hasBreak bool, want types.Type) checked.Expr {
	if test, ok := e.Test.(*checked.Literal); !ok || test.Int == 0 || hasBreak || want == types.Void || want == anything {
		return e
	}
	return neverReturning(e)
}

// neverReturning lets a void clause that never ends stand for a value of any type.
func neverReturning(e checked.Expr) checked.Expr {
	return &checked.Block{Items: []checked.Item{{Expr: e}, {Expr: &checked.Abort{}}}, Result: checked.Never}
}

func (c *checker) forClause(n *syntax.For) checked.Expr {
	e := &checked.For{
		Pos:  n.Pos(),
		From: c.expect(n.From, types.Int, `the start of "for"`),
		To:   c.expect(n.To, types.Int, `the limit of "for"`),
		By:   intLiteral(1),
	}
	if n.By != nil {
		e.By = c.expect(n.By, types.Int, `the step of "for"`)
	}
	c.open()
	e.Control = c.declareVariable(&n.Control, controlKind, types.Int)
	c.inLoop(func() { e.Body = c.body(n.Body) })
	c.close()
	return e
}

func (c *checker) leave(n *syntax.Leave) checked.Expr {
	if c.flow.loop == nil && c.flow.procedure != "" {
		return c.reject(n.Pos(), `%q is not in a loop of this procedure: to leave the procedure, write "return"`, n.Word)
	} else if c.flow.loop == nil {
		return c.reject(n.Pos(), "%q is not in a loop", n.Word)
	}
	c.flow.loop.hasBreak = c.flow.loop.hasBreak || n.Word == "break"
	return &checked.Leave{Continue: n.Word == "continue"}
}

func (c *checker) returnClause(n *syntax.Return) checked.Expr {
	switch f := c.flow; {
	case f.procedure == "":
		return c.reject(n.Pos(), `"return" is not in a procedure: to end the program, write exit( 0 )`)
	case n.Value == nil && f.result != types.Void:
		return c.reject(n.Pos(), `%s gives %s, so "return" needs one after it, on the same line`, f.procedure, describe(f.result))
	case n.Value == nil:
		return c.returning(n, nil)
	case f.result == types.Void:
		return c.reject(n.Value.Pos(), `the heading of %s has no result, so "return" takes no value: add -> and a type inside its brackets`, f.procedure)
	default:
		return c.returning(n, c.expect(n.Value, f.result, "the result of %s", f.procedure))
	}
}

// returning spells a return of a value, which may be nil. Files are closed only once that
// is known, since it may raise and be caught within their loops.
func (c *checker) returning(n *syntax.Return, value checked.Expr) checked.Expr {
	if len(c.flow.cursors) == 0 {
		return &checked.Return{Value: value}
	}
	block := &checked.Block{Result: checked.Never}
	if value != nil {
		value = c.once(block, n, value)
	}
	for _, cursor := range c.flow.cursors {
		closeRows(block, n.Pos(), cursor)
	}
	addItem(block, n.Pos(), &checked.Return{Value: value})
	return block
}
