package main

import (
	"fmt"
	"slices"
)

const (
	required = iota
	preferred
	usual
	weak
	weakest
)

type variable struct {
	value, walk, mark int
	fixed             bool
	setter            *constraint
	constraints       []*constraint
}

func newVariable(value int) *variable { return &variable{value: value, walk: weakest, fixed: true} }

// A constraint computes its target from its inputs, and has no target while it is unsatisfied.
type constraint struct {
	rule              rule
	strength          int
	variables, inputs []*variable
	target            *variable
}

// A rule is what differs between the classes of constraint.
type rule interface {
	choose(c *constraint, mark int)
	execute(c *constraint)
	recalculate(c *constraint)
}

type (
	stay     struct{}
	edit     struct{ stay }
	equality struct{}
	scaling  struct{ equality }
)

func (c *constraint) canSet(v *variable, mark int) bool { return v.mark != mark && c.strength < v.walk }

func (stay) choose(c *constraint, mark int) {
	c.target = nil
	if v := c.variables[0]; c.canSet(v, mark) {
		c.target = v
	}
}

func (stay) execute(*constraint)       {}
func (stay) recalculate(c *constraint) { c.target.walk, c.target.fixed = c.strength, true }
func (edit) recalculate(c *constraint) { c.target.walk, c.target.fixed = c.strength, false }

func (c *constraint) chooseDirection(mark int) (source *variable) {
	a, b := c.variables[0], c.variables[1]
	c.target, source = nil, a
	if c.canSet(a, mark) {
		c.target, source = a, b
	}
	if c.canSet(b, mark) && (c.target == nil || b.walk >= a.walk) {
		c.target, source = b, a
	}
	return source
}

func (equality) choose(c *constraint, mark int) { c.inputs = []*variable{c.chooseDirection(mark)} }
func (equality) execute(c *constraint)          { c.target.value = c.inputs[0].value }

func (equality) recalculate(c *constraint) {
	v := c.target
	v.walk, v.fixed = max(c.strength, c.inputs[0].walk), true
	for _, input := range c.inputs {
		v.fixed = v.fixed && input.fixed
	}
	if v.fixed {
		c.rule.execute(c)
	}
}

func (scaling) choose(c *constraint, mark int) {
	c.inputs = []*variable{c.chooseDirection(mark), c.variables[2], c.variables[3]}
}

func (scaling) execute(c *constraint) {
	x, factor, offset := c.inputs[0].value, c.inputs[1].value, c.inputs[2].value
	if c.target == c.variables[1] {
		c.target.value = x*factor + offset
	} else {
		c.target.value = (x - offset) / factor
	}
}

func (c *constraint) ready(mark int) bool {
	return !slices.ContainsFunc(c.inputs, func(v *variable) bool { return v.mark != mark && !v.fixed })
}

func (v *variable) appendReaders(todo []*constraint) []*constraint {
	for _, c := range v.constraints {
		if c != v.setter && c.target != nil {
			todo = append(todo, c)
		}
	}
	return todo
}

type solver struct{ marks int }

func (s *solver) newMark() int { s.marks++; return s.marks }

func (s *solver) satisfy(c *constraint) {
	mark := s.newMark()
	for c != nil {
		c.rule.choose(c, mark)
		v := c.target
		if v == nil {
			return
		}
		for _, input := range c.inputs {
			input.mark = mark
		}
		displaced := v.setter
		if displaced != nil {
			displaced.target = nil
		}
		v.setter, v.mark = c, mark
		for todo := []*constraint{c}; len(todo) > 0; {
			next := popLast(&todo)
			next.rule.recalculate(next)
			todo = next.target.appendReaders(todo)
		}
		c = displaced
	}
}

func (s *solver) add(r rule, strength int, variables ...*variable) *constraint {
	c := &constraint{rule: r, strength: strength, variables: variables}
	for _, v := range variables {
		v.constraints = append(v.constraints, c)
	}
	s.satisfy(c)
	return c
}

func (s *solver) retract(c *constraint) {
	for _, v := range c.variables {
		i := slices.Index(v.constraints, c)
		v.constraints = slices.Delete(v.constraints, i, i+1)
	}
	freed := c.target
	if freed == nil {
		return
	}
	freed.setter, freed.walk, freed.fixed = nil, weakest, true
	var unsatisfied []*constraint
	for todo := []*variable{freed}; len(todo) > 0; {
		v := popLast(&todo)
		for _, other := range v.constraints {
			if other.target == nil {
				unsatisfied = append(unsatisfied, other)
			} else if other != v.setter {
				other.rule.recalculate(other)
				todo = append(todo, other.target)
			}
		}
	}
	for level := required; level <= weak; level++ {
		for _, other := range unsatisfied {
			if other.strength == level && other.target == nil {
				s.satisfy(other)
			}
		}
	}
}

func (s *solver) plan(source *constraint) (steps []*constraint) {
	mark := s.newMark()
	for todo := []*constraint{source}; len(todo) > 0; {
		if c := popLast(&todo); c.target.mark != mark && c.ready(mark) {
			steps = append(steps, c)
			c.target.mark = mark
			todo = c.target.appendReaders(todo)
		}
	}
	return steps
}

func (s *solver) drag(v, watched *variable, first, last int) (sum int) {
	c := s.add(edit{}, preferred, v)
	steps := s.plan(c)
	for x := first; x <= last; x++ {
		v.value = x
		for _, step := range steps {
			step.rule.execute(step)
		}
		sum += watched.value
	}
	s.retract(c)
	return sum
}

func (s *solver) chain(n int) int {
	first := newVariable(0)
	last := first
	for range n {
		v := newVariable(0)
		s.add(equality{}, required, last, v)
		last = v
	}
	s.add(stay{}, usual, last)
	return s.drag(first, last, 1, n)
}

func (s *solver) projection(n int) int {
	factor, offset := newVariable(10), newVariable(1000)
	var source, shown *variable
	for i := 1; i <= n; i++ {
		source, shown = newVariable(i), newVariable(0)
		s.add(stay{}, weak, source)
		s.add(scaling{}, required, source, shown, factor, offset)
	}
	return s.drag(source, shown, 1, 10) + s.drag(shown, source, 2000, 2050) + s.drag(factor, shown, 1, 10) + s.drag(offset, shown, 1, 10)
}

func deltablue() {
	var s solver
	total := 0
	for range 300 {
		total += s.chain(100) + s.projection(100)
	}
	fmt.Println(total, s.marks)
}
