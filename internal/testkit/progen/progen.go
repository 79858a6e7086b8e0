// Package progen writes random programs, for checking that two ways of running
// the same code agree.
//
// A program is well typed and deterministic, and prints much of its state. It
// raises often, but catches everything. It also ends soon: loops make few
// turns, a procedure is called only where its cost is affordable, and a string
// grows only by short pieces.
package progen

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

const (
	maxTurns   = 7    // of one loop or one recursion
	maxRepeats = 50   // of a clause by the loops around it, before no more are added
	maxCost    = 3000 // clauses run by one call, over all its repeats
)

// The classes share field names, at different offsets.
const prelude = `structure small( int n ; pntr next )
structure large( string s ; real x ; pntr next ; int n ; bool b := true ; list[ int ] l := list[ int ]() )
structure other( cint n ; real x )
let whole = large( "wörd",2.5,small( 7,nil ),3 )
let ints = list[ int ]( 3,1,4 ) ; let texts = list[ string ]( "a","é" )
let by.int = map[ int,real ]( 1 : 0.5,2 : 1.5 ) ; let by.text = map[ string,int ]( "a" : 1 )
procedure report( pntr e )
   if e is error.record then write "<",e( error.fault )," at ",e( error.context ),">'n"
   else write "<raised ",e is small,">'n"
procedure show( pntr p )
   case true of
   p is small : write "small ",p( n )," ",p( next ) = nil
   p is large : write "large ",p( s )," ",p( x )," ",p( n )," ",p( b )
   p is other : write "other ",p( n )," ",p( x )
   default    : write p = nil
`

var (
	scalars = []types.Type{types.Int, types.Real, types.Bool, types.String, types.Pntr}
	vectors = []types.Type{"*int", "*real", "*bool", "*string", "*pntr", "**int"}
)

// A name is something in scope that holds a value.
type name struct {
	text       string
	typ        types.Type
	assignable bool
	cost       int // of one call, if it is a procedure
}

type generator struct {
	random  *rand.Rand
	scope   []name
	names   int // how many have been made
	depth   int // of nesting still allowed
	repeats int // how often the loops around it may run the current clause
	cost    int // clauses run so far by one call of the current procedure
}

// Program returns the program for a seed, which is always the same one.
func Program(seed uint64) string {
	g := &generator{random: rand.New(rand.NewPCG(seed, 0)), depth: 5, repeats: 1}
	items := []string{prelude}
	for _, t := range append(append([]types.Type{types.Int, types.Int}, scalars...), vectors...) {
		items = append(items, g.let(t, g.literal(t), true))
	}
	for range 40 {
		if g.oneIn(3) {
			items = append(items, g.procedure())
		} else {
			items = append(items, g.guarded())
		}
	}
	items = append(items, g.print("whole", types.Pntr), "print ints,texts,by.int,by.text,whole( l )")
	for _, n := range g.scope {
		if !n.typ.IsProc() {
			items = append(items, g.print(n.text, n.typ))
		}
	}
	if g.oneIn(4) {
		items = append(items, "abort", `write "not reached"`)
	}
	return strings.Join(items, "\n") + "\n"
}

func (g *generator) oneIn(n int) bool { return g.random.IntN(n) == 0 }

func pick[T any](g *generator, choices ...T) T { return choices[g.random.IntN(len(choices))] }

func (g *generator) fresh() string {
	g.names++
	return fmt.Sprint("v", g.names)
}

// find returns a name in scope that suits, the later ones more often.
func (g *generator) find(suits func(name) bool) (found name, ok bool) {
	for _, n := range g.scope {
		if suits(n) && (!ok || g.oneIn(3)) {
			found, ok = n, true
		}
	}
	return found, ok
}

// nested writes something one level further in, with the given names in scope.
func (g *generator) nested(write func() string, names ...name) string {
	outer := len(g.scope)
	g.scope = append(g.scope, names...)
	g.depth--
	g.cost += g.repeats
	text := write()
	g.depth++
	g.scope = g.scope[:outer]
	return text
}

// repeated writes something that a loop or a recursion repeats.
func (g *generator) repeated(write func() string, names ...name) string {
	g.repeats *= maxTurns
	defer func() { g.repeats /= maxTurns }()
	return g.nested(write, names...)
}

// fill replaces each placeholder in a pattern by something new of its kind:
// $int, $*real and the like by an expression of that type, $! by a statement,
// $< by a comparison operator, and $. by a pntr that usually has every field.
// A placeholder ends at a space.
func (g *generator) fill(pattern string) string {
	words := strings.Split(pattern, " ")
	for i, word := range words {
		switch kind, found := strings.CutPrefix(word, "$"); {
		case !found:
		case kind == "!":
			words[i] = "{ " + g.nested(g.statement) + " }"
		case kind == "." && !g.oneIn(4):
			words[i] = "whole"
		case kind == ".":
			words[i] = g.expression(types.Pntr)
		case kind == "<":
			words[i] = pick(g, "=", "~=", "<", "<=", ">", ">=")
		default:
			words[i] = g.expression(types.Type(kind))
		}
	}
	return strings.Join(words, " ")
}
