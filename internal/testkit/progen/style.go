package progen

import (
	"slices"
	"strings"
)

// A style is the part of the language that a kernel uses.
type style struct {
	scalars    []kind   // of variables; the commoner ones are repeated
	containers []kind   // likewise
	absent     []string // placeholders that a pattern may not have
	crowd      int      // how many more numbers are live throughout
	risk       int      // one operation in so many is a hazard
	calls      bool
	output     bool
	guards     bool // whether there are try clauses inside loops
	captures   bool // whether procedures may use all the variables around them
	sparse     bool // whether int keys are far apart
}

// families lists the kinds that come and go together. The first of each can be
// the element of a container.
var families = []struct {
	kinds        []kind
	placeholders []string
}{
	{[]kind{realKind, realKind}, []string{"$real", "$extreme"}},
	{[]kind{stringKind, textKind}, []string{"$string", "$text", "$piece"}},
	{[]kind{pntrKind, nodeKind, largeKind}, []string{"$pntr", "$node", "$large"}},
}

func (g *generator) newStyle() style {
	s := style{
		scalars: []kind{intKind, intKind, wideKind, boolKind},
		risk:    pick(g, 12, 40, 150, 1000),
		calls:   g.oneIn(2), output: g.oneIn(4), guards: g.oneIn(2), captures: g.oneIn(3), sparse: g.oneIn(2),
	}
	elements := []kind{intKind}
	for _, family := range families {
		if g.oneIn(2) {
			s.scalars, elements = append(s.scalars, family.kinds...), append(elements, family.kinds[0])
		} else {
			s.absent = append(s.absent, family.placeholders...)
		}
	}
	for range g.between(0, 3) {
		s.containers = append(s.containers, g.containerKinds(pick(g, elements...))...)
	}
	if g.oneIn(3) {
		s.scalars = append(s.scalars, oddKind)
	} else {
		s.absent = append(s.absent, "$odd")
	}
	if g.oneIn(4) {
		s.crowd = g.between(12, 34)
	}
	return s
}

// containerKinds returns a kind of container, after any that it holds.
func (g *generator) containerKinds(element kind) []kind {
	switch {
	case element == pntrKind && g.oneIn(2):
		return []kind{tableKind}
	case g.oneIn(8):
		return []kind{"*" + element, "**" + element}
	case g.oneIn(12):
		return []kind{"*bool"}
	}
	return []kind{pick(g, "*"+element, "*"+element, "list["+element+"]", "list["+element+"]", "map[int,"+element+"]", "map["+pick(g, intKind, stringKind, stringKind)+","+element+"]")}
}

func (s style) allows(pattern string) bool {
	return !slices.ContainsFunc(s.absent, func(placeholder string) bool { return strings.Contains(pattern, placeholder) })
}

// choose returns one of the patterns: if it can, one that the style allows.
func (g *generator) choose(patterns []string) string {
	if allowed := slices.DeleteFunc(slices.Clone(patterns), func(p string) bool { return !g.style.allows(p) }); len(allowed) > 0 {
		patterns = allowed
	}
	return pick(g, patterns...)
}

// risky reports whether the next operation should be one that may well raise.
func (g *generator) risky() bool { return g.oneIn(g.style.risk) }

func (g *generator) anyKind() kind {
	if len(g.style.containers) > 0 && g.oneIn(8) {
		return pick(g, g.style.containers...)
	}
	return pick(g, g.style.scalars...)
}
