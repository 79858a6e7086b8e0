package record

import (
	"cmp"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/pstore"
)

// A Renaming gives some objects other keys.
type Renaming map[pstore.Key]pstore.Key

// Of returns the key that an object has afterwards.
func (r Renaming) Of(key pstore.Key) pstore.Key { return cmp.Or(r[key], key) }

// Apply renames the members of a set.
func (r Renaming) Apply(keys *keyset.Set) {
	for from, to := range r {
		if keys.Has(from) {
			keys.Remove(from)
			keys.Add(to)
		}
	}
}

// A Selection is some of a source's objects, and their total Size.
type Selection struct {
	Keys  keyset.Set
	Bytes int64
}

// Changes returns the objects, renamed, as a store takes them. They are loaded one
// at a time, as it asks for them. No new key may be another object's old one.
func (s *Selection) Changes(from heap.Source, r Renaming) pstore.Changes {
	keys, former := &s.Keys, Renaming{}
	if len(r) > 0 {
		keys = new(keyset.Set)
		for key := range s.Keys.All() {
			if keys.Add(r.Of(key)); r[key] != 0 {
				former[r[key]] = key
			}
		}
	}
	return pstore.Changes{Count: int64(keys.Len()), Bytes: s.Bytes, Objects: func(yield func(*pstore.Object, error) bool) {
		var obj pstore.Object
		for key := range keys.All() {
			err := from.Load(former.Of(key), &obj)
			if obj.Key = key; len(r) > 0 {
				for i, ref := range obj.Refs {
					obj.Refs[i] = r.Of(ref)
				}
			}
			if !yield(&obj, err) || err != nil {
				return
			}
		}
	}}
}
