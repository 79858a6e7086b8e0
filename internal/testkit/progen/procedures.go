package progen

import (
	"fmt"
	"strings"
)

// A signature is the kinds that a procedure takes and gives.
type signature struct {
	params []kind
	result kind
}

func (s signature) spelling() string {
	params := make([]string, len(s.params))
	for i, k := range s.params {
		params[i] = k.spelling()
	}
	return "proc( " + commas(params) + s.arrow() + " )"
}

func (s signature) arrow() string {
	if s.result == void {
		return ""
	}
	return " -> " + s.result.spelling()
}

func (g *generator) signature() signature {
	var s signature
	for range pick(g, g.between(0, 2), g.between(1, 3), g.between(4, 8)) {
		s.params = append(s.params, g.anyKind())
	}
	s.result = pick(g, void, intKind, intKind, g.anyKind(), g.anyKind())
	return s
}

// procedure declares a procedure, in one of the ways that the language has. It
// is in scope only after its body, so any recursion is of a bounded kind.
func (g *generator) procedure() string {
	self := g.fresh()
	switch g.random.IntN(8) {
	case 0:
		return g.recursive(self)
	case 1:
		return g.madeClosure(self)
	case 2:
		return g.sharedVariable(self)
	case 3, 4:
		return g.procedureVariable(self)
	}
	s := g.signature()
	text, cost := g.headingAndBody(s)
	g.offer(self, callee{signature: s, cost: cost})
	return pick(g, "procedure "+self, "procedure "+self, "let "+self+" = proc") + text
}

// inProcedure writes the body of a procedure with parameters of the given kinds.
// It returns their declarations too, and the cost of a call.
func (g *generator) inProcedure(kinds []kind, write func(params []name) string) (heading, body string, cost int) {
	outer, depth := g.frame, g.depth
	g.frame = frame{level: g.level + 1, sum: "total", repeats: maxRepeats / 12}
	if g.style.captures {
		g.sum = outer.sum
	}
	g.depth = min(depth, 2)
	params, groups := make([]name, len(kinds)), make([]string, len(kinds))
	for i, k := range kinds {
		params[i] = g.newName(k, true)
		groups[i] = k.spelling() + " " + params[i].text
	}
	start := g.repeats // as if in a loop, which keeps its own loops short
	body = g.nested(func() string { return write(params) }, params...)
	cost = 1 + g.cost/start
	g.frame, g.depth = outer, depth
	return strings.Join(groups, " ; "), body, cost
}

func (g *generator) headingAndBody(s signature) (text string, cost int) {
	heading, body, cost := g.inProcedure(s.params, func(params []name) string {
		last := g.statement
		g.returns = []string{"return"}
		if s.result != void {
			last = func() string { return g.result(s.result, params) }
			g.returns = []string{"return $" + string(s.result)}
		}
		switch {
		case g.oneIn(3):
			return "{ " + last() + " }"
		case g.oneIn(3):
			return g.block(0, func() string { return g.loop() }, last)
		case len(params) > 0:
			return g.block(g.between(0, 2), func() string { return lines(observeAll(params, g.note)...) }, last)
		}
		return g.block(g.between(1, 3), last)
	})
	return "( " + heading + s.arrow() + " )\n" + body, cost
}

// result returns a procedure's result. An int depends on each int parameter, and
// on their order.
func (g *generator) result(k kind, params []name) string {
	text := g.expression(k)
	if k != intKind {
		return text
	}
	for i, p := range params {
		if p.kind == intKind || p.kind == wideKind {
			text += fmt.Sprintf(" + %s rem 1009 * %d", p.text, i+1)
		}
	}
	return "( " + text + " ) rem 65521"
}

// recursive declares a procedure that calls itself, directly or through another.
func (g *generator) recursive(self string) string {
	next, before := self, ""
	if g.oneIn(2) {
		next = g.fresh()
		before = fmt.Sprintf("forward %[1]s( int,int -> int )\nprocedure %[2]s( int n,a -> int ) ; %[1]s( n,a + 1 ) - 1\n", self, next)
	}
	pattern := pick(g, "?", "? + $small", "( $int - ? ) rem 10007", "{ $! ; ? }", "{ let $new#1 = ? ; $! ; $new#1 }", "( ? + ? ) rem 10007",
		"( try ? catch e do { report( e ) ; if $bool do raise e ; 0 } )")
	levels, calls := 8, 9
	if strings.Count(pattern, "?") > 1 {
		levels, calls = 4, 31
	}
	heading, body, cost := g.inProcedure([]kind{intKind}, func([]name) string {
		base := g.fillOne("$tame", "$tame", "$tame", "if $rare then raise small( $tame,nil ) else $tame", "100 div $small")
		again := g.fill(strings.ReplaceAll(pattern, "?", next+"( n - 1,$tame )"))
		return fmt.Sprintf("if n < 1 then ( %s ) else %s", base, again)
	})
	g.offer(self, callee{signature: signature{[]kind{intKind}, intKind}, cost: cost * calls, first: fmt.Sprintf("min( $int,%d )", levels)})
	return fmt.Sprintf("%sprocedure %s( int n ; %s -> int )\n%s", before, self, heading, body)
}

// madeClosure declares two closures of one code, which outlive the calls that
// made their variables.
func (g *generator) madeClosure(self string) string {
	heading, body, cost := g.inProcedure([]kind{intKind}, func(state []name) string {
		return fmt.Sprintf("{ %[1]s := %[2]s ; %[1]s }", state[0].text, g.update(state[0]))
	})
	maker, twin := g.fresh(), g.fresh()
	c := callee{signature: signature{result: intKind}, cost: cost}
	g.offer(self, c)
	g.offer(twin, c)
	return fmt.Sprintf("procedure %[1]s( %[2]s -> proc( -> int ) ) ; proc( -> int ) ; %[3]s\nlet %[4]s = %[1]s( 1 ) ; let %[5]s = %[1]s( 20 )", maker, heading, body, self, twin)
}

// sharedVariable declares a variable, and a procedure that changes it unseen.
func (g *generator) sharedVariable(self string) string {
	k := pick(g, intKind, g.anyKind())
	declaration := g.let(k, g.literal(k), true)
	g.scope[len(g.scope)-1].shared = true
	v := g.scope[len(g.scope)-1]
	_, body, cost := g.inProcedure(nil, func([]name) string { return fmt.Sprintf("{ %[1]s := %[2]s ; %[1]s }", v.text, g.update(v)) })
	s := signature{result: k}
	g.offer(self, callee{signature: s, cost: cost, changes: v})
	return fmt.Sprintf("%s\nlet %s = proc(%s ) ; %s", declaration, self, s.arrow(), body)
}

// procedureVariable declares a variable and a vector that hold procedures. They
// are assigned only procedures that cannot see them, so no cycle of calls forms.
func (g *generator) procedureVariable(self string) string {
	c := callee{signature: pick(g, g.signature(), signature{[]kind{intKind}, intKind})}
	var items, members []string
	for range 2 {
		member := g.fresh()
		text, cost := g.headingAndBody(c.signature)
		items, members, c.cost = append(items, "let "+member+" = proc"+text), append(members, member), max(c.cost, cost)
	}
	vector := g.fresh()
	element := vector + "( $slot )"
	c.values = append(members, element, self)
	g.offer(self, c)
	g.offer(element, c)
	elements := several(4, func() string { return pick(g, members...) })
	return lines(append(items, "let "+self+" := "+members[0], fmt.Sprintf("let %s = @1 of %s[ %s ]", vector, c.spelling(), commas(elements)))...)
}
