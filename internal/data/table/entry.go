package table

import "github.com/pvm/pvm/internal/memory/object"

// KeyAt returns the key of the entry whose value is in a slot of obj, if obj is
// a leaf and the slot holds one of its values.
func (ts *Tables) KeyAt(obj object.Word, slot int) (side Side, key object.Word, ok bool) {
	for _, side := range [...]Side{Strings, Ints} {
		if n, ok := ts.asNode(obj, side); ok && n.level() == 0 && slot < min(n.count(), n.capacity) {
			return side, n.key(ts.heap, slot), true
		}
	}
	return 0, 0, false
}
