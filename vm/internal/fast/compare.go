package fast

import (
	"math"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/memory/object"
)

// A test is a comparison reduced to one of three relations, by swapping its
// operands and negating its result.
type test struct {
	relation    bytecode.Relation // Equal, Less or LessOrEqual
	left, right int               // the operands' distances from the top
	negated     bool
}

func testOf(r bytecode.Relation) test {
	switch r {
	case bytecode.NotEqual:
		return test{bytecode.Equal, 1, 0, true}
	case bytecode.Greater:
		return test{bytecode.Less, 0, 1, false}
	case bytecode.GreaterOrEqual:
		return test{bytecode.LessOrEqual, 0, 1, false}
	}
	return test{r, 1, 0, false}
}

// compare translates a comparison, and the jump on its result if one follows.
func (t *translator) compare(in bytecode.Instr) {
	c := testOf(bytecode.Relation(in.A))
	if in.Op == bytecode.Same || in.Op == bytecode.Is {
		c = testOf(bytecode.Equal)
	}
	if in.Op == bytecode.CompareString && !(c.relation == bytecode.Equal && (t.isTiny(0) || t.isTiny(1))) {
		c = t.compareStrings(c)
	}
	for next, ok := t.peek(); ok && next.Op == bytecode.Not; next, ok = t.peek() {
		t.last++
		c.negated = !c.negated
	}
	operands := 2
	if in.Op == bytecode.Is {
		operands = 1
	}
	if next, ok := t.peek(); ok && (next.Op == bytecode.JumpIf || next.Op == bytecode.JumpUnless) {
		t.last++
		c.negated = c.negated != (next.Op == bytecode.JumpUnless)
		t.emitJump(t.branch(in, c), operands, next.A)
		return
	}
	out := t.evaluate(in, c)
	if !c.negated {
		t.produce(out, operands)
		return
	}
	out.A = t.Slot(t.stack.Depth - operands)
	t.consume(out, operands)
	t.stack = t.Verified.Stacks[t.pc+1]
	t.produce(Instr{Op: XorK, B: out.A, K: 1}, 1)
}

// isTiny reports whether the i-th value from the top is a constant string that
// equals another only if they are one object.
func (t *translator) isTiny(i int) bool {
	s, ok := t.constant(i)
	return ok && len(object.Text(s)) <= 1
}

// compareStrings replaces two strings by two ints, and returns the test of
// those that has the same result as c.
func (t *translator) compareStrings(c test) test {
	in := Instr{Op: OrderStrings, A: t.Slot(t.stack.Depth - 2), C: t.use(0), B: t.use(1)}
	if c.relation == bytecode.Equal {
		in.Op, c.negated = EqString, !c.negated
	}
	t.consume(in, 2)
	t.stack = t.stack.Tail(t.stack.Depth - 2).WithScalars(2)
	t.pending = append(t.pending, pending{t.stack.Depth - 1, operand{kind: constant}})
	return c
}

// evaluate returns the instruction that gives the test's result, not negated.
func (t *translator) evaluate(in bytecode.Instr, c test) Instr {
	if in.Op == bytecode.Is {
		return t.classTest(Is, in)
	}
	ops := [...]Op{bytecode.Equal: Eq, bytecode.Less: Less, bytecode.LessOrEqual: LessEq}
	if in.Op == bytecode.CompareReal {
		ops = [...]Op{bytecode.Equal: EqR, bytecode.Less: LessR, bytecode.LessOrEqual: LessEqR}
	}
	return Instr{Op: ops[c.relation], B: t.use(c.left), C: t.use(c.right)}
}

// branch returns the instruction that jumps if the test holds.
func (t *translator) branch(in bytecode.Instr, c test) Instr {
	// Each opcode is followed by its negation.
	sense := Op(object.FromBool(c.negated))
	switch {
	case in.Op == bytecode.Is:
		return t.classTest(IfIs+sense, in)
	case in.Op == bytecode.CompareReal:
		ops := [...]Op{bytecode.Equal: IfEqR, bytecode.Less: IfLessR, bytecode.LessOrEqual: IfLessEqR}
		return Instr{Op: ops[c.relation] + sense, B: t.use(c.left), C: t.use(c.right)}
	case c.relation == bytecode.Equal:
		if _, ok := t.constant(c.left); ok {
			c.left, c.right = c.right, c.left
		}
		if k, ok := t.constant(c.right); ok {
			return Instr{Op: IfEqK + sense, B: t.use(c.left), K: k}
		}
		return Instr{Op: IfEq + sense, B: t.use(c.left), C: t.use(c.right)}
	}
	// Among ints, not a < b is b <= a, and a <= k is a < k + 1.
	orEqual := (c.relation == bytecode.LessOrEqual) != c.negated
	if c.negated {
		c.left, c.right = c.right, c.left
	}
	slack := object.FromBool(orEqual)
	if k, ok := t.constant(c.right); ok && k != math.MaxInt64 {
		return Instr{Op: IfLessK, B: t.use(c.left), K: k + slack}
	}
	if k, ok := t.constant(c.left); ok && k != math.MinInt64 {
		return Instr{Op: IfGreaterK, B: t.use(c.right), K: k - slack}
	}
	return Instr{Op: IfLess + Op(slack), B: t.use(c.left), C: t.use(c.right)}
}
