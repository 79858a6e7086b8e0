package progen

import (
	"fmt"
	"regexp"
	"strings"
)

// The marks in the patterns of accesses.
var (
	roles        = regexp.MustCompile(`\b[CDEJK]\b`)
	observations = regexp.MustCompile(`«.*?»`)
)

// read returns a use of some container that gives kind k, if there is one.
func (g *generator) read(k kind) (text string, ok bool) {
	for _, i := range g.random.Perm(len(g.style.containers)) {
		c := g.style.containers[i]
		shape, _, element := c.parts()
		switch a := accessesOf[shape]; {
		case element == k && g.risky():
			return g.access(c, a.hazardousReads), true
		case element == k && !g.oneIn(8):
			return g.access(c, a.reads), true
		case k == intKind && g.oneIn(3):
			return g.access(c, a.counts), true
		case k == boolKind && g.oneIn(2):
			return g.access(c, a.tests), true
		}
	}
	return "", false
}

// write returns a statement that changes a container of kind c.
func (g *generator) write(c kind) string {
	if g.risky() {
		return g.access(c, accessesOf[c.shape()].hazardousWrites)
	}
	return g.access(c, accessesOf[c.shape()].writes)
}

// access fills one of the patterns for a container of kind c.
func (g *generator) access(c kind, patterns []string) string {
	_, _, element := c.parts()
	pattern := g.choose(patterns)
	pattern = observations.ReplaceAllStringFunc(pattern, func(see string) string {
		return g.note(strings.Trim(see, "«»"), element)
	})
	bound := map[string]string{"C": g.leaf(c), "D": g.leaf(c), "K": g.key(c), "J": g.key(c)}
	return g.fill(roles.ReplaceAllStringFunc(pattern, func(role string) string {
		if role == "E" {
			return g.stored(element)
		}
		return bound[role]
	}))
}

// key returns a key for a container of kind c, from a small enough range that
// reads find what writes left.
func (g *generator) key(c kind) string {
	return g.flat(func() string {
		switch shape, key, _ := c.parts(); {
		case shape == vectorShape || shape == listShape:
			return g.fill("$slot")
		case key == stringKind:
			return g.fill(pick(g, "$piece", "$string"))
		case g.style.sparse:
			return g.fillOne("$small * 1000003", "$wide", "$edge", "$int rem 16 * 4294967296")
		}
		return g.fillOne("$slot", "$small", "b.and( $int,31 )", "$int rem 300")
	})
}

// construct returns an expression that makes a container of kind c.
func (g *generator) construct(c kind) string {
	switch shape, _, element := c.parts(); {
	case shape == vectorShape && element.shape() == vectorShape:
		return "vector 0::4,1::4 of " + g.stored(element[1:])
	case shape == vectorShape:
		return g.fill("vector $int rem 2::abs( $int rem 5 ) + 4 of ") + g.stored(element)
	case shape == listShape:
		return fmt.Sprintf("%s( %s )", c, commas(several(4, func() string { return g.stored(element) })))
	}
	return g.literal(c)
}

// populated returns a new container of kind c, at times one that is long enough
// to change its representation.
func (g *generator) populated(c kind) string {
	s, key, element := c.parts()
	if s == vectorShape || g.oneIn(2) {
		return g.literal(c)
	}
	entry := "i"
	switch {
	case key == stringKind:
		entry = "iformat( i )"
	case g.style.sparse:
		entry = "( i - 5 ) * 1000003"
	}
	value := map[kind]string{intKind: "i * 7 rem 101", realKind: "i / 8", stringKind: "code( 97 + i rem 26 )", pntrKind: "small( i,nil )"}[element]
	add := map[shape]string{listShape: "append( c,E )", mapShape: "c( K ) := E", tableShape: "i.enter( K,c,E )"}[s]
	length := pick(g, 8, 20, 40, 250, 300)
	if s == listShape && g.oneIn(4) {
		length = pick(g, 505, 1015, 1100)
	}
	return fmt.Sprintf("{ let c = %s ; for i = 1 to %d do %s ; c }", g.literal(c), length, strings.NewReplacer("K", entry, "E", value).Replace(add))
}
