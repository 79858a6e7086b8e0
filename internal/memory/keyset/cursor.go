package keyset

import (
	"maps"
	"slices"

	"github.com/pvm/pvm/pstore"
)

// A Cursor steps through a set in ascending order, for a caller that cannot stay
// inside a loop over All. The zero Cursor is at the start.
type Cursor struct {
	runs    []pstore.Key // the numbers of those not yet finished
	offset  pstore.Key   // in the first of them
	started bool
}

// Next returns the next key of the set, which must not change between calls.
func (c *Cursor) Next(s *Set) (key pstore.Key, ok bool) {
	if !c.started {
		c.runs, c.started = slices.Sorted(maps.Keys(s.runs)), true
	}
	for ; len(c.runs) > 0; c.runs, c.offset = c.runs[1:], 0 {
		for run := s.runs[c.runs[0]]; c.offset < runKeys; {
			i := c.offset
			if c.offset++; run[i/64]>>(i%64)&1 != 0 {
				return c.runs[0]*runKeys + i, true
			}
		}
	}
	return 0, false
}
