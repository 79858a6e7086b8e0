package checkpoint

import (
	"iter"
	"maps"
	"math/bits"
	"slices"

	"github.com/pvm/pvm/pstore"
)

// A keySet is a set of keys that takes about a bit for each if they come in
// runs, as those of a large transaction do. The zero keySet is empty.
type keySet struct {
	runs map[pstore.Key]*[runWords]uint64 // by key / runKeys
	len  int64
}

const (
	runWords = 8
	runKeys  = 64 * runWords
)

func (s *keySet) has(key pstore.Key) bool {
	if s.len == 0 {
		return false
	}
	run := s.runs[key/runKeys]
	return run != nil && run[key%runKeys/64]>>(key%64)&1 != 0
}

// add adds a key, and reports whether it was absent.
func (s *keySet) add(key pstore.Key) bool {
	run := s.runs[key/runKeys]
	if run == nil {
		if s.runs == nil {
			s.runs = map[pstore.Key]*[runWords]uint64{}
		}
		run = new([runWords]uint64)
		s.runs[key/runKeys] = run
	}
	word, bit := &run[key%runKeys/64], uint64(1)<<(key%64)
	if *word&bit != 0 {
		return false
	}
	*word |= bit
	s.len++
	return true
}

func (s *keySet) remove(key pstore.Key) {
	if s.has(key) {
		s.runs[key/runKeys][key%runKeys/64] &^= 1 << (key % 64)
		s.len--
	}
}

// all yields the keys in ascending order.
func (s *keySet) all() iter.Seq[pstore.Key] {
	return func(yield func(pstore.Key) bool) {
		for _, number := range slices.Sorted(maps.Keys(s.runs)) {
			for i, word := range *s.runs[number] {
				for ; word != 0; word &= word - 1 {
					if !yield(number*runKeys + pstore.Key(64*i+bits.TrailingZeros64(word))) {
						return
					}
				}
			}
		}
	}
}
