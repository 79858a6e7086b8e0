// Package keyset holds large sets of keys in little memory.
package keyset

import (
	"iter"
	"maps"
	"math/bits"
	"slices"

	"github.com/pvm/pvm/pstore"
)

// A Set is a set of keys that takes about a bit for each if they come in
// runs, as those of a large transaction do. The zero Set is empty.
type Set struct {
	runs map[pstore.Key]*[runWords]uint64 // by key / runKeys
	len  int
}

const (
	runWords = 8
	runKeys  = 64 * runWords
)

// Len returns the number of keys.
func (s *Set) Len() int { return s.len }

// Has reports whether the key is in the set.
func (s *Set) Has(key pstore.Key) bool {
	if s.len == 0 {
		return false
	}
	run := s.runs[key/runKeys]
	return run != nil && run[key%runKeys/64]>>(key%64)&1 != 0
}

// Add adds a key, and reports whether it was absent.
func (s *Set) Add(key pstore.Key) bool {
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

// Remove removes a key.
func (s *Set) Remove(key pstore.Key) {
	if s.Has(key) {
		s.runs[key/runKeys][key%runKeys/64] &^= 1 << (key % 64)
		s.len--
	}
}

// All yields the keys in ascending order.
func (s *Set) All() iter.Seq[pstore.Key] {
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
