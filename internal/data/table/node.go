package table

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A node is a leaf or a branch. Its body is
//
//	values…  [strings…]  count  level  prefix  ranks…
//
// A branch's values are its children, each with the least key that it may hold;
// the first child's key is not used. A leaf has level 0.
//
// On the int side the ranks are the keys. On the string side they are a cache
// that is not stored: the eight bytes of each key that follow the prefix common
// to the node, so that a search seldom visits a string. The prefix word is that
// prefix's length plus one, or 0 while the ranks are unknown.
type node struct {
	obj      object.Word
	side     Side
	capacity int
}

// The scalars before the ranks.
const (
	countWord = iota
	levelWord
	prefixWord
	ranksWord
)

func nodeShape(side Side, capacity int) *object.Shape {
	integer, text := object.SlotOf(types.Int), object.SlotOf(types.String)
	cached := integer
	cached.Transient, text.Optional = true, true
	name, rank := "int", integer
	texts := 0
	if side == Strings {
		name, rank, texts = "string", cached, capacity
	}
	slots := make([]object.Slot, 0, 2*capacity+texts+ranksWord)
	for _, run := range [...]struct {
		slot object.Slot
		n    int
	}{{object.SlotOf(types.Pntr), capacity}, {text, texts}, {integer, prefixWord}, {cached, 1}, {rank, capacity}} {
		for range run.n {
			slots = append(slots, run.slot)
		}
	}
	return &object.Shape{
		Kind: object.BuiltinKind, Text: "table node of " + strconv.Itoa(capacity) + " " + name + " keys", Type: types.Pntr, Slots: slots,
		Part: true, HasParts: true,
	}
}

// asNode returns the node at obj, if that is one.
func (ts *Tables) asNode(obj object.Word, side Side) (n node, ok bool) {
	if obj == object.Nil {
		return n, false
	}
	switch ts.heap.Read(obj).Header().Shape() {
	case ts.nodes[side][1].ID:
		return node{obj, side, ts.fanout}, true
	case ts.nodes[side][0].ID:
		return node{obj, side, ts.smallCapacity()}, true
	}
	return n, false
}

func (ts *Tables) smallCapacity() int { return max(ts.fanout/8, 2) }

// child loads the node in a slot of a table or a branch, and checks it: a store
// may hold anything, and a search must stay within the node.
func (ts *Tables) child(holder object.Word, slot int, side Side) node {
	n, ok := ts.asNode(ts.heap.Load(holder, slot), side)
	if !ok || uint(n.count()-1) >= uint(n.capacity) {
		malformed()
	}
	return n
}

func malformed() {
	fault.Throwf(fault.Damaged, "the store is damaged: a table's nodes do not form a tree; run pvm store check")
}

func (ts *Tables) newNode(side Side, size int, level object.Word) node {
	n, _ := ts.asNode(ts.heap.Make(ts.nodes[side][size]), side)
	*n.scalar(levelWord) = level
	return n
}

func (n node) scalar(i int) *object.Word { return n.obj.Slot((2-int(n.side))*n.capacity + i) }
func (n node) count() int                { return int(*n.scalar(countWord)) }
func (n node) level() object.Word        { return *n.scalar(levelWord) }
func (n node) values() []object.Word     { return n.obj.Body()[:n.capacity] }
func (n node) strings() []object.Word    { return n.obj.Body()[n.capacity : 2*n.capacity] }
func (n node) ranks() []object.Word      { return object.AddressOf(n.scalar(ranksWord)).Words(n.capacity) }

// first returns the index of the first key that the node uses.
func (n node) first() int { return int(object.FromBool(n.level() != 0)) }

// key returns key i, loading it if need be.
func (n node) key(h *heap.Heap, i int) object.Word {
	if n.side == Ints {
		return n.ranks()[i]
	}
	key := h.Load(n.obj, n.capacity+i)
	if key == object.Nil {
		malformed()
	}
	return key
}

// rankOf returns an int that orders as the first eight bytes of text do.
func rankOf(text string) object.Word {
	var head [8]byte
	copy(head[:], text)
	return object.Word(binary.BigEndian.Uint64(head[:])) ^ math.MinInt64
}

// prefix returns the prefix common to a string node's keys, of which it must
// have one, and brings the ranks up to date.
func (n node) prefix(h *heap.Heap) string {
	if *n.scalar(prefixWord) == 1 {
		return ""
	}
	first := object.Text(n.key(h, n.first()))
	if length := int(*n.scalar(prefixWord)) - 1; length >= 0 {
		return first[:min(length, len(first))]
	}
	last, length := object.Text(n.key(h, n.count()-1)), 0
	for length < min(len(first), len(last)) && first[length] == last[length] {
		length++
	}
	for i := n.first(); i < n.count(); i++ {
		text := object.Text(n.key(h, i))
		n.ranks()[i] = rankOf(text[min(length, len(text)):])
	}
	*n.scalar(prefixWord) = object.Word(length + 1)
	return first[:length]
}

// search returns the index of the first key that is not below key.
func (n node) search(h *heap.Heap, key object.Word) (i int, found bool) {
	low, high := n.first(), n.count()
	if low == high {
		return low, false
	}
	ranks := n.ranks()[:high]
	if n.side == Ints {
		i = lowerBound(ranks, low, key)
		return i, i < high && ranks[i] == key
	}
	text, prefix := object.Text(key), n.prefix(h)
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
			order = strings.Compare(object.Text(n.key(h, i)), text)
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
func lowerBound(ranks []object.Word, low int, rank object.Word) int {
	for n := len(ranks) - low; n > 1; n -= n / 2 {
		low += n / 2 & -int(object.FromBool(ranks[low+n/2-1] < rank))
	}
	return low + int(object.FromBool(ranks[low] < rank))
}

// splice replaces the entries of n from at to end by a gap of the given size,
// for the caller to fill.
func (n node) splice(h *heap.Heap, at, end, gap int) {
	h.Touch(n.obj)
	count, size := n.count(), n.count()-(end-at)+gap
	shift := func(column []object.Word) []object.Word {
		copy(column[at+gap:], column[end:count])
		clear(column[min(size, count):count])
		return column[at+gap : size]
	}
	shift(n.ranks())
	h.Remember(n.obj, shift(n.values()))
	if n.side == Strings {
		h.Remember(n.obj, shift(n.strings()))
	}
	*n.scalar(countWord) = object.Word(size)
}

// set fills entry i, leaving the ranks of a string node unknown.
func (n node) set(h *heap.Heap, i int, key, value object.Word) {
	h.Store(n.obj, i, value)
	if n.side == Ints {
		n.ranks()[i] = key
	} else {
		h.Store(n.obj, n.capacity+i, key)
		*n.scalar(prefixWord) = 0
	}
}

// insert adds an entry at index i of a node that has room.
func (n node) insert(h *heap.Heap, i int, key, value object.Word) {
	known := n.side == Strings && *n.scalar(prefixWord) != 0 && n.count() > n.first()
	var rest string
	if known {
		rest, known = strings.CutPrefix(object.Text(key), n.prefix(h))
	}
	prefix := *n.scalar(prefixWord)
	n.splice(h, i, i, 1)
	n.set(h, i, key, value)
	if known {
		n.ranks()[i], *n.scalar(prefixWord) = rankOf(rest), prefix
	}
}

// moveTail moves the entries from index i on to the end of another node.
func (n node) moveTail(h *heap.Heap, i int, to node) {
	keys, at := n.ranks(), to.count()
	if n.side == Strings {
		keys = n.strings()
	}
	to.splice(h, at, at, n.count()-i)
	for j := i; j < n.count(); j++ {
		to.set(h, at+j-i, keys[j], n.values()[j])
	}
	n.splice(h, i, n.count(), 0)
	*n.scalar(prefixWord) = 0
}
