// Package progen writes random programs, for checking that two ways of running
// the same code agree. It aims at what an optimising compiler may get wrong.
//
// A program is a few kernels. Each has a style, which leaves out much of the
// language so that the rest is used densely. A kernel folds what it computes
// into a checksum, and at its end prints that and all its variables.
//
// A program is well typed and deterministic, and catches all that it raises.
// Few operations raise, because each value has a kind that promises more than
// its type does. It also ends soon: the turns of nested loops share a budget, a
// procedure is called only where its cost is affordable, and strings and
// collections grow only by short pieces.
package progen

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

const (
	maxTurns   = 40   // of one loop or one recursion
	maxRepeats = 250  // of a clause, by all the loops around it
	maxCost    = 1500 // statements run by one call, over all its repeats
)

type generator struct {
	random *rand.Rand
	style  style
	scope  []name
	names  int // how many have been made
	depth  int // of statements, still allowed
	height int // of expressions, still allowed
	frame
}

// A frame is the state that belongs to the procedure being written.
type frame struct {
	level   int      // how many procedures are around the current clause
	sum     string   // the variable that holds the checksum
	exits   []string // patterns that leave the current loop, or end its turn
	returns []string // patterns that leave the procedure
	repeats int      // how often the loops around it may run the current clause
	cost    int      // statements run so far by one call
}

// Program returns the program for a seed, which is always the same one.
func Program(seed uint64) string {
	g := &generator{random: rand.New(rand.NewPCG(seed, 0))}
	items := []string{prelude}
	for range 3 {
		items = append(items, g.kernel())
	}
	items = append(items, `print "total ",total`)
	if g.oneIn(4) {
		items = append(items, "abort", `write "not reached"`)
	}
	return lines(items...) + "\n"
}

func (g *generator) oneIn(n int) bool { return g.random.IntN(n) == 0 }

// between returns a number from low to high, both included.
func (g *generator) between(low, high int) int { return low + g.random.IntN(high-low+1) }

func pick[T any](g *generator, choices ...T) T { return choices[g.random.IntN(len(choices))] }

// several returns the texts that n calls of write give.
func several(n int, write func() string) []string {
	texts := make([]string, n)
	for i := range texts {
		texts[i] = write()
	}
	return texts
}

func lines(items ...string) string { return strings.Join(items, "\n") }

func commas(items []string) string { return strings.Join(items, ",") }

func sequence(items ...string) string { return "begin\n" + lines(items...) + "\nend" }

// number returns an int as an operand.
func number(n int) string {
	if n < 0 {
		return fmt.Sprintf("( %d )", n)
	}
	return fmt.Sprint(n)
}
