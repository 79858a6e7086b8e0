package progen

import "strings"

// block returns some declarations and statements, and then the last items. What
// it declares goes into the checksum.
func (g *generator) block(length int, last ...func() string) string {
	outer := len(g.scope)
	items := several(length, g.item)
	items = append(items, observeAll(g.scope[outer:], g.note)...)
	for _, write := range last {
		items = append(items, write())
	}
	g.scope = g.scope[:outer]
	return sequence(items...)
}

func (g *generator) item() string {
	switch k := g.anyKind(); {
	case g.oneIn(5):
		return g.let(k, g.expression(k), g.oneIn(2))
	case g.style.calls && g.depth > 0 && g.oneIn(16):
		return g.procedure()
	}
	return g.statement()
}

func (g *generator) statement() string {
	g.cost += g.repeats
	if g.depth <= 0 || !g.oneIn(3) {
		return g.simple()
	}
	switch choice := g.random.IntN(12); {
	case choice < 4 && g.canLoop():
		return g.loop()
	case choice == 4:
		return g.flat(func() string { return g.selection(func() string { return "{ " + g.assignment() + " }" }) })
	case choice == 5 || choice == 6:
		if exits := pick(g, g.exits, g.exits, g.returns); len(exits) > 0 {
			return g.fill("if $rare do { " + pick(g, exits...) + " }")
		}
	case choice < 9 && g.style.guards:
		return g.guarded()
	}
	return g.fillOne(
		"if $bool do $!", "if $bool then $! else $!", "if $int $< $int and $bool do $!", "if $wide $< $wide or $bool then $! else $!",
		"if $real $< $extreme then $! else $!", "if ~( $extreme $< $real ) do $!", "if $pntr is small then $! else $!",
		"case $int rem 3 of 1 : $! ; -1,$int : $! ; default : $!", `if $rare do print "rare ",$sum`, "if $rare do total := mix( total,$wide )")
}

// simple returns a statement that has no others in it.
func (g *generator) simple() string {
	switch choice := g.random.IntN(18); {
	case g.risky():
		return g.fillOne(hazardousChanges...)
	case choice < 4 && len(g.style.containers) > 0:
		return g.write(pick(g, g.style.containers...))
	case choice == 4 || choice == 5 && g.style.allows("$node"):
		return g.fillOne(changes...)
	case choice == 6:
		return g.rotation()
	case choice == 7 || choice == 8:
		if text, ok := g.useProcedure(); ok {
			return text
		}
	case choice == 9 && g.style.output && g.repeats <= maxTurns:
		k := pick(g, g.style.scalars...)
		return g.print(g.expression(k), k)
	case choice == 10 && g.style.guards:
		if k := pick(g, wideKind, g.anyKind()); hazards[k] != nil {
			return g.note("( "+g.attempt(k)+" )", k)
		}
	case choice < 13:
		k := pick(g, g.style.scalars...)
		return g.note(g.expression(k), k)
	}
	return g.assignment()
}

// guarded returns a try clause whose body has more hazards than its surroundings.
func (g *generator) guarded() string {
	risk := g.style.risk
	g.style.risk = min(risk, 8)
	body := g.nested(func() string { return g.block(g.between(1, 3)) })
	g.style.risk = risk
	after := g.fillOne("", "", " ; $!", " ; if $rare do raise e")
	if len(g.exits) > 0 && g.oneIn(4) {
		after = " ; " + pick(g, g.exits...)
	}
	return "try " + body + " catch e do { report( e )" + after + " }"
}

func (g *generator) assignment() string {
	k := g.anyKind()
	if n, ok := g.find(variableOf(k)); ok {
		return n.text + " := " + g.update(n)
	}
	return g.note(g.expression(k), k)
}

// rotation passes the values of some variables round a ring; of two, it is a swap.
func (g *generator) rotation() string {
	ring := g.visible(variableOf(g.anyKind()))
	if len(ring) < 2 {
		return g.assignment()
	}
	g.random.Shuffle(len(ring), func(i, j int) { ring[i], ring[j] = ring[j], ring[i] })
	ring = ring[:g.between(2, len(ring))]
	first := g.fresh()
	items := []string{"let " + first + " = " + ring[0].text}
	for i, n := range ring[1:] {
		items = append(items, ring[i].text+" := "+n.text)
	}
	return "{ " + strings.Join(items, " ; ") + " ; " + ring[len(ring)-1].text + " := " + first + " }"
}

// churn updates most of the numeric variables, so that all compete for registers.
func (g *generator) churn() string {
	items := []string{g.rotation()}
	for _, n := range g.visible(func(n name) bool { return n.assignable && (n.kind == intKind || n.kind == realKind) }) {
		if !g.oneIn(4) {
			g.cost += g.repeats
			items = append(items, n.text+" := "+g.flat(func() string { return g.update(n) }))
		}
	}
	return lines(items...)
}
