package table

import "github.com/pvm/pvm/internal/memory/object"

// IsNode reports whether the object at obj is a node of some table.
func (ts *Tables) IsNode(obj object.Word) bool {
	_, ofStrings := ts.asNode(obj, Strings)
	_, ofInts := ts.asNode(obj, Ints)
	return ofStrings || ofInts
}

// Around returns a new table whose tree is the node at obj.
func (ts *Tables) Around(obj object.Word) object.Word {
	t, side := ts.heap.Make(ts.shape), Strings
	if _, ok := ts.asNode(obj, Ints); ok {
		side = Ints
	}
	if n, _ := ts.asNode(obj, side); n.count() > 0 {
		ts.heap.Store(t, rootSlot+int(side), obj)
		ts.Mend(t)
	}
	return t
}

// Mend makes a salvaged table sound. Where a key, a value or a node has been
// lost there must be nil; it removes those entries and counts the rest.
func (ts *Tables) Mend(t object.Word) {
	for side := range Side(len(ts.nodes)) {
		count, slot := object.Word(0), rootSlot+int(side)
		if *t.Slot(slot) != object.Nil {
			count = ts.prune(ts.child(t, slot, side))
		}
		if count != *t.Slot(countSlot + int(side)) {
			ts.heap.Touch(t)
			*t.Slot(countSlot + int(side)) = count
		}
		if count == 0 && *t.Slot(slot) != object.Nil {
			ts.heap.Store(t, slot, object.Nil)
		}
	}
}

// prune returns the number of entries that it leaves under a node.
func (ts *Tables) prune(n node) (count object.Word) {
	for i := n.count() - 1; i >= 0; i-- {
		under := object.FromBool(n.values()[i] != object.Nil)
		if under != 0 && n.level() > 0 {
			under = ts.prune(ts.below(n, i))
		}
		if under != 0 && n.side == Strings && n.strings()[i] == object.Nil {
			if n.level() == 0 {
				under = 0
			} else {
				least := ts.below(n, i)
				for least.level() > 0 {
					least = ts.below(least, 0)
				}
				n.set(ts.heap, i, least.key(ts.heap, 0), n.values()[i])
			}
		}
		if count += under; under == 0 {
			n.splice(ts.heap, i, i+1, 0)
		}
	}
	return count
}
