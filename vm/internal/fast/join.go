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
	cost := make([]int32, len(code)+1)
	following := sequence{Halt, Halt, Halt}
	for i := len(code) - 1; i >= 0; i-- {
		following = sequence{code[i].Op, following[0], following[1]}
		cost[i] = 1 + cost[i+1]
		for n := 2; n <= len(following) && i+n <= len(code); n++ {
			want := sequence{Halt, Halt, Halt}
			copy(want[:n], following[:])
			at, found := want.find()
			if found && 1+cost[i+n] <= cost[i] {
				code[i].Op, cost[i] = FirstSequence+Op(at), 1+cost[i+n]
			}
		}
	}
}
