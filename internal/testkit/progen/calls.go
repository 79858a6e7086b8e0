package progen

import (
	"fmt"
	"slices"
)

// A callee is what a caller must know of a procedure.
type callee struct {
	signature
	cost    int      // of one call
	first   string   // the pattern of an argument before the others, if it has one
	values  []string // patterns of what may be assigned to it, if it is a variable
	changes name     // a variable that it assigns, if it is made for that
}

// offer brings a procedure into scope. Its text is a pattern.
func (g *generator) offer(text string, c callee) {
	g.scope = append(g.scope, name{text: text, shared: true, callee: &c})
}

// affordable returns a procedure that suits, and may be called here.
func (g *generator) affordable(suits func(*callee) bool) (name, bool) {
	return g.find(func(n name) bool { return n.callee != nil && n.callee.cost*g.repeats <= maxCost && suits(n.callee) })
}

// call returns a call that gives kind k, if there is a procedure for it.
func (g *generator) call(k kind) (text string, ok bool) {
	p, ok := g.affordable(func(c *callee) bool { return c.result == k })
	if !ok {
		return "", false
	}
	return g.callOf(p), true
}

func (g *generator) callOf(p name) string {
	g.cost += p.callee.cost * g.repeats
	var args []string
	if p.callee.first != "" {
		args = append(args, g.fill(p.callee.first))
	}
	g.height--
	for _, k := range p.callee.params {
		args = append(args, g.expression(k))
	}
	g.height++
	return g.fill(p.text) + "( " + commas(args) + " )"
}

// useProcedure returns a statement that calls a procedure, if one is affordable.
func (g *generator) useProcedure() (text string, ok bool) {
	p, ok := g.affordable(func(*callee) bool { return true })
	if !ok {
		return "", false
	}
	c := p.callee
	if text = g.callOf(p); c.result != void {
		text = g.note(text, c.result)
	}
	switch v := c.changes; {
	case c.values != nil:
		return "{ " + text + " ; " + g.reassignment(p) + " }", true
	case v.kind != void:
		return "{ " + g.note(v.text, v.kind) + " ; " + text + " ; " + g.note(v.text, v.kind) + " }", true
	case g.oneIn(4):
		return g.fill("if $rare do ") + text, true
	}
	return text, true
}

// reassignment gives a procedure variable another value.
func (g *generator) reassignment(p name) string {
	c := p.callee
	intToInt := c.result == intKind && slices.Equal(c.params, []kind{intKind})
	switch {
	case g.risky():
		heading, _, _ := g.inProcedure(c.params, func([]name) string { return "" })
		return g.fill(fmt.Sprintf("if $rare do %s := proc( %s%s ) ; nullproc", p.text, heading, c.arrow()))
	case intToInt && g.oneIn(2):
		// The closure keeps a variable of this turn, and calls nothing.
		return g.fill("{ let $new#1 := $tame ; " + p.text + " := proc( int a -> int ) ; { $new#1 := ( $new#1 + a ) rem 1009 ; $new#1 } }")
	case intToInt && g.oneIn(2):
		g.cost += 2 * c.cost * g.repeats
		return g.note(g.fill("twice( "+p.text+",$int )"), intKind)
	}
	return g.fill(pick(g, "", "if $bool do ", "if $rare do ") + p.text + " := " + pick(g, c.values...))
}
