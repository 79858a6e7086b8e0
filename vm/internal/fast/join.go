package fast

import (
	"slices"
	"sort"
)

// A sequence is two or three instructions that share one dispatch; a shorter
// one ends in Halt. Only the first instruction's Op changes. The others keep
// their places, so each can still fail, resume or be jumped to by itself.
type sequence [3]Op

// joinSequences gives each instruction the sequence, if any, that leaves the
// fewest dispatches between it and the next unconditional jump.
func joinSequences(code []Instr) {
	cost := make([]int32, len(code)+1)
	following := sequence{Halt, Halt, Halt}
	for i := len(code) - 1; i >= 0; i-- {
		following = sequence{code[i].Op, following[0], following[1]}
		cost[i] = 1 + cost[i+1]
		for n := 2; n <= len(following) && i+n <= len(code); n++ {
			want := sequence{Halt, Halt, Halt}
			copy(want[:n], following[:])
			at, found := sort.Find(len(sequences), func(at int) int { return slices.Compare(want[:], sequences[at][:]) })
			if found && 1+cost[i+n] <= cost[i] {
				code[i].Op, cost[i] = FirstSequence+Op(at), 1+cost[i+n]
			}
		}
	}
}
