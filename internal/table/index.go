package table

import (
	"cmp"
	"hash/maphash"
	"math/bits"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/object"
)

// An index is an open hash table in parallel vectors, at most three quarters
// full. A nil value marks a free place, and a tombstone a deleted one.
const tombstone object.Word = 1

var seed = maphash.MakeSeed()

// wordOf returns what the index keeps of a key: an int, or a string's hash.
func wordOf(side Side, key object.Word) object.Word {
	if side == Ints {
		return key
	}
	data, extent := object.Contents(key)
	if extent.Bytes() > 2*object.WordSize || key.Header().Shape() != object.FlatShape {
		return object.Word(maphash.String(seed, object.Text(key)))
	}
	// A short string is always flat, and padded with zeros to a whole word.
	x, y := uint64(*data.At()), uint64(extent)
	if extent.Bytes() > object.WordSize {
		y += uint64(*(data + object.WordSize).At())
	}
	high, low := bits.Mul64(x^0xa0761d6478bd642f, y^0xe7037ed1a0b428db)
	return object.Word(high ^ low)
}

// A probe is a sequence of places. It starts from the word's low bits, so that
// a run of ints fills a run of places, and then strides by a hash of the whole
// word, so that two runs do not pile up.
type probe struct{ at, mask uint64 }

const golden = 0x9e3779b97f4a7c15

func firstProbe(word object.Word, values object.Word) probe {
	mask := uint64(values.Header().Size() - 2)
	return probe{(uint64(word) + uint64(word)&^mask*golden>>32) & mask, mask}
}

func (p *probe) next(word object.Word) { p.at = (p.at + (uint64(word)*golden>>32 | 1)) & p.mask }

// find returns the place that holds the key, or else the free one that ends its
// probe. The index must exist.
func (ts *Tables) find(t object.Word, side Side, key, word object.Word) (place int, found bool) {
	values, words := *t.Slot(valuesSlot + int(side)), *t.Slot(wordsSlot + int(side))
	for p := firstProbe(word, values); ; p.next(word) {
		i := int(p.at)
		if value := *values.Slot(i); value == object.Nil {
			return i, false
		} else if *words.Slot(i) != word || value == tombstone {
			continue
		}
		if side == Ints {
			return i, true
		}
		if other := ts.heap.Load(*t.Slot(stringsSlot), i); other == key || object.Text(other) == object.Text(key) {
			return i, true
		}
	}
}

func (ts *Tables) indexLookup(t object.Word, side Side, key object.Word) object.Word {
	values := *t.Slot(valuesSlot + int(side))
	if values == object.Nil {
		return object.Nil
	}
	i, _ := ts.find(t, side, key, wordOf(side, key))
	return ts.heap.Load(values, i)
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
		*values.Slot(i) = tombstone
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
	if old == object.Nil || int(*t.Slot(usedSlot + int(side))) >= len(object.Elements(old))/4*3 {
		ts.rehash(t, side, old)
	}
}

func (ts *Tables) rehash(t object.Word, side Side, oldValues object.Word) {
	h, count := ts.heap, *t.Slot(countSlot + int(side))
	size := 1 << bits.Len(uint(max(2*count, 3)))
	values, words, texts := h.Vector(ts.valueVector, 0, size, object.Nil), h.Vector(ts.wordVector, 0, size, 0), object.Nil
	if side == Strings {
		texts = h.Vector(ts.stringVector, 0, size, object.Nil)
	}
	if oldValues != object.Nil {
		oldWords, oldTexts := *t.Slot(wordsSlot + int(side)), *t.Slot(stringsSlot)
		for i, value := range object.Elements(oldValues) {
			if value == object.Nil || value == tombstone {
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
		case value == object.Nil || value == tombstone:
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
