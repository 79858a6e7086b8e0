package progen

import (
	"fmt"
	"slices"
	"strings"
)

// kernel returns a part of a program that has a style and variables of its own.
// Most are procedures, whose inputs a compiler cannot foresee.
func (g *generator) kernel() string {
	g.style, g.scope, g.depth, g.height = g.newStyle(), nil, 3, 2
	g.frame = frame{sum: g.fresh(), repeats: 1}
	var items, groups, distinct, aliased []string
	for _, k := range g.inputKinds() {
		a, b := g.newName(k, g.oneIn(2)), g.newName(k, true)
		g.scope = append(g.scope, a, b)
		items = append(items, "let "+a.text+" := "+g.input(k), "let "+b.text+" := "+g.input(k))
		groups = append(groups, k.spelling()+" "+a.text+","+b.text)
		distinct, aliased = append(distinct, a.text, b.text), append(aliased, a.text, a.text)
	}
	if g.oneIn(4) {
		return lines(append(items, g.kernelBody(true))...)
	}
	self, guarded, inputs := g.fresh(), g.style.risk < 100 || g.oneIn(3), slices.Clone(g.scope)
	items = append(items, fmt.Sprintf("procedure %s( %s )", self, strings.Join(groups, " ; ")), sequence(g.kernelBody(guarded)))
	for _, args := range [][]string{distinct, aliased} {
		items = append(items, fmt.Sprintf("try %s( %s ) catch e do report( e )", self, commas(args)))
	}
	if !guarded {
		// A fault skips the kernel's own printing, but its stores so far must show.
		items = append(items, observeAll(inputs, g.print)...)
	}
	return lines(items...)
}

// inputKinds returns the kinds of which a kernel is given two values.
func (g *generator) inputKinds() []kind {
	kinds := slices.Concat(g.style.scalars, g.style.containers)
	slices.Sort(kinds)
	return slices.Compact(kinds)
}

func (g *generator) input(k kind) string {
	if k.shape() != scalar {
		return g.populated(k)
	}
	return g.literal(k)
}

// kernelBody returns declarations, loops, and the printing of every variable. If
// it is guarded it raises nothing; otherwise a fault leaves it.
func (g *generator) kernelBody(guarded bool) string {
	items := []string{"let " + g.sum + " := 0"}
	for range g.style.crowd + 2 {
		k := intKind
		if g.style.allows("$real") && g.oneIn(2) {
			k = realKind
		}
		items = append(items, g.let(k, g.leaf(k)+" + "+g.literal(k), true))
	}
	for _, k := range g.style.containers {
		items = append(items, g.let(k, g.leaf(k), g.oneIn(2)))
	}
	g.addPlaces()
	if g.style.calls {
		g.offer("deep", callee{signature: signature{[]kind{intKind}, intKind}, cost: 128, first: "b.and( $int,127 )"})
		items = append(items, several(g.between(2, 3), g.procedure)...)
	}
	for i := range 2 {
		last := []func() string{g.innerLoop}
		if i == 0 && g.style.crowd > 0 {
			last = []func() string{g.churn, g.statement}
		}
		if g.style.calls {
			last = append(last, g.someCall)
		}
		text := g.loop(last...)
		if guarded {
			text = "try " + text + " catch e do report( e )"
		}
		items = append(items, text, "print "+g.sum)
	}
	return lines(append(items, observeAll(g.scope, g.print)...)...)
}

// addPlaces lets some fields and elements serve as variables, and so be operands
// and targets of every operation. Their owners may be aliases.
func (g *generator) addPlaces() {
	for _, owner := range slices.Clone(g.scope) {
		add := func(selector string, k kind) {
			if g.style.allows("$"+string(k)) && g.oneIn(2) {
				g.scope = append(g.scope, name{text: owner.text + "( " + selector + " )", kind: k, assignable: true, shared: owner.shared})
			}
		}
		switch shape, _, element := owner.kind.parts(); {
		case shape == vectorShape || shape == listShape:
			add(number(g.between(1, 4)), element)
		case owner.kind == nodeKind:
			add("n", intKind)
		case owner.kind == largeKind:
			add("m", intKind)
			add("y", realKind)
			add("link", pntrKind)
			add("w", oddKind)
		}
	}
}

// innerLoop returns a loop more often than statement does.
func (g *generator) innerLoop() string {
	if g.canLoop() && !g.oneIn(3) {
		return g.loop()
	}
	return g.statement()
}

// someCall returns a call more often than statement does.
func (g *generator) someCall() string {
	if text, ok := g.useProcedure(); ok {
		return text
	}
	return g.statement()
}
