package fast

import "sort"

// A sequence is two or three instructions that share one dispatch; a shorter
// one ends in Halt. Only the first instruction's Op changes. The others keep
// their places, so each can still fail, resume or be jumped to by itself.
type sequence [3]Op

// rank orders sequences as their table does.
func (s sequence) rank() uint64 { return uint64(s[0])<<32 | uint64(s[1])<<16 | uint64(s[2]) }

// find returns the place of s in the table of sequences.
func (s sequence) find() (at int, found bool) {
	want := s.rank()
	at = sort.Search(len(sequences), func(i int) bool { return sequences[i].rank() >= want })
	return at, at < len(sequences) && sequences[at] == s
}

// joinSequences gives each instruction the sequence, if any, that leaves the
// fewest dispatches between it and the next unconditional jump.
func joinSequences(code []Instr) {
	type step struct {
		op   Op    // before it was joined
		cost int32 // in dispatches
	}
	steps := make([]step, len(code)+1)
	for i := len(code) - 1; i >= 0; i-- {
		want, next := sequence{code[i].Op, Halt, Halt}, i+span(code[i].Op)
		steps[i] = step{code[i].Op, 1 + steps[next].cost}
		for n := 1; n < len(want) && next < len(code); n++ {
			want[n] = steps[next].op
			next += span(want[n])
			if at, found := want.find(); found && 1+steps[next].cost <= steps[i].cost {
				code[i].Op, steps[i].cost = FirstSequence+Op(at), 1+steps[next].cost
			}
		}
	}
}

// span returns how many instructions one does the work of.
func span(op Op) int {
	if op == ListVisit {
		return 3
	}
	return 1
}
