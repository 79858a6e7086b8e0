package progen

import (
	"fmt"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

// operations holds the patterns that make each scalar type.
var operations = map[types.Type][]string{
	types.Int: {
		"$int + $int", "$int - $int", "$int * $int", "$int div $int", "$int rem $int", "- $int",
		"$int + 1", "$int - 1", "$int * 2", "3 - $int", "$int div 2", "$int div -1", "$int rem 8", "$int rem -3",
		"b.and( $int , $int )", "b.or( $int , $int )", "b.xor( $int , $int )", "b.not( $int )",
		"shift.l( $int , $int )", "shift.r( $int , $int )", "shift.l( $int , 3 )", "shift.r( $int , 1 )",
		"abs( $int )", "min( $int , $int )", "max( $int , $int )", "truncate( $real )",
		"length( $string )", "decode( $string )", "lwb( $*int )", "upb( $*string )", "$. ( n )", "$. ( next,n )",
		"ints( $int )", "size( ints )", "pop( ints )", "pop.first( ints )", "by.text( $string )", "get( by.text, $string , $int )", "last.key( by.int )",
	},
	types.Real: {
		"$real + $real", "$real - $real", "$real * $real", "$real / $real", "- $real", "$int / $int",
		"$real * 0.5", "1 - $real", "$int + $real", "$real * $int", "$real * $real + $real",
		"float( $int )", "sqrt( $real )", "sqrt( rabs( $real ) )", "abs( $real )", "min( $real , $real )", "max( $real , $int )", "$. ( x )",
		"by.int( $int )", "get( by.int, $int , $real )",
	},
	types.Bool: {
		"$int $< $int", "$int $< $int", "$int $< 0", "2 $< $int", "$real $< $real", "$real $< $int", "$string $< $string",
		"$bool and $bool", "$bool or $bool", "~ $bool", "$bool = $bool", "$bool ~= $bool",
		"$pntr = $pntr", "$pntr ~= nil", "$pntr = nil", "$*int = $*int", "$pntr is small", "$pntr isnt large", "$. ( b )",
		`$string ( 1|1 ) = "a"`, `( $string ++ "ab" )( 2|1 ) $< "b"`, "has( by.int, $int )", "has( by.text, $string )", "size( texts ) $< 3",
	},
	types.String: {
		`$string ++ "z"`, `"ß" ++ $string`, "$string ++ code( 97 + abs( $int rem 26 ) )", `$string ++ ( $string ++ "q" )( 1|1 )`,
		"$string ( $int | $int )", `( $string ++ "aéc" )( 1 + abs( $int rem 3 ) | 1 )`, "iformat( $int )", "code( $int )", "$. ( s )",
		"texts( $int )", "first.key( by.text )",
	},
	types.Pntr: {
		"small( $int , $pntr )", "large( $string , $real , $pntr , $int )", "large( $string , $int , nil , $int , $bool )",
		"other( $int , $real )", "$. ( next )",
	},
}

// expression returns an expression of type t that is safe to use as an operand.
func (g *generator) expression(t types.Type) string {
	if g.depth <= 0 || g.oneIn(2) {
		return g.leaf(t)
	}
	return "( " + g.nested(func() string { return g.compound(t) }) + " )"
}

func (g *generator) leaf(t types.Type) string {
	if n, ok := g.find(func(n name) bool { return n.typ == t }); ok && !g.oneIn(5) {
		return n.text
	}
	return "( " + g.literal(t) + " )"
}

func (g *generator) compound(t types.Type) string {
	same := " $" + string(t) + " "
	switch g.random.IntN(20) {
	case 0:
		return g.fill("if $bool then" + same + "else" + same)
	case 1:
		return g.fill("case $int of 0, $int :" + same + "; 1 :" + same + "; default :" + same)
	case 2:
		return g.fill("try" + same + "catch e do { report( e ) ;" + same + "}")
	case 3:
		return g.block(func() string { return g.expression(t) })
	case 4:
		// An operand that was read before must keep the value it had then.
		return "{ " + g.assignment() + " ; " + g.expression(t) + " }"
	case 5, 6, 7, 8:
		if call, ok := g.call(t); ok {
			return call
		}
	case 9, 10:
		if !t.IsVector() || t == "*int" {
			return g.element(types.VectorOf(t, false))
		}
	}
	switch {
	case t == "**int":
		return g.fill("vector 0::2, $int rem 2 :: 2 of $int")
	case t.IsVector():
		elem := " $" + string(t.Elem()) + " "
		return g.fill(pick(g, "vector $int rem 2 :: $int rem 3 + 4 of"+elem, "@ $int rem 2 of "+string(t.Elem())+"["+strings.Repeat(elem+",", 3)+elem+"]"))
	}
	return g.fill(pick(g, operations[t]...))
}

// element returns an element of a vector of type t, usually within its bounds.
func (g *generator) element(t types.Type) string {
	v := g.leaf(t)
	if g.oneIn(5) {
		return v + g.fill(pick(g, "( $int )", "( $int + 1 )", "( $int - 1 )"))
	}
	return v + g.fill(pick(g, "( 1 )", "( 2 )", "( abs( $int rem 2 ) + 1 )", "( lwb( "+v+" ) )", "( upb( "+v+" ) - 1 )"))
}

// literal returns an expression of type t that cannot raise.
func (g *generator) literal(t types.Type) string {
	switch t {
	case types.Int:
		if g.oneIn(8) {
			return pick(g, "maxint", "-maxint - 1", "maxint - 1", "2147483647", "2147483648", "-2147483649", "3037000500", "32768", "-129", "63", "64")
		}
		return fmt.Sprint(g.random.IntN(9) - 2)
	case types.Real:
		return pick(g, "0.0", "-0.0", "1.0", "0.1", "-2.5", "3.75", "1e308", "5e-324", "9223372036854775808.0")
	case types.Bool:
		return pick(g, "true", "false")
	case types.String:
		return pick(g, `""`, `"a"`, `"abc"`, `"abd"`, `"größe"`, `"日本語 😀"`, `"a longer string, past any short form"`)
	case types.Pntr:
		return pick(g, "nil", "small( 1,small( 2,nil ) )", `large( "l",1.5,small( 3,nil ),4 )`, `large( "",0,nil,-1,false )`, "other( 5,0.25 )")
	}
	elements := make([]string, pick(g, 5, 6, 7))
	lower := pick(g, "1", "0", "-1", "-2")
	if g.oneIn(12) {
		elements, lower = elements[:pick(g, 0, 1, 4)], pick(g, "1", "maxint - 3", "-maxint")
	}
	for i := range elements {
		elements[i] = g.literal(t.Elem())
	}
	return fmt.Sprintf("@%s of %s[ %s ]", lower, t.Elem(), strings.Join(elements, ","))
}
