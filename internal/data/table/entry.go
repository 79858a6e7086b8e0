package table

import "github.com/pvm/pvm/internal/code/types"

// KeyAt returns the key of the entry whose value is in a slot of obj, and its type, if obj
// is a leaf and the slot holds one of its values.
func (ts *Tables) KeyAt(obj word, slot int) (key word, t types.Type, ok bool) {
	if n, ok := ts.nodeAt(obj); ok && n.level() == 0 && n.has(slot-n.values) {
		return n.outer(n.key(slot - n.values)), n.Key, true
	}
	return 0, types.Void, false
}
