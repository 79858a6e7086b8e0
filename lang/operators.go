package lang

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

func (c *checker) prefix(n *syntax.Prefix) checked.Expr {
	e := c.value(n.Operand, anything)
	switch t := e.Type(); {
	case isWild(t):
		return e
	case n.Operator == "~" && t == types.Bool:
		return not(e)
	case n.Operator == "~":
		return c.reject(n.Pos(), `"~" needs a bool, not %s: it binds tighter than a comparison, so write ~( a < b )`, describe(t))
	case !isNumber(t):
		return c.reject(n.Pos(), "%q needs an int or a real, not %s", n.Operator, describe(t))
	case n.Operator == "+":
		return e
	case t == types.Int:
		return operate(bytecode.NegInt, n.Pos(), e)
	}
	return operate(bytecode.NegReal, n.Pos(), e)
}

func not(e checked.Expr) checked.Expr { return operate(bytecode.Not, 0, e) }

func isNumber(t types.Type) bool { return t == types.Int || t == types.Real }

func (c *checker) infix(n *syntax.Infix) checked.Expr {
	e := c.value(n.First, anything)
	for i := range n.Rest {
		switch op := &n.Rest[i]; op.Operator {
		case "and", "or":
			e = c.logic(e, n, op)
		case "is", "isnt":
			e = c.classTest(e, n, op)
		default:
			e = c.binary(e, op)
		}
	}
	return e
}

func (c *checker) logic(left checked.Expr, whole *syntax.Infix, op *syntax.Operation) checked.Expr {
	const role = "an operand of %q"
	decisive := op.Operator == "or"
	e, ok := left.(*checked.Logic)
	if !ok || e.Decisive != decisive {
		e = &checked.Logic{Decisive: decisive, Operands: []checked.Expr{c.fit(left, types.Bool, whole, role, op.Operator)}}
	}
	e.Operands = append(e.Operands, c.expect(op.Operand, types.Bool, role, op.Operator))
	return e
}

func (c *checker) classTest(left checked.Expr, whole *syntax.Infix, op *syntax.Operation) checked.Expr {
	left = c.fit(left, types.Pntr, whole, "what %q tests", op.Operator)
	name, ok := op.Operand.(*syntax.Name)
	if !ok {
		return c.reject(op.Operand.Pos(), "%q needs the name of a structure after it: values are compared with = and ~=", op.Operator)
	}
	s := c.resolveStructure(name)
	if s == nil {
		return invalid
	}
	e := then(left, checked.Step{Op: bytecode.Is, Pos: op.Pos(), Class: s.code(), Result: types.Bool})
	if op.Operator == "isnt" {
		return not(e)
	}
	return e
}

func (c *checker) binary(left checked.Expr, op *syntax.Operation) checked.Expr {
	return c.operation(left, op, c.value(op.Operand, left.Type()))
}

// operation is like binary for a right operand that has been checked already.
func (c *checker) operation(left checked.Expr, op *syntax.Operation, right checked.Expr) checked.Expr {
	if e := wildResult(left, right); e != nil {
		return e
	}
	l, r := left.Type(), right.Type()
	var e checked.Expr
	if _, ok := relation(op.Operator); ok {
		e = compare(op.Operator, op.Pos(), clippedSize(left, right, op.Operator), clippedSize(right, left, ""))
	} else if isJoining(op.Operator) {
		e = joining(op.Operator, op.Pos(), left, right)
	} else {
		e = arithmetic(op.Operator, op.Pos(), left, right)
	}
	if e == nil {
		return c.reject(op.Pos(), "%q cannot take %s and %s: %s", op.Operator, describe(l), describe(r), operatorAdvice(op.Operator, l, r))
	}
	return e
}

// arithmetic applies an operator other than a comparison. It returns nil if
// the operands do not suit it.
func arithmetic(operator string, pos source.Pos, left, right checked.Expr) checked.Expr {
	l, r := left.Type(), right.Type()
	apply := func(op bytecode.Op, t types.Type) checked.Expr {
		if !fits(l, t) || !fits(r, t) {
			return nil
		}
		return operate(op, pos, coerce(left, t), coerce(right, t))
	}
	either := func(onInts, onReals bytecode.Op) checked.Expr {
		if l == types.Int && r == types.Int {
			return apply(onInts, types.Int)
		}
		return apply(onReals, types.Real)
	}
	switch operator {
	case "+":
		return either(bytecode.AddInt, bytecode.AddReal)
	case "-":
		return either(bytecode.SubInt, bytecode.SubReal)
	case "*":
		return either(bytecode.MulInt, bytecode.MulReal)
	case "/":
		return apply(bytecode.DivReal, types.Real)
	case "div":
		return apply(bytecode.DivInt, types.Int)
	case "rem":
		return apply(bytecode.RemInt, types.Int)
	}
	return apply(bytecode.Concat, types.String)
}

// operate applies an operation whose operands and result have one type.
func operate(op bytecode.Op, pos source.Pos, first checked.Expr, rest ...checked.Expr) checked.Expr {
	if literal := fold(op, first, rest); literal != nil {
		return literal
	}
	return then(first, checked.Step{Op: op, Pos: pos, Operands: rest, Result: first.Type()})
}

func relation(operator string) (r bytecode.Relation, ok bool) {
	switch operator {
	case "=":
		return bytecode.Equal, true
	case "~=":
		return bytecode.NotEqual, true
	case "<":
		return bytecode.Less, true
	case "<=":
		return bytecode.LessOrEqual, true
	case ">":
		return bytecode.Greater, true
	case ">=":
		return bytecode.GreaterOrEqual, true
	}
	return 0, false
}

// compare applies a comparison. It returns nil if the operands do not suit it.
func compare(operator string, pos source.Pos, left, right checked.Expr) checked.Expr {
	step := checked.Step{Pos: pos, Result: types.Bool}
	step.Relation, _ = relation(operator)
	switch l, r := left.Type(), right.Type(); {
	case l == types.Int && r == types.Int:
		step.Op = bytecode.CompareInt
	case isNumber(l) && isNumber(r):
		step.Op, left, right = bytecode.CompareReal, coerce(left, types.Real), coerce(right, types.Real)
	case l == types.String && r == types.String:
		step.Op = bytecode.CompareString
	case l.Erased() == r.Erased() && (operator == "=" || operator == "~="):
		step.Op = bytecode.Same
	default:
		return nil
	}
	step.Operands = []checked.Expr{right}
	if step.Op == bytecode.Same && operator == "~=" {
		return not(then(left, step))
	}
	return then(left, step)
}

func operatorAdvice(operator string, l, r types.Type) string {
	switch operator {
	case "=", "~=":
		return "it compares values of one type"
	case "<", "<=", ">", ">=":
		if l == types.Bool && isNumber(r) {
			return "for a range, write a < b and b < c"
		}
		return "it orders two numbers or two strings"
	case "^":
		return "it joins two pictures, and a power is pow( a,b )"
	case "&":
		return `it combines two pictures or two pixels; for bools write "and", and for bits b.and( a,b )`
	case "div", "rem":
		return `it needs two ints, and "/" divides reals`
	case "++":
		if l == types.String || r == types.String {
			return `it joins two strings, and $"total {n}" puts any value in one`
		} else if l.IsList() {
			return "it joins two strings, and for x in ys do append( xs,x ) adds one list to another"
		}
		return "it joins two strings; to count up, write n := n + 1"
	case "*":
		if l == types.String {
			return `it needs two numbers, and join( vector 1::n of s,"" ) repeats a string`
		}
	case "+":
		if l == types.String || r == types.String {
			return `strings are joined with "++", and $"total {n}" puts any value in one`
		} else if l.IsList() {
			return "append( xs,x ) adds an element to a list"
		}
	}
	return "it needs two numbers"
}
