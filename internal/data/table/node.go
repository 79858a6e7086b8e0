package table

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A node is a leaf or a branch. Its body is
//
//	values…  [strings…]  count  level  prefix  ranks…  whole
//
// except that values which are not pointers follow the strings. A branch's values are
// its children, each with the least key that it may hold; the first child's key is not
// used. A leaf has level 0.
//
// On the int side the ranks are the keys. On the string side they are a cache
// that is not stored: the eight bytes of each key that follow the prefix common
// to the node, so that a search seldom visits a string. The prefix word is that
// prefix's length plus one, or 0 while the ranks are unknown. The last word is not
// stored either, and is one more than the heap's turn when the node was last used whole.
type node struct {
	obj word
	*form
}

// A form is a shape of nodes.
type form struct {
	*Kind
	shape         *object.Shape
	capacity      int
	holdsPointers bool // as its values
	// The first slots of the three runs.
	values, texts, scalars int
}

// The scalars before the ranks.
const (
	countWord = iota
	levelWord
	prefixWord
	ranksWord
)

func wholeWord(capacity int) int { return ranksWord + capacity }

func (k *Kind) newForm(name string, capacity int, values types.Type) *form {
	f := &form{Kind: k, capacity: capacity, holdsPointers: values.IsPointer()}
	value, text, integer := object.SlotOf(values), object.SlotOf(types.String), object.SlotOf(types.Int)
	cached := integer
	value.Optional, text.Optional, cached.Transient = true, true, true
	rank, texts := integer, 0
	if k.side == Strings {
		rank, texts = cached, capacity
	}
	slots := make([]object.Slot, 0, 2*capacity+texts+ranksWord+1)
	add := func(slot object.Slot, n int) (first int) {
		for range n {
			slots = append(slots, slot)
		}
		return len(slots) - n
	}
	if f.holdsPointers {
		f.values, f.texts = add(value, capacity), add(text, texts)
	} else {
		f.texts, f.values = add(text, texts), add(value, capacity)
	}
	f.scalars = add(integer, prefixWord)
	add(cached, 1)
	add(rank, capacity)
	add(cached, 1)
	f.shape = k.heap.Spaces.Shapes.Add(&object.Shape{Kind: object.BuiltinKind, Text: name, Type: types.Pntr, Slots: slots, Part: true, HasParts: true, Merge: k.mergeLeaves})
	k.register(f.shape)
	return f
}

// asNode returns the node at obj, if that is one of this kind.
func (k *Kind) asNode(obj word) (n node, ok bool) {
	if obj == object.Nil {
		return n, false
	}
	switch k.heap.Read(obj).Header().Shape() {
	case k.leaf.shape.ID:
		return node{obj, k.leaf}, true
	case k.branch.shape.ID:
		return node{obj, k.branch}, true
	case k.small.shape.ID:
		return node{obj, k.small}, true
	}
	return n, false
}

// child loads the node in a slot of a table or a branch, and checks it: a store
// may hold anything, and a search must stay within the node.
func (k *Kind) child(holder word, slot int) node {
	n, ok := k.asNode(k.heap.Load(holder, slot))
	if !ok || uint(n.count()-1) >= uint(n.capacity) || k.maps != nil && (n.level() == 0) == (n.form == k.branch) {
		malformed()
	}
	return n
}

func malformed() {
	fault.Throwf(fault.Damaged, "the store is damaged: the nodes of a table or a map do not form a tree; run pvm store check")
}

func (f *form) newNode(level word) node {
	n := node{f.heap.Make(f.shape), f}
	*n.scalar(levelWord) = level
	return n
}

func (n node) scalar(i int) *word { return n.obj.Slot(n.scalars + i) }
func (n node) count() int         { return int(*n.scalar(countWord)) }
func (n node) level() word        { return *n.scalar(levelWord) }
func (n node) has(i int) bool     { return uint(i) < uint(min(max(n.count(), 0), n.capacity)) }
func (n node) valueSlots() []word { return n.run(n.values) }
func (n node) strings() []word    { return n.run(n.texts) }
func (n node) ranks() []word      { return n.run(n.scalars + ranksWord) }

func (n node) run(first int) []word { return object.AddressOf(n.obj.Slot(first)).Words(n.capacity) }

// first returns the index of the first key that the node uses.
func (n node) first() int { return int(object.FromBool(n.level() != 0)) }

// key returns key i, loading it if need be.
func (n node) key(i int) word {
	if n.side == Ints {
		return n.ranks()[i]
	}
	key := n.heap.Load(n.obj, n.texts+i)
	if key == object.Nil {
		malformed()
	}
	return key
}

// rankOf returns an int that orders as the first eight bytes of text do.
func rankOf(text string) word {
	var head [8]byte
	copy(head[:], text)
	return word(binary.BigEndian.Uint64(head[:])) ^ math.MinInt64
}

// prefix returns the prefix common to a string node's keys, of which it must
// have one, and brings the ranks up to date.
func (n node) prefix() string {
	if *n.scalar(prefixWord) == 1 {
		return ""
	}
	first := object.Text(n.key(n.first()))
	if length := int(*n.scalar(prefixWord)) - 1; length >= 0 {
		return first[:min(length, len(first))]
	}
	last, length := object.Text(n.key(n.count()-1)), 0
	for length < min(len(first), len(last)) && first[length] == last[length] {
		length++
	}
	for i := n.first(); i < n.count(); i++ {
		text := object.Text(n.key(i))
		n.ranks()[i] = rankOf(text[min(length, len(text)):])
	}
	*n.scalar(prefixWord) = word(length + 1)
	return first[:length]
}

// search returns the index of the first key that is not below key.
func (n node) search(key word) (i int, found bool) {
	low, high := n.first(), n.count()
	if low == high {
		return low, false
	}
	ranks := n.ranks()[:high]
	if n.side == Ints {
		i = lowerBound(ranks, low, key)
		return i, i < high && ranks[i] == key
	}
	text, prefix := object.Text(key), n.prefix()
	if !strings.HasPrefix(text, prefix) {
		if text < prefix {
			return low, false
		}
		return high, false
	}
	rank := rankOf(text[len(prefix):])
	// Only keys of equal rank need comparing, and mostly there is one at most.
	low = lowerBound(ranks, low, rank)
	for i = low; low < high; i = (low + high) / 2 {
		order := 1
		if ranks[i] == rank {
			order = strings.Compare(object.Text(n.key(i)), text)
		}
		if order == 0 {
			return i, true
		} else if order < 0 {
			low = i + 1
		} else {
			high = i
		}
	}
	return low, false
}

// lowerBound returns the first index from low on whose rank is not below rank.
// It has no branch for the processor to guess wrong.
func lowerBound(ranks []word, low int, rank word) int {
	for n := len(ranks) - low; n > 1; n -= n / 2 {
		low += n / 2 & -int(object.FromBool(ranks[low+n/2-1] < rank))
	}
	return low + int(object.FromBool(ranks[low] < rank))
}

// splice replaces the entries of n from at to end by a gap of the given size,
// for the caller to fill.
func (n node) splice(at, end, gap int) {
	n.heap.Touch(n.obj)
	count, size := n.count(), n.count()-(end-at)+gap
	shift := func(column []word) []word {
		copy(column[at+gap:], column[end:count])
		clear(column[min(size, count):count])
		return column[at+gap : size]
	}
	shift(n.ranks())
	if moved := shift(n.valueSlots()); n.holdsPointers {
		n.heap.Remember(n.obj, moved)
	}
	if n.side == Strings {
		n.heap.Remember(n.obj, shift(n.strings()))
	}
	*n.scalar(countWord) = word(size)
}

// set fills entry i, leaving the ranks of a string node unknown.
func (n node) set(i int, key, value word) {
	n.setValue(i, value)
	if n.side == Ints {
		n.ranks()[i] = key
	} else {
		n.heap.Store(n.obj, n.texts+i, key)
		*n.scalar(prefixWord) = 0
	}
}

func (n node) setValue(i int, value word) {
	if n.holdsPointers {
		n.heap.Store(n.obj, n.values+i, value)
	} else {
		n.heap.Touch(n.obj)
		n.valueSlots()[i] = value
	}
}

// insert adds an entry at index i of a node that has room.
func (n node) insert(i int, key, value word) {
	known := n.side == Strings && *n.scalar(prefixWord) != 0 && n.count() > n.first()
	var rest string
	if known {
		rest, known = strings.CutPrefix(object.Text(key), n.prefix())
	}
	prefix := *n.scalar(prefixWord)
	n.splice(i, i, 1)
	n.set(i, key, value)
	if known {
		n.ranks()[i], *n.scalar(prefixWord) = rankOf(rest), prefix
	}
}

// moveTail moves the entries from index i on to the end of another node.
func (n node) moveTail(i int, to node) {
	n.useWhole()
	to.useWhole()
	keys, at := n.ranks(), to.count()
	if n.side == Strings {
		keys = n.strings()
	}
	to.splice(at, at, n.count()-i)
	for j := i; j < n.count(); j++ {
		to.set(at+j-i, keys[j], n.valueSlots()[j])
	}
	n.splice(i, n.count(), 0)
	*n.scalar(prefixWord) = 0
}
