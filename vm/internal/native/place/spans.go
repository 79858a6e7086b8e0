package place

import (
	"cmp"
	"iter"
	"slices"

	"github.com/pvm/pvm/vm/internal/native/ir"
)

// A time is a point in a Func, with its blocks in order. Each value has two: it reads its
// arguments at the first, and writes its result at the second.
type time int32

// A span is the times from one up to, but not including, another.
type span struct{ from, to time }

// A life is the times at which a value must be kept.
type life []span

// tidy puts the spans in order, and joins those that touch.
func (l life) tidy() life {
	slices.SortFunc(l, func(x, y span) int { return cmp.Compare(x.from, y.from) })
	tidied := l[:0]
	for _, s := range l {
		if n := len(tidied) - 1; n >= 0 && s.from <= tidied[n].to {
			tidied[n].to = max(tidied[n].to, s.to)
		} else {
			tidied = append(tidied, s)
		}
	}
	return tidied
}

func (l life) length() (n time) {
	for _, s := range l {
		n += s.to - s.from
	}
	return n
}

func (l life) overlaps(other life) bool {
	for len(l) > 0 && len(other) > 0 {
		switch {
		case l[0].to <= other[0].from:
			l = l[1:]
		case other[0].to <= l[0].from:
			other = other[1:]
		default:
			return true
		}
	}
	return false
}

// words yields the life as a set of bits: the index of each word, and its part of the set.
func (l life) words() iter.Seq2[time, uint64] {
	return func(yield func(time, uint64) bool) {
		for _, s := range l {
			for t := s.from; t < s.to; t = t&^63 + 64 {
				if !yield(t/64, (1<<min(s.to-t, 64)-1)<<(t%64)) {
					return
				}
			}
		}
	}
}

// A calendar has a bit for each time at which a place is taken.
type calendar struct {
	place ir.Place
	taken []uint64
}

// take takes the place for a life, if it is free for all of that.
func (c *calendar) take(l life) bool {
	for i, bits := range l.words() {
		if c.taken[i]&bits != 0 {
			return false
		}
	}
	for i, bits := range l.words() {
		c.taken[i] |= bits
	}
	return true
}
