package table

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// nodeAt returns the node at obj, if that is a node of some table or map.
func (ts *Tables) nodeAt(obj word) (n node, ok bool) {
	if k := ts.kindOf(obj); k != nil {
		return k.asNode(obj)
	}
	return n, false
}

// IsNode reports whether the object at obj is a node of some table or map.
func (ts *Tables) IsNode(obj word) bool {
	_, ok := ts.nodeAt(obj)
	return ok
}

// Around returns a new table or map whose tree is the node at obj, or nil if that is empty.
// It leaves out the nodes that are taken, since two trees cannot share one.
func (ts *Tables) Around(obj word, taken func(pstore.Key) bool) word {
	n, _ := ts.nodeAt(obj)
	if n.count() == 0 {
		return object.Nil
	}
	m := Map{n.Kind, ts.heap.Make(cmp.Or(n.maps, ts.shape))}
	ts.heap.Store(m.obj, rootSlot+int(m.side), obj)
	if m.mend(taken); *m.count() == 0 {
		return object.Nil
	}
	return m.obj
}

// Mend makes a salvaged table or map sound, and leaves any other object alone. Where a key,
// a value or a node has been lost there must be nil; it removes those entries and counts the rest.
func (ts *Tables) Mend(obj word) {
	for _, k := range ts.kindsIn(obj) {
		Map{k, ts.heap.Read(obj)}.mend(func(pstore.Key) bool { return false })
	}
	if shape := ts.heap.Spaces.Shapes.Of(obj); slices.Contains(ts.views[:], shape) && ts.heap.Load(obj, rootSlot) == object.Nil {
		ts.heap.Store(obj, rootSlot, ts.Make())
	}
}

func (m Map) mend(taken func(pstore.Key) bool) {
	count, slot := word(0), rootSlot+int(m.side)
	if *m.root() != object.Nil {
		count = m.prune(m.child(m.obj, slot), taken)
	}
	if count != *m.count() {
		m.heap.Touch(m.obj)
		*m.count() = count
	}
	if count == 0 && *m.root() != object.Nil {
		m.heap.Store(m.obj, slot, object.Nil)
	}
}

// prune returns the number of entries that it leaves under a node.
func (k *Kind) prune(n node, taken func(pstore.Key) bool) (count word) {
	for i := n.count() - 1; i >= 0; i-- {
		under := object.FromBool(!n.lacksValue(i))
		if under != 0 && n.level() > 0 {
			// A tree that was dropped whole may have nodes that were then emptied.
			if child, ok := k.asNode(k.heap.Load(n.obj, i)); ok && (child.count() == 0 || taken(child.obj.StoredKey())) {
				under = 0
			} else {
				under = k.prune(k.below(n, i), taken)
			}
		}
		if under != 0 && n.side == Strings && n.strings()[i] == object.Nil {
			if n.level() == 0 {
				under = 0
			} else {
				least := k.below(n, i)
				for least.level() > 0 {
					least = k.below(least, 0)
				}
				n.set(i, least.key(0), n.valueSlots()[i])
			}
		}
		if count += under; under == 0 {
			n.splice(i, i+1, 0)
		}
	}
	return count
}
