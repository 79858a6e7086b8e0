package progen

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const minTurns = 3

var loopRoles = regexp.MustCompile(`\b[CINX]\b`)

// A loop is the pattern of a loop, and what its body may use. In the pattern, I is
// the counter, X is another value, N is about the most turns, and BODY is the body.
type loop struct {
	pattern    string
	counter    kind   // of I, if the body may read it
	element    kind   // of X, likewise
	place      string // an element that the body may read and assign
	noContinue bool   // because that would skip the step
}

var countedLoops = []loop{
	{pattern: "for I = 1 to N do BODY", counter: intKind},
	{pattern: "for I = 0 to N - 1 do BODY", counter: intKind},
	{pattern: "for I = N to 1 by -1 do BODY", counter: intKind},
	{pattern: "for I = -N to 2 * N - 1 by 3 do BODY", counter: intKind},
	{pattern: "for I = N to 1 - N by -2 do BODY", counter: intKind},
	{pattern: "for I = 1 to N - b.and( $int,3 ) do BODY", counter: intKind},
	{pattern: "for I = $small to min( $int,N - 6 ) do BODY", counter: intKind}, // often makes no turn
	{pattern: "{ let X = $int ; for I = X to X + N - 1 do BODY }", counter: intKind},
	{pattern: "{ let X = b.or( $small,1 ) ; for I = X to X * N by X do BODY }", counter: intKind},
	{pattern: "{ let X := N ; for I = 1 to X do { X := X + 1 ; BODY } }", counter: intKind, element: intKind},
	{pattern: "for I = 0 to N - 1 by $small do BODY", counter: intKind}, // the step may be zero
	{pattern: "for I = maxint - N + 1 to maxint do BODY", counter: wideKind},
	{pattern: "for I = maxint - 4 * N + 2 to maxint by 4 do BODY", counter: wideKind},
	{pattern: "for I = -maxint + N - 2 to -maxint - 1 by -1 do BODY", counter: wideKind},
	{pattern: "for I = 2147483646 to 2147483645 + N do BODY", counter: wideKind},
	{pattern: "for I = -maxint to maxint by maxint div ( N - 1 ) * 2 + 1 do BODY", counter: wideKind},
	{pattern: "for I = maxint to -maxint - 1 by -maxint - b.and( $int,1 ) do BODY", counter: wideKind},
	{pattern: "{ let I := 0 ; while I < N do { I := I + 1 ; BODY } }", counter: intKind},
	{pattern: "{ let I := 0 ; while I < N do { BODY ; I := I + 1 } }", counter: intKind, noContinue: true},
	{pattern: "{ let I := N ; while I > 0 and ( I > 3 or $bool ) do { I := I - 1 ; BODY } }", counter: intKind},
	{pattern: "{ let I := 0 ; while true do { I := I + 1 ; if I > N do break ; BODY } }", counter: intKind},
	{pattern: "{ let I := 0 ; repeat { I := I + 2 ; BODY } while 2 * N > I }", counter: intKind},
	{pattern: "{ let I := 0 ; repeat I := I - 1 while I ~= -N do BODY }", counter: intKind},
	{pattern: "{ let I := shift.l( 1,N ) ; while I > 1 do { I := I div 2 ; BODY } }", counter: wideKind},
	{pattern: "{ let X := 0.0 ; while X < N / 4 do { X := X + 0.25 ; BODY } ; $sum := $sum + ( if X $< $real then 1 else 2 ) }", element: realKind},
	{pattern: "for I,X in $text to N do BODY", counter: intKind, element: stringKind},
	{pattern: "{ let $new#1 = $text ; for I = 1 to min( length( $new#1 ),N ) do { let X = $new#1( I|1 ) ; BODY } }", counter: intKind, element: stringKind},
	{pattern: "{ let X := $pntr ; for I = 1 to N do { if X = nil or X is other do break ; BODY ; X := X( next ) } }", counter: intKind, element: nodeKind},
	{pattern: "for I,X in $odd do BODY", counter: wideKind, element: intKind},
}

// containerLoops holds the loops over a container C. Some go one place too far.
var containerLoops = map[shape][]loop{
	vectorShape: {
		{pattern: "for I = lwb( C ) to min( upb( C ),lwb( C ) + N - 1 ) do BODY", counter: intKind, place: "C( I )"},
		{pattern: "if size( C ) <= N + 4 do for I = lwb( C ) to upb( C ) do BODY", counter: intKind, place: "C( I )"},
		{pattern: "for I = min( upb( C ),N ) to 2 by -1 do BODY", counter: intKind, place: "C( I - 1 )"},
		{pattern: "for I = max( lwb( C ),upb( C ) - N + 1 ) to upb( C ) do BODY", counter: intKind, place: "C( I + 1 )"},
		{pattern: "for I,X in C from -1 to N - 2 do BODY", counter: intKind, place: "C( I )"},
	},
	listShape: {
		{pattern: "for I = 1 to min( size( C ),N ) do BODY", counter: intKind, place: "C( I )"},
		{pattern: "for I = size( C ) to 1 by -( size( C ) div N + 1 ) do BODY", counter: intKind, place: "C( I )"},
		{pattern: "{ let I := 0 ; while I < size( C ) and I < N do { I := I + 1 ; BODY } }", counter: intKind, place: "C( I )"},
		{pattern: "for I,X in C to N do BODY", counter: intKind},
		{pattern: "for I,X in C from size( C ) - N + 1 by -1 do BODY", counter: intKind},
	},
	mapShape: {
		{pattern: "{ let $new#1 := 0 ; for I,X in C do { $new#1 := $new#1 + 1 ; if $new#1 > N do break ; BODY } }"},
		{pattern: "{ let $new#1 := N ; for I,X in C by -1 do { if $new#1 = 0 do break ; $new#1 := $new#1 - 1 ; BODY } }"},
	},
}

func (g *generator) canLoop() bool { return g.repeats*minTurns <= maxRepeats }

// turns returns how many turns a new loop may make.
func (g *generator) turns() int {
	return g.between(minTurns, max(minTurns, min(pick(g, 6, 12, maxTurns), maxRepeats/g.repeats)))
}

// loop returns a loop with a few statements in it, and then the last items.
func (g *generator) loop(last ...func() string) string {
	turns, container := g.turns(), g.fresh()
	l, placeKind, before := g.chooseLoop(container)
	counter, element := g.newName(l.counter, false), g.newName(l.element, false)
	bind := func(pattern string) string {
		bound := map[string]string{"I": counter.text, "X": element.text, "C": container, "N": strconv.Itoa(turns)}
		return loopRoles.ReplaceAllStringFunc(pattern, func(role string) string { return bound[role] })
	}
	var names []name
	for _, n := range []name{counter, element, {text: bind(l.place), kind: placeKind, assignable: true, level: g.level}} {
		if n.kind != void {
			names = append(names, n)
		}
	}
	heading := g.flat(func() string { return g.fill(bind(l.pattern)) })

	outer := g.frame
	g.repeats, g.exits = g.repeats*turns, []string{"break", "continue", "continue"}
	if l.noContinue {
		g.exits = g.exits[:1]
	}
	body := g.nested(func() string {
		note, rest := g.noteOne(names), g.block(g.between(1, 4), last...)
		return pick(g, "{ "+note+" ; "+rest+" }", "{ "+rest+" ; "+note+" }")
	}, names...)
	g.repeats, g.exits = outer.repeats, outer.exits
	return fmt.Sprintf("{ %s%s }", before, strings.Replace(heading, "BODY", body, 1))
}

// chooseLoop returns a loop, the kind of its place, and what must come before
// it to give the name container its value.
func (g *generator) chooseLoop(container string) (l loop, place kind, before string) {
	if len(g.style.containers) > 0 && g.oneIn(2) {
		c := pick(g, g.style.containers...)
		if shape, key, element := c.parts(); shape != tableShape {
			l = pick(g, containerLoops[shape]...)
			if strings.Contains(l.pattern, "I,X") {
				l.element = element
			}
			if shape == mapShape {
				l.counter = map[kind]kind{intKind: wideKind, stringKind: stringKind}[key]
			}
			if l.place != "" {
				place = element
			}
			return l, place, "let " + container + " = " + g.leaf(c) + " ; "
		}
	}
	for {
		if l = pick(g, countedLoops...); g.style.allows(l.pattern) {
			return l, void, ""
		}
	}
}

// noteOne adds one of a loop's names to the checksum, so that each turn counts.
func (g *generator) noteOne(names []name) string {
	n := pick(g, names...)
	return g.note(n.text, n.kind)
}
