package table

import (
	"math/bits"

	"github.com/pvm/pvm/internal/memory/object"
)

// The steps are quick forms of Move upward, for when the next entry lies just after the
// cursor's own. They give a value that may be an unloaded one. If ok is false, only Move
// can tell what is next.

// StepInWindow steps within a word of the marks of a window. m is a map with int keys.
func StepInWindow(m, key word) (next, value word, ok bool) {
	x := index{obj: *m.Slot(indexSlot + int(Ints))}
	if x.obj == object.Nil {
		return 0, 0, false
	}
	i, within := x.inWindow(key)
	if !within {
		return 0, 0, false
	}
	later := uint64(*x.at(windowMarks).Slot(i >> 6)) >> (i & 63) >> 1
	if later == 0 {
		return 0, 0, false
	}
	distance := 1
	if later&1 == 0 { // a branch, so that in a full window no step waits for the marks
		distance += bits.TrailingZeros64(later)
	}
	*x.obj.Slot(credit)++
	return key + word(distance), *x.at(windowValues).Slot(i + distance), true
}

// Step steps within an index's list or a leaf. It takes a cursor's fields, and returns
// those that change. The key too may be an unloaded one.
func (m Map) Step(key, leaf, at, epoch word) (next, nextAt, value word, ok bool) {
	x := m.index()
	switch {
	case m.reals:
		return 0, 0, 0, false
	case x.obj == object.Nil:
		return m.stepInLeaf(key, leaf, at, epoch)
	}
	keys, i := x.at(listedKeys), int(at)
	if x.at(disordered) != 0 || i < 0 || i >= x.listed()-1 || *keys.Slot(i) != key {
		return 0, 0, 0, false
	}
	next = *keys.Slot(i + 1)
	if base := x.at(windowBase); x.at(windowValues) != object.Nil && key < base && next > base {
		return 0, 0, 0, false
	}
	*x.obj.Slot(credit)++
	return next, at + 1, *x.at(listedValues).Slot(i + 1), true
}

func (m Map) stepInLeaf(key, leaf, at, epoch word) (next, nextAt, value word, ok bool) {
	if epoch != m.epoch() || leaf == object.Nil || leaf.Header().Shape() != m.leaf.shape.ID {
		return 0, 0, 0, false
	}
	n, i := node{m.heap.Read(leaf), m.leaf}, int(at)
	if n.level() != 0 || !n.has(i) || !n.has(i+1) || n.isNoted() || n.key(i) != key {
		return 0, 0, 0, false
	}
	return n.key(i + 1), at + 1, *leaf.Slot(n.values + i + 1), true
}
