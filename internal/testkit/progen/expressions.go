package progen

import "strings"

// expression returns an expression of kind k that is safe to use as an operand.
func (g *generator) expression(k kind) string {
	if g.height <= 0 || g.oneIn(3) || k.shape() != scalar && !g.oneIn(4) {
		return g.leaf(k)
	}
	cost := g.cost
	g.height--
	text := "( " + g.compound(k) + " )"
	g.height++
	// A copy of it will be a common subexpression, or invariant in a loop.
	if g.cost == cost && len(text) < 60 && g.oneIn(3) {
		g.scope = append(g.scope, name{text: text, kind: k, level: g.level})
	}
	return text
}

func (g *generator) leaf(k kind) string {
	n, ok := g.find(func(n name) bool { return n.kind == k })
	if ok && (k.shape() != scalar || !g.oneIn(8)) {
		return n.text
	}
	return g.literal(k)
}

func (g *generator) compound(k kind) string {
	same := func() string { return g.expression(k) }
	switch choice := g.random.IntN(32); {
	case choice < 2:
		return g.fill("if $bool then ") + same() + " else " + same()
	case choice == 2 && g.oneIn(2):
		return g.flat(func() string { return g.selection(same) })
	case choice == 3 && g.depth > 0:
		// An operand that was read before must keep the value it had then.
		return g.fill("{ $! ; ") + same() + " }"
	case choice == 4 && g.style.guards && hazards[k] != nil:
		return g.attempt(k)
	case choice >= 24:
		if element, ok := g.read(k); ok {
			return element
		}
	case choice >= 18:
		if call, ok := g.call(k); ok {
			return call
		}
	}
	switch {
	case k.shape() != scalar:
		return g.construct(k)
	case hazards[k] != nil && g.risky():
		return g.fillOne(hazards[k]...)
	}
	return g.fillOne(operations[k]...)
}

// attempt returns a try clause that gives kind k, and has a hazard in it.
func (g *generator) attempt(k kind) string {
	return "try ( " + g.fillOne(hazards[k]...) + " ) catch e do { report( e ) ; " + g.leaf(k) + " }"
}

// stored returns a value of kind k that keeps its promise, however often it is
// stored and fed back.
func (g *generator) stored(k kind) string {
	if k == intKind {
		return "( " + g.fillOne(phrases["tame"]...) + " )"
	}
	return g.expression(k)
}

// update returns the next value of a variable.
func (g *generator) update(n name) string {
	if updates[n.kind] == nil {
		return g.expression(n.kind)
	}
	return strings.ReplaceAll(g.fillOne(updates[n.kind]...), "?", n.text)
}
