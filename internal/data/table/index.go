package table

import (
	"cmp"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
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

func firstProbe(word, words object.Word) probe {
	mask := Mask(words)
	return probe{FirstPlace(word, mask), mask}
}

func (p *probe) next(word object.Word) {
	p.at = (p.at + object.Word(uint64(word)*golden>>32|1)) & p.mask
}

// An index is one side's vectors. On the string side values holds each value
// and then its key, so that finding a key by its address touches one line.
type index struct {
	values, words object.Word
	side          Side
}

func indexOf(t object.Word, side Side) index {
	return index{*t.Slot(valuesSlot + int(side)), *t.Slot(wordsSlot + int(side)), side}
}

func (x index) size() int { return x.words.Header().Size() - 1 }

// used counts the entries and tombstones. It takes the place of a lower bound.
func (x index) used() *object.Word { return object.LowerBound(x.words) }

// slot returns the slot of values that holds the value of a place.
func (x index) slot(place int) int { return place * int(2-x.side) }

func (x index) value(place int) object.Word { return *x.values.Slot(x.slot(place)) }

// text returns the key of a place on the string side.
func (ts *Tables) text(x index, place int) object.Word {
	return ts.resident(*x.values.Slot(x.slot(place) + 1))
}

// resident returns the address of a string that may have been evicted.
func (ts *Tables) resident(key object.Word) object.Word {
	if key.IsKey() {
		return ts.heap.Fetch(key.AsKey(), types.String)
	}
	return key
}

// find returns the place that holds the key, or else the one where it belongs.
func (ts *Tables) find(x index, key, word object.Word) (place int, found bool) {
	free := -1
	for p := firstProbe(word, x.words); ; p.next(word) {
		switch i := int(p.at); {
		case x.value(i) == object.Nil && free < 0:
			return i, false
		case x.value(i) == object.Nil:
			return free, false
		case x.value(i) == Tombstone:
			if free < 0 {
				free = i
			}
		case x.side == Strings && *x.values.Slot(2*i + 1) == key:
			*ts.Hints.For(key) = uint32(2 * i)
			return i, true
		case *x.words.Slot(i) == word && (x.side == Ints || object.Text(ts.text(x, i)) == object.Text(key)):
			return i, true
		}
	}
}

// put fills a place. A key or a value may be an unloaded one.
func (ts *Tables) put(x index, place int, word, key, value object.Word) {
	*x.words.Slot(place) = word
	ts.heap.Store(x.values, x.slot(place), value)
	if x.side == Strings {
		ts.heap.Store(x.values, x.slot(place)+1, key)
	}
}

// indexEnter is Enter for the index. It returns the change in the count.
func (ts *Tables) indexEnter(t object.Word, side Side, key, value object.Word) object.Word {
	x, word := indexOf(t, side), wordOf(side, key)
	if x.values == object.Nil {
		return 0
	}
	switch i, found := ts.find(x, key, word); {
	case found && value == object.Nil:
		ts.put(x, i, 0, object.Nil, Tombstone)
		return -1
	case found:
		ts.heap.Store(x.values, x.slot(i), value)
	case value != object.Nil:
		*x.used() += object.FromBool(x.value(i) == object.Nil)
		ts.put(x, i, word, key, value)
		return 1
	}
	return 0
}

// makeRoomInIndex makes sure that the index can take another key.
func (ts *Tables) makeRoomInIndex(t object.Word, side Side) {
	if old := indexOf(t, side); old.values == object.Nil || 2*int(*old.used()) >= old.size() {
		ts.rehash(t, old)
	}
}

func (ts *Tables) rehash(t object.Word, old index) {
	x := ts.newIndex(t, old.side)
	for i := range old.places {
		word := *old.words.Slot(i)
		ts.put(x, x.freePlace(word), word, *old.values.Slot(old.slot(i) + 1), old.value(i))
	}
	ts.install(t, x)
}

// newIndex returns an empty index, for the caller to fill with a side's entries.
func (ts *Tables) newIndex(t object.Word, side Side) index {
	x, count := index{side: side}, *t.Slot(countSlot + int(side))
	size := 1 << bits.Len(uint(max(3*count, 3)))
	x.values, x.words = ts.heap.Vector(ts.valueVector, 0, x.slot(size), object.Nil), ts.heap.Vector(ts.wordVector, 0, size, 0)
	*x.used() = count
	return x
}

// freePlace returns where a key belongs that a new index does not have yet.
func (x index) freePlace(word object.Word) int {
	p := firstProbe(word, x.words)
	for x.value(int(p.at)) != object.Nil {
		p.next(word)
	}
	return int(p.at)
}

func (ts *Tables) install(t object.Word, x index) {
	ts.heap.Store(t, valuesSlot+int(x.side), x.values)
	ts.heap.Store(t, wordsSlot+int(x.side), x.words)
}

// places yields the places that hold an entry.
func (x index) places(yield func(int) bool) {
	for i := 0; x.values != object.Nil && i < x.size(); i++ {
		if value := x.value(i); value != object.Nil && value != Tombstone && !yield(i) {
			return
		}
	}
}

// order builds a side's tree from its index or its packed entries, unless that has been done.
func (ts *Tables) order(t object.Word, side Side) {
	count := int(*t.Slot(countSlot + int(side)))
	if !isIndexed(t) && !isPacked(t) || count == 0 || *t.Slot(rootSlot + int(side)) != object.Nil {
		return
	}
	type entry struct{ rank, key, value object.Word }
	entries := make([]entry, 0, count)
	switch x := indexOf(t, side); {
	case isPacked(t):
		for key, value := range ts.packedEntries(t) {
			entries = append(entries, entry{rankOf(object.Text(key)), key, value})
		}
	case side == Ints:
		for i := range x.places {
			entries = append(entries, entry{*x.words.Slot(i), *x.words.Slot(i), x.value(i)})
		}
	default:
		for i := range x.places {
			key := ts.text(x, i)
			entries = append(entries, entry{rankOf(object.Text(key)), key, x.value(i)})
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
