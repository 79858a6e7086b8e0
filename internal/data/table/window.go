package table

import (
	"math"
	"math/bits"
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
)

// An index's window is a vector with a slot for each int key from its base on, and a bit
// for each that says whether the key is there. No key in that range is listed.

// inWindow returns the slot of a key, and whether the window has one for it.
func (x index) inWindow(key word) (slot int, within bool) {
	i := uint64(key - x.at(windowBase))
	return int(i), i < uint64(x.windowSize())
}

func (x index) windowSize() int {
	if values := x.at(windowValues); values != object.Nil {
		return values.Header().Size() - 1
	}
	return 0
}

func (x index) isMarked(i int) bool { return *x.at(windowMarks).Slot(i >> 6)>>(i&63)&1 != 0 }

func (x index) setMark(i int, on bool) {
	mark := x.at(windowMarks).Slot(i >> 6)
	*mark = *mark&^(1<<(i&63)) | object.FromBool(on)<<(i&63)
}

// nextMark returns the first marked slot from i on, or -1, and how many words it passed.
func (x index) nextMark(i int) (slot, passed int) {
	marks := object.Elements(x.at(windowMarks))
	for w, mask := i>>6, ^uint64(0)<<(i&63); w < len(marks); w, mask = w+1, ^uint64(0) {
		if found := uint64(marks[w]) & mask; found != 0 {
			return w<<6 + bits.TrailingZeros64(found), w - i>>6
		}
	}
	return -1, len(marks) - i>>6
}

// previousMark is nextMark downward.
func (x index) previousMark(i int) (slot, passed int) {
	marks := object.Elements(x.at(windowMarks))
	for w, mask := i>>6, ^uint64(0)>>(63-i&63); w >= 0; w, mask = w-1, ^uint64(0) {
		if found := uint64(marks[w]) & mask; found != 0 {
			return w<<6 + bits.Len64(found) - 1, i>>6 - w
		}
	}
	return -1, i >> 6
}

// moveWindow gives the index a window that takes some of its listed keys, if there is a good
// one, and reports whether it did. key is about to be added, and the window has so many.
func (x index) moveWindow(key word, held int) bool {
	base := x.at(windowBase)
	if 2*x.listed() >= held { // which pays for a copy that doubles nothing
		if least := min(key, slices.Min(x.keys())); held == 0 || least < base {
			base = least
		}
	}
	size, taken := x.bestSize(base, held)
	if taken == 0 {
		return false
	}
	h := x.heap
	draft := index{x.Kind, h.Copy(x.obj)}
	h.Store(draft.obj, windowValues, h.Vector(x.valueVector, 0, size, 0))
	h.Store(draft.obj, windowMarks, h.Vector(x.wordVector, 0, (size+63)/64, 0))
	*draft.obj.Slot(windowBase) = base
	if held > 0 {
		draft.copyWindow(x)
	}
	staying := make([]int32, 0, x.listed()-taken)
	for position, key := range x.keys() {
		if i, within := draft.inWindow(key); within {
			x.store(draft.at(windowValues), i, *x.at(listedValues).Slot(position), x.pointers)
			draft.setMark(i, true)
		} else {
			staying = append(staying, int32(position))
		}
	}
	draft.relist(1<<bits.Len(uint(max(len(staying)*3/2, 3))), staying)
	copy(x.obj.Body(), draft.obj.Body())
	h.Remember(x.obj, x.obj.Body()[:listedCount])
	return true
}

// bestSize returns the size of the largest window from base that covers the present one,
// and would be over a third full. It also returns how many listed keys that would take.
func (x index) bestSize(base word, held int) (size, taken int) {
	var byLength [65]int // of the distance from base
	for _, key := range x.keys() {
		if key >= base {
			byLength[bits.Len64(uint64(key-base))]++
		}
	}
	needed := 0
	if held > 0 {
		needed = bits.Len64(uint64(x.at(windowBase) + word(x.windowSize()-1) - base))
	}
	for length, within := 0, 0; x.affords(1<<length) && base <= math.MaxInt64-1<<length; length++ {
		if within += byLength[length]; length >= needed && 3*(held+within) > 1<<length && within > 1 {
			size, taken = 1<<length, within
		}
	}
	return size, taken
}

func (x index) copyWindow(old index) {
	values, offset := x.at(windowValues), int(old.at(windowBase)-x.at(windowBase))
	moved := object.Elements(values)[offset:][:old.windowSize()]
	if copy(moved, object.Elements(old.at(windowValues))); x.pointers {
		x.heap.Remember(values, moved)
	}
	marks := object.Elements(x.at(windowMarks))[offset>>6:]
	for i, w := range object.Elements(old.at(windowMarks)) {
		marks[i] |= w << (offset & 63)
		if carried := word(uint64(w) >> (64 - offset&63)); carried != 0 {
			marks[i+1] |= carried
		}
	}
}
