package lang

import (
	"fmt"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// clause checks n and returns it with whatever type it has. want is the type
// that the context expects, which may be void or anything; enforcing it is the
// caller's business.
func (c *checker) clause(n syntax.Clause, want types.Type) checked.Expr {
	switch n := n.(type) {
	case *syntax.Literal:
		if n.Markup {
			return c.markup(n.Pos(), n.Text, nil)
		}
		c.doubtString(n)
		return &checked.Literal{Of: n.Type, Int: n.Int, Real: n.Real, Text: n.Text}
	case *syntax.Name:
		return c.name(n, want)
	case *syntax.Postfix:
		return c.postfix(n, want)
	case *syntax.Infix:
		return c.infix(n)
	case *syntax.Prefix:
		return c.prefix(n)
	case *syntax.Assign:
		return c.assign(n)
	case *syntax.Block:
		return c.block(n, want)
	case *syntax.If:
		return c.ifClause(n, want)
	case *syntax.Case:
		return c.caseClause(n, want)
	case *syntax.Try:
		return c.try(n, want)
	case *syntax.While:
		return c.while(n, want)
	case *syntax.Repeat:
		return c.repeat(n, want)
	case *syntax.For:
		return c.forClause(n)
	case *syntax.ForIn:
		return c.forIn(n)
	case *syntax.Leave:
		return c.leave(n)
	case *syntax.Return:
		return c.returnClause(n)
	case *syntax.NewList:
		return c.newList(n)
	case *syntax.NewMap:
		return c.newMap(n)
	case *syntax.Reading:
		return c.typedRead(n)
	case *syntax.Text:
		return c.text(n)
	case *syntax.Print:
		return c.print(n)
	case *syntax.Raise:
		raised := c.expect(n.Value, types.Pntr, "what is raised")
		return then(raised, checked.Step{Op: bytecode.Raise, Pos: n.Pos(), Result: checked.Never})
	case *syntax.Abort:
		return &checked.Abort{}
	case *syntax.ProcLiteral:
		return c.procLiteral(n)
	case *syntax.FilledVector:
		return c.filledVector(n)
	case *syntax.ListedVector:
		return c.listedVector(n)
	case *syntax.Graphic:
		return c.graphic(n)
	case *syntax.Limit:
		return c.limit(n)
	case *syntax.Write:
		return c.write(n)
	case *syntax.Output:
		return c.output(n)
	case *syntax.OutBytes:
		return c.outBytes(n)
	case *syntax.Migrate:
		return c.migrate(n)
	case *syntax.Qualified:
		return c.reject(n.Pos(), "class::field selects from a pntr, and is not a value")
	}
	panic(fmt.Sprintf("lang: the parser made a %T where a clause belongs", n))
}

// name checks a name that has no brackets after it.
func (c *checker) name(n *syntax.Name, want types.Type) checked.Expr {
	sym := c.resolve(n)
	if sym == nil {
		return invalid
	}
	return c.bare(n, sym, want)
}

func (c *checker) bare(n *syntax.Name, sym *symbol, want types.Type) checked.Expr {
	switch {
	case sym.kind == classKind:
		return c.construct(n, sym.structure, nil)
	case sym.kind == standardKind:
		return c.bareStandard(n, sym.standard, want)
	case sym.kind == persistentKind:
		return readPersistent(n.Pos(), sym)
	case sym.known != nil:
		return sym.known
	}
	load := &checked.Load{Variable: sym.variable}
	if sym.namesProcedure() && bareNameCalls(load.Type(), want) {
		return call(n.Pos(), load)
	}
	return load
}

// bareNameCalls reports whether the bare name of a procedure of type t is a
// call. It is not where a procedure is wanted, unless that is just what the
// call would give.
func bareNameCalls(t, want types.Type) bool {
	if !isParameterless(t) {
		return false
	}
	_, result := t.Signature()
	return !want.IsProc() || result.Erased() == want.Erased()
}

func isParameterless(t types.Type) bool {
	return t == "proc()" || strings.HasPrefix(string(t), "proc( -> ")
}

// then returns e followed by a step. A chain has a single owner, so it can be
// extended in place, which keeps a long expression flat.
func then(e checked.Expr, step checked.Step) checked.Expr {
	if chain, ok := e.(*checked.Chain); ok {
		chain.Steps = grow.Append(chain.Steps, step)
		return chain
	}
	return &checked.Chain{First: e, Steps: []checked.Step{step}}
}

// placed gives the code of e the position of its source n, so that a listing
// shows the line even if nothing in it can raise.
func placed(n syntax.Clause, e checked.Expr) checked.Expr {
	if _, ok := e.(*checked.Block); ok {
		return e
	}
	return &checked.Block{Items: []checked.Item{{Pos: n.Pos(), Expr: e}}, Result: e.Type()}
}
