package arena

import (
	"cmp"
	"math/bits"
	"slices"
)

// A Span is Len consecutive units, from the one numbered At.
type Span struct{ At, Len int }

// A Pool gives out spans for things that never move. They are not returned one
// by one: from time to time it is told which are still in use. The zero Pool has
// given out nothing.
//
// Invariant: the free units are those from top on, and those in gaps.
type Pool struct {
	top  int
	gaps [][]Span // by the number of bits in their length
}

// Top returns the end of the last span that is in use.
func (p *Pool) Top() int { return p.top }

// Take returns the start of n free units, in a small gap if there is one.
func (p *Pool) Take(n int) int {
	for class := bits.Len(uint(n)); class < len(p.gaps); class++ {
		// Only in the first class can a gap be too short.
		if last := len(p.gaps[class]) - 1; last >= 0 && p.gaps[class][last].Len >= n {
			gap := p.gaps[class][last]
			p.gaps[class] = p.gaps[class][:last]
			p.addGap(Span{gap.At + n, gap.Len - n})
			return gap.At
		}
	}
	p.top += n
	return p.top - n
}

// Keep frees all but the spans, which it sorts.
func (p *Pool) Keep(spans []Span) {
	slices.SortFunc(spans, func(a, b Span) int { return cmp.Compare(a.At, b.At) })
	*p = Pool{}
	for _, s := range spans {
		p.addGap(Span{p.top, s.At - p.top})
		p.top = s.At + s.Len
	}
	for _, class := range p.gaps {
		slices.Reverse(class) // low gaps are filled first, so that the top can fall
	}
}

func (p *Pool) addGap(gap Span) {
	if gap.Len == 0 {
		return
	}
	class := bits.Len(uint(gap.Len))
	for len(p.gaps) <= class {
		p.gaps = append(p.gaps, nil)
	}
	p.gaps[class] = append(p.gaps[class], gap)
}
