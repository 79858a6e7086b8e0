package table

import (
	"math"
	"math/bits"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/memory/object"
)

// A ranked is a key's position, with eight bytes that are ordered as the keys are. Sorting
// those by their bits takes a fifth of the time that comparing keys does.
type ranked struct {
	rank uint64
	at   int32
}

// sorted returns the positions of distinct keys, in their order.
func (k *Kind) sorted(keys []word) []int32 {
	all := make([]ranked, 2*len(keys))
	all, spare := all[:len(keys)], all[len(keys):]
	for i, key := range keys {
		all[i] = ranked{uint64(key ^ math.MinInt64), int32(i)}
	}
	if k.side == Ints {
		sortRanks(all, spare)
	} else {
		sortTexts(all, spare, 0, func(r ranked) string { return object.Text(k.resident(keys[r.at])) })
	}
	positions := make([]int32, len(keys))
	for i, r := range all {
		positions[i] = r.at
	}
	return positions
}

// sortTexts sorts strings whose first so many bytes are the same.
func sortTexts(all, spare []ranked, same int, textOf func(ranked) string) {
	const few, longest = 4, 256
	if len(all) <= few || same > longest {
		slices.SortFunc(all, func(a, b ranked) int { return strings.Compare(textOf(a), textOf(b)) })
		return
	}
	for i, r := range all {
		text := textOf(r)
		all[i].rank = uint64(rankOf(text[min(same, len(text)):]) ^ math.MinInt64)
	}
	sortRanks(all, spare)
	for start, end := 0, 1; start < len(all); start, end = end, end+1 {
		for end < len(all) && all[end].rank == all[start].rank {
			end++
		}
		if end-start > 1 {
			sortTexts(all[start:end], spare, same+object.WordSize, textOf)
		}
	}
}

// sortRanks deals into buckets by the highest eight bits that differ, and sorts each.
func sortRanks(all, spare []ranked) {
	const few = 32
	if len(all) <= few {
		for i, r := range all {
			for ; i > 0 && all[i-1].rank > r.rank; i-- {
				all[i] = all[i-1]
			}
			all[i] = r
		}
		return
	}
	var differing uint64
	for _, r := range all {
		differing |= r.rank ^ all[0].rank
	}
	if differing == 0 {
		return
	}
	shift := max(bits.Len64(differing)-8, 0) & 63
	var ends [256]int32
	for _, r := range all {
		ends[byte(r.rank>>shift)]++
	}
	start := int32(0)
	for b, n := range &ends {
		ends[b], start = start, start+n
	}
	for _, r := range all {
		end := &ends[byte(r.rank>>shift)]
		spare[*end] = r
		*end++
	}
	copy(all, spare)
	start = 0
	for _, end := range &ends {
		if end-start > 1 {
			sortRanks(all[start:end], spare)
		}
		start = end
	}
}
