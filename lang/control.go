package lang

import (
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

func (c *checker) test(n syntax.Clause, form string) checked.Expr {
	return c.expect(n, types.Bool, "the test of %q", form)
}

// body checks a void clause that a loop or a test governs.
func (c *checker) body(n syntax.Clause) checked.Expr { return placed(n, c.statement(n)) }

// A join finds the one type of the arms of an if, a case or a try.
type join struct {
	form   string
	want   types.Type
	result types.Type
	arms   []*checked.Expr
}

func newJoin(form string, want types.Type) *join {
	return &join{form: form, want: want, result: checked.Never}
}

// arm checks n into *into, which finish may yet coerce.
func (c *checker) arm(j *join, n syntax.Clause, into *checked.Expr) {
	e := c.clause(n, j.want)
	*into = placed(n, e)
	j.arms = append(j.arms, into)
	switch t := e.Type(); {
	case j.result == invalidType || t == checked.Never:
	case c.classClash(e, j.want) != "":
		j.result = c.reject(lastClause(n).Pos(), "this must be %s, not %s", describe(j.want), c.classClash(e, j.want)).Type()
	case t.Erased() == j.result.Erased():
		if t != j.result {
			j.result = t.Erased()
		}
	case t == invalidType || fits(j.result, t):
		j.result = t
	case !fits(t, j.result):
		c.errorf(lastClause(n).Pos(), "the arms of %q must have one type, but this gives %s and an earlier one gives %s", j.form, describe(t), describe(j.result))
		j.result = invalidType
	}
	if j.want == anything && j.result.IsProc() {
		j.want = j.result
	}
}

func (j *join) finish() types.Type {
	for _, arm := range j.arms {
		*arm = coerce(*arm, j.result)
	}
	return j.result
}

func (c *checker) ifClause(n *syntax.If, want types.Type) checked.Expr {
	e := &checked.If{Arms: make([]checked.Arm, len(n.Arms))}
	if n.Else == nil {
		for i, arm := range n.Arms {
			e.Arms[i] = checked.Arm{Test: c.test(arm.Test, "if"), Body: c.body(arm.Body)}
		}
		return e
	}
	j := newJoin("if", want)
	for i, arm := range n.Arms {
		e.Arms[i].Test = c.test(arm.Test, "if")
		c.arm(j, arm.Body, &e.Arms[i].Body)
	}
	c.arm(j, n.Else, &e.Else)
	e.Result = j.finish()
	return e
}

// caseClause spells a case as a chain of tests on a copy of its subject.
func (c *checker) caseClause(n *syntax.Case, want types.Type) checked.Expr {
	block := &checked.Block{}
	subject := c.once(block, n.Subject, c.value(n.Subject, anything))
	choice := &checked.If{Arms: make([]checked.Arm, len(n.Arms))}
	j := newJoin("case", want)
	for i, arm := range n.Arms {
		matches := &checked.Logic{Decisive: true}
		for _, label := range arm.Labels {
			matches.Operands = append(matches.Operands, c.label(subject, label))
		}
		choice.Arms[i].Test = matches
		c.arm(j, arm.Body, &choice.Arms[i].Body)
	}
	c.arm(j, n.Default, &choice.Else)
	choice.Result = j.finish()
	addItem(block, n.Pos(), choice)
	block.Result = choice.Result
	return block
}

// once adds to block the evaluation of e, which comes from n, and returns a
// way to use its value any number of times.
func (c *checker) once(block *checked.Block, n syntax.Clause, e checked.Expr) checked.Expr {
	if literal, ok := e.(*checked.Literal); ok && literal.Text == "" {
		return e
	}
	if e.Type() == checked.Never {
		addItem(block, n.Pos(), e)
		return &checked.Abort{}
	}
	v := &checked.Variable{Type: e.Type()}
	addItem(block, n.Pos(), &checked.Declare{Variable: v, Value: e})
	return &checked.Load{Variable: v}
}

// label returns the test of whether a case's subject equals a label.
func (c *checker) label(subject checked.Expr, n syntax.Clause) checked.Expr {
	label := c.value(n, subject.Type())
	if e := wildResult(subject, label); e != nil {
		return e
	}
	if literal, ok := subject.(*checked.Literal); ok && literal.Of == types.Bool && literal.Int == 1 && label.Type() == types.Bool {
		return label
	}
	if e := compare("=", n.Pos(), subject, label); e != nil {
		return e
	}
	return c.fit(label, subject.Type(), n, `a label of this "case"`)
}

func (c *checker) try(n *syntax.Try, want types.Type) checked.Expr {
	e := &checked.Try{}
	j := newJoin("try", want)
	c.arm(j, n.Guarded, &e.Body)
	c.open()
	e.Raised = c.declareVariable(n.Raised.Get(), controlKind, types.Pntr)
	c.arm(j, n.Body, &e.Handler)
	c.close()
	e.Result = j.finish()
	return e
}
