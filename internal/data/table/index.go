package table

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
)

// An index holds the entries of a side that is not stored. Int keys that lie close together
// are in its window (window.go). The rest are listed in two parallel vectors, and found
// through places: an open hash table, at most half full, that is probed in a line. A place
// holds the high half of a key's hash, which decides where the probe starts, and one more
// than the entry's position in the list. A free place is zero.
type index struct {
	*Kind
	obj word
}

// The slots of an index.
const (
	listedKeys = iota
	listedValues
	placesSlot
	windowValues // nil if there is no window
	windowMarks
	listedCount
	windowBase
	disordered // whether the list is out of the order of its keys
	credit     // see order.go
	indexSlots
)

func indexShape() *object.Shape {
	slots := make([]object.Slot, indexSlots)
	for i := range listedCount {
		slots[i].Form = object.PointerForm
	}
	return &object.Shape{Kind: object.BuiltinKind, Text: "index", Type: "index", Slots: slots}
}

// The hashes differ in each process, so that no input is always slow.
var seed, salt = maphash.MakeSeed(), rand.Uint64() | 1

const (
	golden       = 0x9e3779b97f4a7c15
	positionMask = 1<<32 - 1
)

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a^salt, b^golden)
	return (high ^ low) * golden
}

func hashText(key word) uint64 {
	data, extent := object.FlatContents(key)
	if key.Header().Shape() != object.FlatShape || extent.Bytes() > ShortKey {
		return maphash.String(seed, object.Text(key))
	}
	// A short string is always flat, and padded with zeros to a whole word.
	last := *(key + word(key.Header().Size())*object.WordSize).At()
	return mix(uint64(*data.At()), uint64(last)+uint64(extent))
}

func (k *Kind) hash(key word) uint64 {
	if k.side == Ints {
		return HashInt(key)
	}
	return hashText(key)
}

// firstPlace returns where, among so many, the probe starts for a hash or a place's content.
func firstPlace(hash uint64, places int) int { return int(hash >> 32 * uint64(places) >> 32) }

func (m Map) newIndex() index {
	const least = 4
	x := index{m.Kind, m.heap.Make(m.Tables.index)}
	x.relist(least, nil)
	m.heap.Store(m.obj, indexSlot+int(m.side), x.obj)
	return x
}

func (x index) at(slot int) word { return *x.obj.Slot(slot) }
func (x index) listed() int      { return int(x.at(listedCount)) }
func (x index) keys() []word     { return object.Elements(x.at(listedKeys))[:x.listed()] }
func (x index) places() []word   { return object.Elements(x.at(placesSlot)) }

// key returns the key at a position of the list.
func (x index) key(position int) word {
	key := *x.at(listedKeys).Slot(position)
	if x.side == Strings {
		return x.resident(key)
	}
	return key
}

// resident returns the address of a string that may have been evicted.
func (ts *Tables) resident(key word) word {
	if key.IsKey() {
		return ts.heap.Fetch(key.AsKey(), types.String)
	}
	return key
}

// find returns the place of a listed key and its position; or the free place where it
// belongs, and -1.
func (x index) find(key word, hash uint64) (place, position int) {
	places, keys := x.places(), x.at(listedKeys)
	for place = firstPlace(hash, len(places)); ; place = (place + 1) & (len(places) - 1) {
		content := uint64(places[place])
		if position = int(content&positionMask) - 1; position < 0 {
			return place, position
		} else if (content^hash)>>32 != 0 {
			continue
		}
		if other := *keys.Slot(position); other == key && x.side == Strings {
			*x.Hints.For(key) = uint32(position)
			return place, position
		} else if other == key || x.side == Strings && object.Text(x.resident(other)) == object.Text(key) {
			return place, position
		}
	}
}

func (x index) locate(key word) (holder word, slot int) {
	if i, within := x.inWindow(key); within {
		if x.isMarked(i) {
			return x.at(windowValues), i
		}
		return object.Nil, 0
	}
	// Keys often come back in the order of their adding. In a list too long for the hints,
	// to try the next one first spares a miss of the processor's cache.
	position := x.lastLocated + 1
	if n := x.listed(); n <= len(x.Hints) || position >= n || x.keys()[position] != key {
		if _, position = x.find(key, x.hash(key)); position < 0 {
			return object.Nil, 0
		}
	}
	x.lastLocated = position
	return x.at(listedValues), position
}

// store puts a key or a value, which may be an unloaded one, in a vector of the index.
func (x index) store(vector word, i int, w word, isPointer bool) {
	if isPointer {
		x.heap.Store(vector, i, w)
	} else {
		*vector.Slot(i) = w
	}
}

// put puts a value under a key, in a side that has so many entries. It fails if the index
// would grow too large for the heap, which a tree can leave piece by piece.
func (x index) put(key, value word, entries int) (added, ok bool) {
	if i, within := x.inWindow(key); within {
		added = !x.isMarked(i)
		x.store(x.at(windowValues), i, value, x.pointers)
		x.setMark(i, true)
		return added, true
	}
	hash := x.hash(key)
	place, position := x.find(key, hash)
	if added = position < 0; added {
		if position = x.listed(); 2*position == len(x.places()) {
			if !x.grow(key, entries) {
				return false, false
			}
			return x.put(key, value, entries)
		}
		if position > 0 && x.at(disordered) == 0 && x.compare(x.key(position-1), key) > 0 {
			*x.obj.Slot(disordered) = 1
		}
		x.store(x.at(listedKeys), position, key, x.side == Strings)
		x.places()[place] = word(hash&^positionMask) | word(position+1)
		*x.obj.Slot(listedCount)++
		*x.obj.Slot(credit)++
	}
	x.store(x.at(listedValues), position, value, x.pointers)
	return added, true
}

// affords reports whether the index may have a vector of n words.
func (x index) affords(n int) bool {
	return n <= 1<<30 && int64(n)*object.WordSize <= x.heap.Spaces.Bound/8
}

// grow makes room for a key that finds the list full, and reports whether it could.
func (x index) grow(key word, entries int) bool {
	if x.side == Ints && x.moveWindow(key, entries-x.listed()) {
		return true
	} else if !x.affords(4 * x.listed()) {
		return false
	}
	x.relist(2*x.listed(), nil)
	return true
}

// relist makes the list again with a capacity that is a power of two. It has the entries
// at the given positions, in that order, or with nil all as they are.
func (x index) relist(capacity int, positions []int32) {
	h, keyVector := x.heap, x.wordVector
	if x.side == Strings {
		keyVector = x.keyVector
	}
	keys, values, places := h.Vector(keyVector, 0, capacity, 0), h.Vector(x.valueVector, 0, capacity, 0), h.Vector(x.wordVector, 0, 2*capacity, 0)
	if n := x.listed(); n > 0 {
		n = gather(object.Elements(keys), x.keys(), positions)
		gather(object.Elements(values), object.Elements(x.at(listedValues))[:x.listed()], positions)
		if x.side == Strings {
			h.Remember(keys, object.Elements(keys)[:n])
		}
		if x.pointers {
			h.Remember(values, object.Elements(values)[:n])
		}
		x.replace(object.Elements(places), positions)
		*x.obj.Slot(listedCount) = word(n)
	}
	h.Store(x.obj, listedKeys, keys)
	h.Store(x.obj, listedValues, values)
	h.Store(x.obj, placesSlot, places)
}

func gather(to, from []word, positions []int32) int {
	if positions == nil {
		return copy(to, from)
	}
	for i, position := range positions {
		to[i] = from[position]
	}
	return len(positions)
}

// replace fills the places of the list that relist is making. It hashes no key again.
func (x index) replace(places []word, positions []int32) {
	var moved []int32 // one more than each entry's new position, or 0 if it is left out
	if positions != nil {
		moved = make([]int32, x.listed())
		for i, position := range positions {
			moved[position] = int32(i + 1)
		}
	}
	var batch [256]word
	for some := range slices.Chunk(x.places(), len(batch)) {
		for _, content := range inUse(batch[:], some) {
			if moved != nil {
				content = content&^positionMask | word(moved[content&positionMask-1])
			}
			if content&positionMask != 0 {
				place := firstPlace(uint64(content), len(places))
				for places[place] != 0 {
					place = (place + 1) & (len(places) - 1)
				}
				places[place] = content
			}
		}
	}
}

// inUse copies the places that are not free. It has no branch for the processor to guess wrongly.
func inUse(to, places []word) []word {
	n := 0
	for _, content := range places {
		to[n] = content
		n += int(uint64(content|-content) >> 63)
	}
	return to[:n]
}

// remove reports whether the key was there. The last of the list takes its position.
func (x index) remove(key word) bool {
	if i, within := x.inWindow(key); within {
		was := x.isMarked(i)
		x.setMark(i, false)
		*x.at(windowValues).Slot(i) = 0
		return was
	}
	place, position := x.find(key, x.hash(key))
	if position < 0 {
		return false
	}
	keys, values, last := x.at(listedKeys), x.at(listedValues), x.listed()-1
	if position != last {
		mover := x.key(last)
		its, _ := x.find(mover, x.hash(mover))
		x.places()[its] += word(position - last)
		x.store(keys, position, mover, x.side == Strings)
		x.store(values, position, *values.Slot(last), x.pointers)
		*x.obj.Slot(disordered) = 1
	}
	*keys.Slot(last), *values.Slot(last), *x.obj.Slot(listedCount) = 0, 0, word(last)
	*x.obj.Slot(credit)++
	closeGap(x.places(), place)
	return true
}

// closeGap frees a place, and moves back those after it whose probes have passed it.
func closeGap(places []word, gap int) {
	mask := len(places) - 1
	for next := (gap + 1) & mask; places[next] != 0; next = (next + 1) & mask {
		if (next-firstPlace(uint64(places[next]), len(places)))&mask >= (next-gap)&mask {
			places[gap], gap = places[next], next
		}
	}
	places[gap] = 0
}
