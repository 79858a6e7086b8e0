package progen

import "fmt"

var stringLabels = []string{`"a"`, `"b"`, `"c"`, `"d"`, `"z"`, `"1"`, `"7"`, `" "`, `"é"`, `"ö"`, `"日"`, `""`, `"ab"`, `"abc"`, `"abcd"`, `"größe"`}

// selection returns a case clause, whose labels may repeat and are in no order.
func (g *generator) selection(arm func() string) string {
	arms := pick(g, g.between(2, 5), g.between(2, 8), g.between(6, 20))
	subject, label := g.intLabels(arms)
	if g.style.allows("$string") && g.oneIn(2) {
		subject = g.fillOne("$string", "$piece", "$text#1( abs( $int rem length( $text#1 ) ) + 1|1 )")
		labels := pick(g, stringLabels, stringLabels[:8], stringLabels[:11])
		label = func() string { return pick(g, labels...) }
	}
	items := several(arms, func() string { return commas(several(pick(g, 1, 1, 2, 3), label)) + " : " + arm() })
	return "case " + subject + " of\n" + lines(items...) + "\ndefault : " + arm()
}

// intLabels returns a source of labels, and a subject that falls among them and
// just outside them.
func (g *generator) intLabels(arms int) (subject string, label func() string) {
	if g.oneIn(6) {
		return g.fill("$wide"), func() string { return g.fillOne("$edge", "$edge", "$factor", "$int#1") }
	}
	span, stride := arms+g.between(0, arms), pick(g, 1, 1, 1, 2, 1000)
	base := pick(g, 0, 1, -span/2, -span-3, 97, 1<<31-2, 1<<63-1-(span+1)*stride, -1<<63+stride)
	subject = fmt.Sprintf("( abs( %s rem %d ) - 1 ) * %d + %s", g.fill("$int"), span+3, stride, number(base))
	if g.oneIn(4) {
		subject = g.fillOne("$int", "$wide", "$small")
	}
	return subject, func() string { return fmt.Sprint(base + g.between(0, span)*stride) }
}
