package progen

import (
	"fmt"
	"strings"
)

var literals = map[kind][]string{
	wideKind:   {"$edge"},
	realKind:   {"0.0", "( -0.0 )", "1.0", "0.1", "( -2.5 )", "3.75", "1e-3", "12345.678"},
	boolKind:   {"true", "false"},
	stringKind: {`""`, `"a"`, `"b"`, `"é"`, `"abc"`, `"abd"`, `"größe"`, `"日本語 😀"`, `"a longer string, past any short form"`},
	textKind: {
		`"abcd"`, `"a1 b2,z9"`, `"größe 7"`, `"日本語 😀a"`,
		`"` + strings.Repeat("the 5 boxing wizards; ", 7) + `"`, `"` + strings.Repeat("zwölf Boxkämpfer 日 9😀", 6) + `"`,
	},
	pntrKind:  {"nil", "nil", "small( 1,small( 2,nil ) )", `large( "",0,nil,-1,false )`, "middle( nil,0.5,6 )", "other( 5,0.25 )"},
	nodeKind:  {"small( 8,nil )", "small( 1,middle( small( 2,nil ),-1.5,9 ) )", "middle( small( 4,nil ),2.0,-3 )", `large( "n",0.5,nil,11 )`},
	largeKind: {`large( "wörd",2.5,small( 7,nil ),3 )`, `large( "l",-1,nil,4,false )`},
	oddKind: {
		"( @1 of int[] )", "( vector 0::-1 of 0 )", "( @0 of int[ 9 ] )", "( @-3 of int[ 1,2,3,4,5 ] )",
		"( @maxint - 2 of int[ 4,5,6 ] )", "( @-maxint of int[ 7,8 ] )", "( @4294967296 of int[ 2,3 ] )",
	},
	tableKind: {"table()"},
}

// literal returns an operand of kind k that uses no variable and cannot raise.
func (g *generator) literal(k kind) string {
	shape, key, element := k.parts()
	anElement := func() string { return g.literal(element) }
	switch {
	case k == intKind:
		return number(pick(g, g.between(-2, 6), g.between(-2, 6), g.between(-200, 1000)))
	case shape == vectorShape && element.shape() == scalar && g.oneIn(3):
		return fmt.Sprintf("( vector %d::%d of %s )", g.between(-9, 1), g.between(4, 30), anElement())
	case shape == vectorShape:
		lower := pick(g, 1, 1, 0, 0, -2)
		return fmt.Sprintf("( @%d of %s[ %s ] )", lower, element, commas(several(g.between(5, 6)-lower, anElement)))
	case shape == listShape:
		return fmt.Sprintf("%s( %s )", k, commas(several(g.between(4, 7), anElement)))
	case shape == mapShape:
		return fmt.Sprintf("%s( %s : %s )", k, g.literal(key), anElement())
	}
	return g.fill(pick(g, literals[k]...))
}
