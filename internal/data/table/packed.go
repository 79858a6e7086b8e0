package table

import (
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
// it is a vector of places, as in an index.
type layout word

const fewKeys = 8

func layoutOf(t word) layout { return layout(*t.Slot(layoutSlot)) }

func (l layout) keys() []word {
	elements := object.Elements(word(l))
	return elements[:len(elements)-1]
}

func (l layout) directory() word { return *word(l).Slot(len(l.keys())) }
func (l layout) count() *word    { return object.LowerBound(word(l)) }

func (ts *Tables) newLayout(keys []word) layout {
	h := ts.heap
	l := layout(h.Vector(ts.sides[Strings].valueVector, 0, len(keys)+1, object.Nil))
	copy(l.keys(), keys)
	h.Remember(word(l), l.keys())
	if len(keys) <= fewKeys {
		for i, key := range keys {
			*l.count() += object.FromBool(ts.position(l, key) == i)
		}
		return l
	}
	h.Store(word(l), len(keys), h.Vector(ts.wordVector, 0, 1<<bits.Len(uint(len(keys)*3/2)), 0))
	for i, key := range keys {
		hash := word(hashText(key))
		place := ts.inDirectory(l, key, hash)
		*l.count() += object.FromBool(*place == 0)
		*place = hash&^positionMask | word(i+1)
	}
	return l
}

// inDirectory returns the word of the directory that is the key's, or else the free one where it belongs.
func (ts *Tables) inDirectory(l layout, key, hash word) *word {
	places := object.Elements(l.directory())
	for i := firstPlace(uint64(hash), len(places)); ; i = (i + 1) & (len(places) - 1) {
		place := &places[i]
		if *place == 0 || (*place^hash)&^positionMask == 0 && object.Text(ts.resident(l.keys()[*place&positionMask-1])) == object.Text(key) {
			return place
		}
	}
}

// position returns where a layout last has the key, or -1.
func (ts *Tables) position(l layout, key word) int {
	if l.directory() != object.Nil {
		return int(*ts.inDirectory(l, key, word(hashText(key)))&positionMask) - 1
	}
	text := object.Text(key)
	for i, other := range slices.Backward(l.keys()) {
		if object.Text(ts.resident(other)) == text {
			return i
		}
	}
	return -1
}

func (m Map) locatePacked(key word) (holder word, slot int) {
	if i := m.position(layoutOf(m.obj), key); i >= 0 {
		return *m.obj.Slot(valuesSlot), i
	}
	return object.Nil, 0
}

// packedEntries returns the keys of a packed table, and their values, which may be unloaded ones.
func (m Map) packedEntries() (keys, values []word) {
	l, all := layoutOf(m.obj), object.Elements(*m.obj.Slot(valuesSlot))
	if int(*l.count()) == len(l.keys()) {
		return l.keys(), all
	}
	for i, key := range l.keys() {
		if m.position(l, m.resident(key)) == i {
			keys, values = append(keys, key), append(values, all[i])
		}
	}
	return keys, values
}

func (m Map) packedInOrder(yield func(key, value word) bool) {
	keys, values := m.packedEntries()
	for _, i := range m.sorted(keys) {
		if !yield(m.resident(keys[i]), values[i]) {
			return
		}
	}
}

// unpack gives a packed table a form that can change. A fault leaves it packed.
func (m Map) unpack() {
	draft := m.Side(m.Tables.Make(), Strings)
	keys, values := m.packedEntries()
	for i, key := range keys {
		draft.Put(m.resident(key), values[i])
	}
	m.dropForms()
	m.heap.Store(m.obj, indexSlot, draft.index().obj)
	m.heap.Store(m.obj, rootSlot, *draft.root())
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
func (p Packer) Pack(keys []word, values word) word {
	h, l := p.tables.heap, p.layout(keys)
	t := h.Make(p.tables.shape)
	h.Store(t, valuesSlot, values)
	h.Store(t, layoutSlot, word(l))
	*t.Slot(countSlot), *t.Slot(stateSlot) = *l.count(), packed
	return t
}

func (p Packer) layout(keys []word) layout {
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
