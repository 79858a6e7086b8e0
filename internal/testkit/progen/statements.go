package progen

import (
	"fmt"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

var collectionChanges = []string{
	"append( ints, $int )", "append( texts, $string )", "append( $. ( l ), $int )", "insert( ints, $int , $int )", "remove( ints, $int )",
	"ints( $int ) := $int", "texts( 1 ) := $string", "by.int( $int ) := $real", "by.text( $string ) := $int",
	"remove( by.int, $int )", "remove( by.text, $string )", "if $int = 1 do clear( by.int )", "sort( ints )",
}

func (g *generator) anyType() types.Type {
	if g.oneIn(6) {
		return pick(g, vectors...)
	}
	return pick(g, types.Int, pick(g, scalars...))
}

// let declares a new name with a value of type t.
func (g *generator) let(t types.Type, value string, variable bool) string {
	n := name{text: g.fresh(), typ: t, assignable: variable}
	g.scope = append(g.scope, n)
	if variable {
		return "let " + n.text + " := " + value
	}
	return "let " + n.text + " = " + value
}

// block returns a few declarations and statements, and then the last item.
func (g *generator) block(last func() string) string {
	return g.nested(func() string {
		var items []string
		for range 1 + g.random.IntN(4) {
			switch t := g.anyType(); g.random.IntN(8) {
			case 0, 1, 2:
				items = append(items, g.let(t, g.expression(t), !g.oneIn(3)))
			case 3:
				items = append(items, g.procedure())
			case 4:
				items = append(items, g.statement())
			default:
				items = append(items, "try { "+g.statement()+" } catch e do report( e )")
			}
		}
		return "begin\n" + strings.Join(append(items, last()), "\n") + "\nend"
	})
}

func (g *generator) guarded() string {
	return "try " + g.block(g.statement) + " catch e do report( e )"
}

func (g *generator) statement() string {
	choices := 16
	if g.depth <= 0 {
		choices = 7
	}
	switch g.random.IntN(choices) {
	case 0, 1, 2:
		return g.assignment()
	case 3:
		t := pick(g, vectors...)
		return g.element(t) + " := " + g.expression(t.Elem())
	case 4:
		return g.fill(pick(g, "$. ( n ) := $int", "$. ( next ) := $pntr", "$. ( x ) := $real", "$. ( s ) := $string", "$**int ( 1 , $int ) := $int"))
	case 5:
		return g.fill(pick(g, collectionChanges...))
	case 7, 8:
		return g.fill(pick(g,
			"if $bool do $!", "if $bool then $! else $!", "if $int $< $int and $bool do $!", "if $real $< $real or ~ $bool then $! else $!",
			`case $string of "a","" : $! ; default : $!`, "case $int of 1 : $! ; 2,3 : $! ; default : $!",
			"if $int = 1 do raise $pntr", "if $int = 1 do ( proc( int a ) ; nullproc )( $int )"))
	case 9, 10, 11:
		if g.repeats < maxRepeats {
			return g.loop()
		}
	case 12, 13:
		return g.guarded()
	case 14, 15:
		if call, ok := g.call(types.Void); ok {
			return call
		}
	}
	t := g.anyType()
	return g.print(g.expression(t), t)
}

func (g *generator) assignment() string {
	t := g.anyType()
	n, _ := g.find(func(n name) bool { return n.assignable && n.typ == t })
	update := ""
	switch t {
	case types.Int:
		update = pick(g, " + 1", " - $int", " + $int", " * $int", " + { "+n.text+" := $int ; 1 }")
	case types.Real:
		update = pick(g, " + $real", " * $real")
	case types.String:
		update = pick(g, ` ++ "x"`, ` ++ "é"`, " ++ iformat( $int )")
	}
	if update == "" || g.oneIn(2) {
		return n.text + " := " + g.expression(t)
	}
	return n.text + " := " + n.text + g.fill(update)
}

// print returns a statement that writes a value of type t on a line.
func (g *generator) print(value string, t types.Type) string {
	switch {
	case t == types.Pntr:
		return "{ show( " + value + ` ) ; write "'n" }`
	case t.IsVector():
		v, i := g.fresh(), g.fresh()
		return fmt.Sprintf(`{ let %[1]s = %[3]s ; write lwb( %[1]s ),"::" ; for %[2]s = lwb( %[1]s ) to upb( %[1]s ) do %[4]s }`,
			v, i, value, g.print(v+"( "+i+" )", t.Elem()))
	}
	return "write " + value + pick(g, "", "", " : 6") + `,"'n"`
}

// loop returns a loop that makes at most maxTurns turns.
func (g *generator) loop() string {
	counter := name{text: g.fresh(), typ: types.Int}
	repeat := func(write func() string) string { return g.repeated(write, counter) }
	body := func() string {
		if g.oneIn(3) {
			return "{ " + g.guarded() + g.fill(pick(g, " ; if $bool do break", " ; try { if $bool do continue } catch e do break")) + ` ; write "." }`
		}
		return g.block(g.statement)
	}
	if g.oneIn(4) {
		over := pick(g, "%s in ints to 6", "i,%s in ints from 2 to 7 by -1", "%s in by.int from -2 to 4", "%s,r in by.int from 0 to 5 by -1", "%s,c in \"aéz\"", "%s in @2 of int[ 5,6,7 ]")
		return fmt.Sprintf("for "+over+" do %s", counter.text, repeat(body))
	}
	if g.oneIn(3) {
		test := repeat(func() string { return g.fill(pick(g, "", " and $bool", " and $int $< $int")) })
		pattern := pick(g,
			"while %[1]s < 5%[2]s do { %[1]s := %[1]s + 1 ; %[3]s }",
			"repeat { %[1]s := %[1]s + 2 ; %[3]s } while 7 >= %[1]s%[2]s",
			"repeat %[1]s := %[1]s - 1 while %[1]s ~= -4%[2]s do %[3]s")
		return fmt.Sprintf("{ let %[1]s := 0 ; "+pattern+" }", counter.text, test, repeat(body))
	}
	base := g.fresh()
	start := g.expression(types.Int)
	bounds := g.fill(pick(g,
		"1 to 4", "0 to $int rem 6", "3 to -2 by -1", "-2 to 9 by 3", "1 to 0", "0 to $int rem 7 by $int",
		base+" to "+base+" + 3", base+" to "+base+" - 5 by $int rem 3", "maxint - 2 to maxint", "maxint - 5 to maxint by 4",
		"-maxint + 1 to -maxint - 1 by -1", "-maxint to maxint by maxint", "maxint to -maxint - 1 by -maxint - 1"))
	return fmt.Sprintf("{ let %s = %s ; for %s = %s do %s }", base, start, counter.text, bounds, repeat(body))
}
