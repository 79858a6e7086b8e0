package table

import (
	"iter"
	"math/bits"
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
)

// A packed table has only string keys, and has not changed since it was made. In
// place of an index it has a vector of its values, and a layout that it shares with
// other tables of the same keys. Its first change gives it an index.
//
// A layout is a vector that never changes:
//
//	keys…  directory  count
//
// Key i goes with value i. Of a repeated key the last counts, and count is the number
// that differ. The directory is nil if the keys are few enough to try in turn. Otherwise
// it is an open hash table, whose words hold the high half of a key's hash and one more
// than its position.
type layout object.Word

const (
	fewKeys      = 8
	positionMask = 1<<32 - 1
)

func layoutOf(t object.Word) layout { return layout(*t.Slot(wordsSlot)) }

func (l layout) keys() []object.Word {
	elements := object.Elements(object.Word(l))
	return elements[:len(elements)-1]
}

func (l layout) directory() object.Word { return *object.Word(l).Slot(len(l.keys())) }
func (l layout) count() *object.Word    { return object.LowerBound(object.Word(l)) }

func (ts *Tables) newLayout(keys []object.Word) layout {
	h := ts.heap
	l := layout(h.Vector(ts.valueVector, 0, len(keys)+1, object.Nil))
	copy(l.keys(), keys)
	h.Remember(object.Word(l), l.keys())
	if len(keys) <= fewKeys {
		for i, key := range keys {
			*l.count() += object.FromBool(ts.position(l, key) == i)
		}
		return l
	}
	h.Store(object.Word(l), len(keys), h.Vector(ts.wordVector, 0, 1<<bits.Len(uint(len(keys)*3/2)), 0))
	for i, key := range keys {
		hash := wordOf(Strings, key)
		place := ts.inDirectory(l, key, hash)
		*l.count() += object.FromBool(*place == 0)
		*place = hash&^positionMask | object.Word(i+1)
	}
	return l
}

// inDirectory returns the word of the directory that is the key's, or else the free one where it belongs.
func (ts *Tables) inDirectory(l layout, key, hash object.Word) *object.Word {
	directory := l.directory()
	for p := firstProbe(hash, directory); ; p.next(hash) {
		place := directory.Slot(int(p.at))
		if *place == 0 || (*place^hash)&^positionMask == 0 && object.Text(ts.resident(l.keys()[*place&positionMask-1])) == object.Text(key) {
			return place
		}
	}
}

// position returns where a layout last has the key, or -1.
func (ts *Tables) position(l layout, key object.Word) int {
	if l.directory() != object.Nil {
		return int(*ts.inDirectory(l, key, wordOf(Strings, key))&positionMask) - 1
	}
	text := object.Text(key)
	for i, other := range slices.Backward(l.keys()) {
		if object.Text(ts.resident(other)) == text {
			return i
		}
	}
	return -1
}

func (ts *Tables) lookupPacked(t, key object.Word) object.Word {
	if i := ts.position(layoutOf(t), key); i >= 0 {
		return ts.heap.Load(*t.Slot(valuesSlot), i)
	}
	return object.Nil
}

// packedEntries yields each key of a packed table, and its value, which may be an unloaded one.
func (ts *Tables) packedEntries(t object.Word) iter.Seq2[object.Word, object.Word] {
	return func(yield func(key, value object.Word) bool) {
		l, values := layoutOf(t), *t.Slot(valuesSlot)
		repeats := int(*l.count()) < len(l.keys())
		for i, key := range l.keys() {
			if key = ts.resident(key); (!repeats || ts.position(l, key) == i) && !yield(key, *values.Slot(i)) {
				return
			}
		}
	}
}

// unpack gives a packed table an index. A fault leaves it packed.
func (ts *Tables) unpack(t object.Word) {
	x := ts.newIndex(t, Strings)
	for key, value := range ts.packedEntries(t) {
		word := wordOf(Strings, key)
		ts.put(x, x.freePlace(word), word, key, value)
	}
	ts.install(t, x)
	*t.Slot(stateSlot) = indexed
}

// A Packer makes packed tables. It holds addresses, and so lasts until the next collection.
type Packer struct {
	tables  *Tables
	layouts map[uint64]layout // the latest, by a hash of the addresses of their keys
}

// maxLayouts bounds the memory of a Packer.
const maxLayouts = 1 << 14

// Packer returns a new Packer.
func (ts *Tables) Packer() Packer { return Packer{ts, map[uint64]layout{}} }

// Pack returns a new table of the keys, which are strings. It takes over a new vector
// of their values, none of them nil. Tables whose keys are the very same strings, in the
// same order, take least room.
func (p Packer) Pack(keys []object.Word, values object.Word) object.Word {
	h, l := p.tables.heap, p.layout(keys)
	t := h.Make(p.tables.shape)
	h.Store(t, valuesSlot, values)
	h.Store(t, wordsSlot, object.Word(l))
	*t.Slot(countSlot), *t.Slot(stateSlot) = *l.count(), packed
	return t
}

func (p Packer) layout(keys []object.Word) layout {
	var hash uint64
	for _, key := range keys {
		hash = bits.RotateLeft64(hash^uint64(key), 29) * golden
	}
	l, known := p.layouts[hash]
	if !known || !slices.Equal(l.keys(), keys) {
		if len(p.layouts) == maxLayouts {
			clear(p.layouts)
		}
		l = p.tables.newLayout(keys)
		p.layouts[hash] = l
	}
	return l
}
