package table

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Verify throws a fault unless the keys of a table or a map ascend, each is found where a
// lookup seeks it, and they number what it says. It calls load for the object's address
// whenever relieve reports that addresses have gone stale. Any other object passes.
func (ts *Tables) Verify(load func() word, relieve func() bool) {
	for _, k := range ts.kindsIn(load()) {
		open, count := func() Map { return Map{k, ts.heap.Read(load())} }, word(0)
		for c := range scan(open, relieve) {
			count++
			leaf, i, found := open().descend(k.inner(c.Key))
			if !found || leaf.obj != c.Leaf || word(i) != c.At || i > 0 && k.compare(leaf.key(i-1), leaf.key(i)) >= 0 || leaf.lacksValue(i) {
				fault.Throwf(fault.Damaged, "the store is damaged: the keys of a table or a map are out of order")
			}
		}
		if said := *open().count(); count != said {
			fault.Throwf(fault.Damaged, "the store is damaged: a table or a map of %d entries has %d in order", said, count)
		}
	}
}

// kindsIn returns the kinds of the sides that a table or a map has of its own.
func (ts *Tables) kindsIn(obj word) []*Kind {
	if ts.Is(obj) {
		return ts.sides[:]
	} else if k := ts.kindOf(obj); k != nil && k.maps == ts.heap.Spaces.Shapes.Of(obj) {
		return []*Kind{k}
	}
	return nil
}

// kindOf returns the kind of a map, a view or a node, or nil.
func (ts *Tables) kindOf(obj word) *Kind {
	if id := int(obj.Header().Shape()); id < len(ts.byShape) {
		return ts.byShape[id]
	}
	return nil
}

// lacksValue reports whether an entry has nil where that cannot be a value.
func (n node) lacksValue(i int) bool {
	return n.holdsPointers && n.valueSlots()[i] == object.Nil && (n.level() > 0 || n.maps == nil || !n.Value.HasNil())
}
