package heap

import (
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// ChangedParts returns the keys of the committed objects in a tree that the transaction has
// changed. A commit writes those, and stores all that they reach, even if the tree has been
// dropped; so whoever drops it must empty them. root may be a key, and height is 0 if it is a
// leaf. It loads no leaf, and brings nothing into the heap or the read set.
func (h *Heap) ChangedParts(root object.Word, height int) *keyset.Set {
	var changed, seen keyset.Set // in a damaged store a tree may have a cycle
	var visit func(part object.Word, height int)
	visit = func(part object.Word, height int) {
		var key pstore.Key
		if part.IsKey() {
			key, part = part.AsKey(), h.Spaces.Keys.Find(part.AsKey())
		} else if part != object.Nil {
			key = part.StoredKey()
		}
		if key != 0 && h.IsChanged(key) {
			changed.Add(key)
		}
		if height > 0 && (key == 0 && part != object.Nil || key != 0 && seen.Add(key)) {
			for _, child := range h.pointersOf(part, key) {
				visit(child, height-1)
			}
		}
	}
	visit(root, height)
	return &changed
}

// pointersOf returns those of an object, whose address is nil if it is not resident.
func (h *Heap) pointersOf(obj object.Word, key pstore.Key) (pointers []object.Word) {
	if obj != object.Nil && !obj.Header().Is(object.Hollow) {
		return obj.Body()[:h.Spaces.Shapes.Pointers(*obj.Header())]
	}
	h.read(key)
	for _, ref := range h.record.Refs[1:] {
		pointers = append(pointers, object.FromKey(ref))
	}
	return pointers
}
