package lang

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

func (c *checker) assign(n *syntax.Assign) checked.Expr {
	if name, ok := n.Target.(*syntax.Name); ok {
		return c.assignName(name, n.Value)
	}
	return c.assignPart(n.Target.(*syntax.Postfix), n.Value)
}

func (c *checker) assignName(name *syntax.Name, value syntax.Clause) checked.Expr {
	const role = "a value assigned to %s"
	sym := c.resolve(name)
	target := invalid
	switch {
	case sym == nil:
	case sym.kind == variableKind && sym.known != nil: // its type is wild
		target = sym.known
	case sym.kind == variableKind:
		sym.variable.Assigned = true
		return &checked.Store{Variable: sym.variable, Value: c.expect(value, sym.variable.Type, role, siteOf(name))}
	case sym.kind == persistentKind && sym.persistent.variable:
		return c.assignPersistent(name, sym, c.expect(value, sym.persistent.of, role, siteOf(name)))
	case sym.kind == standardKind && sym.standard.Variable != types.Void:
		return setStandard(name.Pos(), sym.standard, c.expect(value, sym.standard.Variable, role, siteOf(name)))
	default:
		c.errorf(name.Pos(), "cannot assign to %s: %s", siteOf(name), whyConstant(sym.kind))
	}
	c.clause(value, invalidType)
	return target
}

func whyConstant(k kind) string {
	switch k {
	case constantKind, persistentKind:
		return `it is a constant, and a variable is declared with ":=" in place of "="`
	case parameterKind:
		return `it is a constant parameter, and a variable one has no "c" before its type`
	case controlKind:
		return `a name that "for" or "catch" declares is a constant`
	case procedureKind:
		return "a declared procedure is a constant, and a result is the value of the last clause"
	case classKind:
		return "it is a structure"
	}
	return `it is a standard name and no variable, but "let" may declare another`
}

// assignPart checks the target as if it were read, and then turns the last
// step of the reading into a store.
func (c *checker) assignPart(target *syntax.Postfix, value syntax.Clause) checked.Expr {
	e := c.postfix(target, anything)
	if isWild(e.Type()) {
		c.clause(value, invalidType)
		return e
	}
	chain, ok := e.(*checked.Chain)
	if !ok || len(target.Suffixes[len(target.Suffixes)-1].Args) == 0 {
		return c.reject(target.Pos(), "cannot assign to the result of a call")
	}
	last := &chain.Steps[len(chain.Steps)-1]
	role := "an element of this vector"
	switch last.Op {
	case bytecode.Index:
		if vector := typeBeforeLast(chain); vector.HasConstElems() {
			c.errorf(target.Pos(), "cannot assign to an element of %s: its elements are constants", describe(vector))
		}
		if last.Op = bytecode.SetIndex; typeBeforeLast(chain).IsCollection() {
			role = "an element of this " + nounOf(typeBeforeLast(chain))
			claimBeforeLast(chain)
		}
	case bytecode.GetField, bytecode.ClaimField:
		args := target.Suffixes[len(target.Suffixes)-1].Args
		role = "the field " + syntax.Quote(last.Field.Name)
		last.Op, last.Field = bytecode.SetField, c.assignableField(c.structureOf(typeBeforeLast(chain).Tag()), args[len(args)-1], last.Result)
	case bytecode.Substring:
		return c.reject(target.Pos(), `cannot assign to part of a string: make a new one with "++"`)
	default:
		return c.reject(target.Pos(), "cannot assign to the result of a call")
	}
	last.Operands = append(last.Operands, c.expect(value, last.Result, "a value assigned to %s", role))
	last.Result = types.Void
	return chain
}

// typeBeforeLast returns the type that the last step of a chain starts from.
func typeBeforeLast(chain *checked.Chain) types.Type {
	if n := len(chain.Steps); n > 1 {
		return chain.Steps[n-2].Result
	}
	return chain.First.Type()
}
