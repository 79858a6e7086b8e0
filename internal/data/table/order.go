package table

import (
	"sort"

	"github.com/pvm/pvm/internal/memory/object"
)

// An index gives its entries in order by sorting its list, and by passing over the empty
// parts of its window. Either could cost as much as the whole index for each of many moves.
// So changes and moves earn credit, those two spend it, and an index that runs out becomes a tree.

// canMove readies an index for a move, and reports whether it can afford one.
func (x index) canMove() bool {
	const changesToSort = 8 // one for so many entries
	switch funds := int(x.at(credit)); {
	case funds < -x.windowSize()/64:
		return false
	case x.at(disordered) == 0:
		return true
	case funds < x.listed()/changesToSort:
		return false
	}
	x.sortList()
	return true
}

func (x index) sortList() {
	if x.at(disordered) != 0 {
		x.relist(len(x.places())/2, x.sorted(x.keys()))
		*x.obj.Slot(disordered), *x.obj.Slot(credit) = 0, 0
	}
}

// ordered yields the entries in order. A value may be an unloaded one.
func (x index) ordered(yield func(key, value word) bool) {
	x.sortList()
	for c, found := x.move(Cursor{}, FromEdge); found && yield(c.Key, *c.Holder.Slot(c.Slot)); {
		c, found = x.move(c, Beyond)
	}
}

// move is Map.Move for an index whose list is in order.
func (x index) move(c Cursor, way Way) (Cursor, bool) {
	*x.obj.Slot(credit)++
	position, slot := x.moveInList(c, way), -1
	if x.at(windowValues) != object.Nil {
		slot = x.moveInWindow(c.Key, way)
	}
	inList, key := uint(position) < uint(x.listed()), x.at(windowBase)+word(slot)
	switch {
	case slot >= 0 && (!inList || key < x.key(position) == (way&Down == 0)):
		// A cursor in the window remembers the next of the list.
		return Cursor{Key: key, At: word(position), Holder: x.at(windowValues), Slot: slot}, true
	case inList:
		return Cursor{Key: x.key(position), At: word(position), Holder: x.at(listedValues), Slot: position}, true
	}
	return c, false
}

// moveInList returns the position that a move comes to, which may be just outside the list.
func (x index) moveInList(c Cursor, way Way) int {
	n, step, hint := x.listed(), way.step(), int(c.At)
	switch {
	case way&(FromEdge|Down) == FromEdge || n == 0:
		return 0
	case way&FromEdge != 0:
		return n - 1
	case way&Beyond != 0 && uint(hint) < uint(n) && x.keys()[hint] == c.Key:
		return hint + step
	}
	// Upward a move comes to the first key that is high enough, and downward to the one before that.
	equalIsHigh, before := (way&Beyond == 0) == (step > 0), int(object.FromBool(step < 0))
	isHigh := func(i int) bool {
		order := x.compare(x.key(i), c.Key)
		return order > 0 || order == 0 && equalIsHigh
	}
	if i := hint + before; uint(i) <= uint(n) && (i == n || isHigh(i)) && (i == 0 || !isHigh(i-1)) {
		return hint
	}
	return sort.Search(n, isHigh) - before
}

// moveInWindow returns the slot that a move from a key comes to, or -1.
func (x index) moveInWindow(key word, way Way) (slot int) {
	const wordsForCredit = 8
	last := x.windowSize() - 1
	i, within := x.inWindow(key)
	switch below := key < x.at(windowBase); {
	case way&FromEdge != 0 || !within && below == (way&Down == 0):
		i = last * int(object.FromBool(way&Down != 0))
	case !within:
		return -1
	case way&Beyond != 0:
		if i += way.step(); i < 0 || i > last {
			return -1
		}
	}
	passed := 0
	if way&Down == 0 {
		slot, passed = x.nextMark(i)
	} else {
		slot, passed = x.previousMark(i)
	}
	*x.obj.Slot(credit) -= word(passed / wordsForCredit)
	return slot
}
