package progen

import (
	"fmt"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

// procedure declares a procedure, in one of the ways that the language has. It
// is in scope only after its body, so any recursion is of a bounded kind.
func (g *generator) procedure() string {
	outerCost, outerRepeats := g.cost, g.repeats
	g.cost, g.repeats = 1, 1
	p := name{text: g.fresh()}
	var text string
	switch g.random.IntN(6) {
	case 0:
		p.typ, text = g.recursive(p.text)
	case 1:
		p.typ, text = g.madeClosure(p.text)
	case 2:
		p.typ, text = g.headingAndBody()
		text = "let " + p.text + pick(g, " = ", " := ") + "proc" + text
	default:
		p.typ, text = g.headingAndBody()
		text = "procedure " + p.text + text
	}
	p.cost = g.cost
	g.cost, g.repeats = outerCost, outerRepeats
	g.scope = append(g.scope, p)
	return text
}

func (g *generator) headingAndBody() (types.Type, string) {
	var params []name
	var paramTypes []types.Type
	var groups []string
	for range g.random.IntN(4) {
		param := name{text: g.fresh(), typ: g.anyType(), assignable: true}
		params, paramTypes = append(params, param), append(paramTypes, param.typ)
		groups = append(groups, string(param.typ)+" "+param.text)
	}
	heading, result, last := strings.Join(groups, " ; "), types.Void, g.statement
	if !g.oneIn(4) {
		result = g.anyType()
		heading += " -> " + string(result)
		last = func() string { return g.compound(result) }
	}
	body := g.nested(pick(g, last, func() string { return g.block(last) }), params...)
	return types.ProcOf(paramTypes, result), "( " + heading + " )\n" + body
}

// recursive declares a procedure that calls itself, directly or through another.
func (g *generator) recursive(self string) (types.Type, string) {
	n := name{text: g.fresh(), typ: types.Int}
	callee, before := self, ""
	if g.oneIn(2) {
		callee = g.fresh()
		before = fmt.Sprintf("forward %[1]s( int -> int )\nprocedure %[2]s( int a -> int ) ; %[1]s( a )\n", self, callee)
	}
	again := callee + "( " + n.text + " - 1 )"
	body := g.repeated(func() string {
		return g.fill("$int else " + pick(g, again, again+" + $int", "$int - "+again, "{ $! ; "+again+" }"))
	}, n)
	return "proc( int -> int )", fmt.Sprintf("%sprocedure %s( int %[3]s -> int )\nif %[3]s < 1 or %[3]s > 5 then %s", before, self, n.text, body)
}

// madeClosure declares a closure that outlives the call which made its variable.
func (g *generator) madeClosure(self string) (types.Type, string) {
	state := name{text: g.fresh(), typ: types.Int, assignable: true}
	body := g.nested(func() string { return g.fill("{ " + state.text + " := " + state.text + " + $int ; $int }") }, state)
	return "proc( -> int )", fmt.Sprintf("let %s = ( proc( int %s -> proc( -> int ) ) ; proc( -> int ) ; %s )( %s )", self, state.text, body, g.literal(types.Int))
}

// call returns a call that gives type t, if an affordable procedure is in scope.
func (g *generator) call(t types.Type) (text string, ok bool) {
	p, ok := g.find(func(n name) bool {
		if !n.typ.IsProc() || n.cost*g.repeats > maxCost {
			return false
		}
		_, result := n.typ.Signature()
		return result == t
	})
	if !ok {
		return "", false
	}
	g.cost += p.cost * g.repeats
	params, _ := p.typ.Signature()
	args := make([]string, len(params))
	for i, param := range params {
		args[i] = g.expression(param)
	}
	return p.text + "( " + strings.Join(args, ",") + " )", true
}
