package arena

import (
	"iter"
	"math/bits"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A KeyTable maps the keys of resident objects to their addresses. It is an
// open hash table, in which neighbouring keys share a cache line: objects are
// mostly faulted and committed in the order of their keys.
type KeyTable struct {
	entries []keyEntry // a power of two of them, at most two thirds in use
	count   int
	shift   uint
}

type keyEntry struct {
	key     pstore.Key
	address object.Word
}

// probe returns the entry that holds key, or the empty one where it belongs.
func (t *KeyTable) probe(key pstore.Key) *keyEntry {
	const golden, line = 0x9e3779b97f4a7c15, 4
	mask := uint64(len(t.entries) - 1)
	for i := uint64(key/line)*golden>>t.shift&^(line-1) + uint64(key%line); ; i += line + 1 {
		if e := &t.entries[i&mask]; e.key == key || e.key == 0 {
			return e
		}
	}
}

// Find returns the address of the object with the key, or nil.
func (t *KeyTable) Find(key pstore.Key) object.Word {
	if t.count == 0 {
		return object.Nil
	}
	return t.probe(key).address
}

// Add enters an object under the key in its key word.
func (t *KeyTable) Add(obj object.Word) {
	t.Grow(1)
	*t.probe(*obj.Key()) = keyEntry{*obj.Key(), obj}
	t.count++
}

// Replace puts an object in the place of the one that had its key.
func (t *KeyTable) Replace(obj object.Word) { t.probe(*obj.Key()).address = obj }

// Grow makes room for n more objects.
func (t *KeyTable) Grow(n int) {
	need := (t.count + n) * 3 / 2
	if need < len(t.entries) {
		return
	}
	old, width := t.entries, bits.Len(uint(max(need, 63)))
	t.entries, t.shift = make([]keyEntry, 1<<width), uint(64-width)
	for _, e := range old {
		if e.key != 0 {
			*t.probe(e.key) = e
		}
	}
}

// DeleteFunc removes the objects for which gone is true.
func (t *KeyTable) DeleteFunc(gone func(obj object.Word) bool) {
	old := t.entries
	t.entries, t.count = make([]keyEntry, len(old)), 0
	for _, e := range old {
		if e.key != 0 && !gone(e.address) {
			*t.probe(e.key) = e
			t.count++
		}
	}
}

// Len returns the number of objects in the table.
func (t *KeyTable) Len() int { return t.count }

// Entries yields the keys and their objects, in no order. The table must not
// change meanwhile.
func (t *KeyTable) Entries() iter.Seq2[pstore.Key, object.Word] {
	return func(yield func(pstore.Key, object.Word) bool) {
		for _, e := range t.entries {
			if e.key != 0 && !yield(e.key, e.address) {
				return
			}
		}
	}
}

// Clear empties the table. It keeps its memory unless little of it was used.
func (t *KeyTable) Clear() {
	if t.count < len(t.entries)/16 {
		t.entries = nil
	}
	clear(t.entries)
	t.count = 0
}
