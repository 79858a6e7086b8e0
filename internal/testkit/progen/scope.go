package progen

import "fmt"

// A name is something in scope that gives a value: an identifier, an element
// such as v( i ), or an expression that is worth computing again.
type name struct {
	text       string
	kind       kind
	assignable bool
	declared   bool // by a let or as a parameter, so its last value must be observed
	level      int  // of the procedure that it belongs to
	shared     bool // with inner procedures; the other variables can live in registers
	callee     *callee
}

func (g *generator) fresh() string {
	g.names++
	return fmt.Sprint("v", g.names)
}

// newName returns a name that is not yet in scope.
func (g *generator) newName(k kind, assignable bool) name {
	shared := g.style.captures || k.shape() != scalar || !assignable || g.oneIn(6)
	return name{text: g.fresh(), kind: k, assignable: assignable, declared: true, level: g.level, shared: shared}
}

// let declares a new name with a value of kind k.
func (g *generator) let(k kind, value string, variable bool) string {
	n := g.newName(k, variable)
	g.scope = append(g.scope, n)
	if variable {
		return "let " + n.text + " := " + value
	}
	return "let " + n.text + " = " + value
}

// visible returns the names in scope that suit.
func (g *generator) visible(suits func(name) bool) (found []name) {
	for _, n := range g.scope {
		if (n.shared || n.level == g.level) && suits(n) {
			found = append(found, n)
		}
	}
	return found
}

// find returns a name in scope that suits, the latest ones more often.
func (g *generator) find(suits func(name) bool) (name, bool) {
	found := g.visible(suits)
	if len(found) == 0 {
		return name{}, false
	}
	if g.oneIn(2) {
		found = found[max(0, len(found)-3):]
	}
	return pick(g, found...), true
}

func variableOf(k kind) func(name) bool {
	return func(n name) bool { return n.assignable && n.kind == k }
}

// nested writes something one level further in, with the given names in scope.
func (g *generator) nested(write func() string, names ...name) string {
	outer := len(g.scope)
	g.scope = append(g.scope, names...)
	g.depth--
	text := write()
	g.depth++
	g.scope = g.scope[:outer]
	return text
}
