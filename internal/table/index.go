package table

import (
	"cmp"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/object"
)

// An index is an open hash table in parallel vectors, at most half full.

// Tombstone is the value in a place whose key was deleted. A free place has nil.
const Tombstone object.Word = 1

// The hashes differ in each process, so that no input is always slow.
var seed, salt = maphash.MakeSeed(), rand.Uint64()

// wordOf returns what the index keeps of a key: an int, or a string's hash.
func wordOf(side Side, key object.Word) object.Word {
	if side == Ints {
		return key
	}
	data, extent := object.FlatContents(key)
	if key.Header().Shape() != object.FlatShape || extent.Bytes() > 2*object.WordSize {
		return object.Word(maphash.String(seed, object.Text(key)))
	}
	// A short string is always flat, and padded with zeros to a whole word.
	first, last := uint64(*data.At()), uint64(*(key + object.Word(key.Header().Size())*object.WordSize).At())
	high, low := bits.Mul64(first^salt, (last+uint64(extent))^golden)
	return object.Word(high ^ low)
}

// A probe is a sequence of places. It starts from the word's low bits, so that
// a run of ints fills a run of places, and then strides by a hash of the whole
// word, so that two runs do not pile up.
type probe struct{ at, mask object.Word }

const golden = 0x9e3779b97f4a7c15

func firstProbe(word object.Word, values object.Word) probe {
	mask := Mask(values)
	return probe{FirstPlace(word, mask), mask}
}

func (p *probe) next(word object.Word) {
	p.at = (p.at + object.Word(uint64(word)*golden>>32|1)) & p.mask
}

// find returns the place that holds the key, or else the free one that ends its
// probe. The index must exist.
func (ts *Tables) find(t object.Word, side Side, key, word object.Word) (place int, found bool) {
	values, words := *t.Slot(valuesSlot + int(side)), *t.Slot(wordsSlot + int(side))
	for p := firstProbe(word, values); ; p.next(word) {
		i := int(p.at)
		if value := *values.Slot(i); value == object.Nil {
			return i, false
		} else if *words.Slot(i) != word || value == Tombstone {
			continue
		}
		if side == Ints || *t.Slot(stringsSlot).Slot(i) == key || ts.spells(t, i, key) {
			return i, true
		}
	}
}

func (ts *Tables) spells(t object.Word, place int, key object.Word) bool {
	return object.Text(ts.heap.Load(*t.Slot(stringsSlot), place)) == object.Text(key)
}

// indexEnter is Enter for the index. It returns the change in the count.
func (ts *Tables) indexEnter(t object.Word, side Side, key, value object.Word) object.Word {
	values := *t.Slot(valuesSlot + int(side))
	if values == object.Nil {
		return 0
	}
	word := wordOf(side, key)
	i, found := ts.find(t, side, key, word)
	switch {
	case found && value == object.Nil:
		*values.Slot(i) = Tombstone
		if side == Strings {
			*t.Slot(stringsSlot).Slot(i) = object.Nil
		}
		return -1
	case found:
		ts.heap.Store(values, i, value)
	case value != object.Nil:
		ts.heap.Store(values, i, value)
		*t.Slot(wordsSlot + int(side)).Slot(i) = word
		if side == Strings {
			ts.heap.Store(*t.Slot(stringsSlot), i, key)
		}
		*t.Slot(usedSlot + int(side))++
		return 1
	}
	return 0
}

// makeRoomInIndex makes sure that the index can take another key.
func (ts *Tables) makeRoomInIndex(t object.Word, side Side) {
	old := *t.Slot(valuesSlot + int(side))
	if old == object.Nil || int(*t.Slot(usedSlot + int(side))) >= len(object.Elements(old))/2 {
		ts.rehash(t, side, old)
	}
}

func (ts *Tables) rehash(t object.Word, side Side, oldValues object.Word) {
	h, count := ts.heap, *t.Slot(countSlot + int(side))
	size := 1 << bits.Len(uint(max(3*count, 3)))
	values, words, texts := h.Vector(ts.valueVector, 0, size, object.Nil), h.Vector(ts.wordVector, 0, size, 0), object.Nil
	if side == Strings {
		texts = h.Vector(ts.stringVector, 0, size, object.Nil)
	}
	if oldValues != object.Nil {
		oldWords, oldTexts := *t.Slot(wordsSlot + int(side)), *t.Slot(stringsSlot)
		for i, value := range object.Elements(oldValues) {
			if value == object.Nil || value == Tombstone {
				continue
			}
			word := *oldWords.Slot(i)
			p := firstProbe(word, values)
			for *values.Slot(int(p.at)) != object.Nil {
				p.next(word)
			}
			h.Store(values, int(p.at), value)
			*words.Slot(int(p.at)) = word
			if side == Strings {
				h.Store(texts, int(p.at), *oldTexts.Slot(i))
			}
		}
	}
	h.Store(t, valuesSlot+int(side), values)
	h.Store(t, wordsSlot+int(side), words)
	h.Store(t, stringsSlot+int(side), texts)
	*t.Slot(usedSlot + int(side)) = count
}

// order builds a side's tree from its index, unless that has been done.
func (ts *Tables) order(t object.Word, side Side) {
	count := int(*t.Slot(countSlot + int(side)))
	if !isIndexed(t) || count == 0 || *t.Slot(rootSlot + int(side)) != object.Nil {
		return
	}
	type entry struct{ rank, key, value object.Word }
	entries := make([]entry, 0, count)
	for i, value := range object.Elements(*t.Slot(valuesSlot + int(side))) {
		switch {
		case value == object.Nil || value == Tombstone:
		case side == Ints:
			key := *t.Slot(wordsSlot + int(side)).Slot(i)
			entries = append(entries, entry{key, key, value})
		default:
			key := ts.heap.Load(*t.Slot(stringsSlot), i)
			entries = append(entries, entry{rankOf(object.Text(key)), key, value})
		}
	}
	slices.SortFunc(entries, func(a, b entry) int {
		if a.rank != b.rank || side == Ints {
			return cmp.Compare(a.rank, b.rank)
		}
		return strings.Compare(object.Text(a.key), object.Text(b.key))
	})
	// The tree grows in a table of its own, so that t never has half of one.
	draft := ts.heap.Make(ts.shape)
	for _, e := range entries {
		ts.treeEnter(draft, side, e.key, e.value)
	}
	ts.heap.Store(t, rootSlot+int(side), *draft.Slot(rootSlot + int(side)))
}
