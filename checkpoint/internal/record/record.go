// Package record reads and gathers objects in the form that a store has them, without
// bringing them into a heap. It has no state, and reports failure with fault.Throw.
package record

import (
	"cmp"
	"errors"
	"slices"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// RunGroup is the group of the objects that only a saved run reaches.
const RunGroup pstore.Group = 0

// OfRun reports whether a key is that of a saved run's object.
func OfRun(key pstore.Key) bool { return key >= pstore.ChosenKeys && key.Group() == RunGroup }

// InGroup returns the key that has the same serial in another group.
func InGroup(key pstore.Key, group pstore.Group) pstore.Key {
	first, _ := group.Keys()
	return first + pstore.Key(key.Serial())
}

// Load fills obj, and reports false if the object is absent.
func Load(from heap.Source, key pstore.Key, obj *pstore.Object) bool {
	err := from.Load(key, obj)
	if errors.Is(err, pstore.ErrAbsent) {
		return false
	}
	fault.Check(err)
	return true
}

// IsAbsent reports whether there is no object with the key.
func IsAbsent(from heap.Source, key pstore.Key) bool { return !Load(from, key, new(pstore.Object)) }

// Copy returns a copy of an object, or if it is absent an empty one with its key.
func Copy(from heap.Source, key pstore.Key) *pstore.Object {
	var obj pstore.Object
	if !Load(from, key, &obj) {
		return &pstore.Object{Key: key}
	}
	obj.Data = slices.Clone(obj.Data)
	return &obj
}

// DescriptorOf returns the key of a record's descriptor, or 0 if the record is not
// that of a value.
func DescriptorOf(obj *pstore.Object) pstore.Key {
	if obj.Key < pstore.ChosenKeys || len(obj.Refs) == 0 {
		return 0
	}
	return obj.Refs[0]
}

// Size is an object's part of pstore.Changes.Bytes.
func Size(obj *pstore.Object) int64 { return int64(len(obj.Data) + 3*len(obj.Refs)) }

// ByKey orders records as a store takes them.
func ByKey(a, b *pstore.Object) int { return cmp.Compare(a.Key, b.Key) }

// Changes sorts the records, and returns them as a store takes them.
func Changes(records ...*pstore.Object) pstore.Changes {
	slices.SortFunc(records, ByKey)
	changes := pstore.Changes{Count: int64(len(records)), Objects: func(yield func(*pstore.Object, error) bool) {
		for _, obj := range records {
			if !yield(obj, nil) {
				return
			}
		}
	}}
	for _, obj := range records {
		changes.Bytes += Size(obj)
	}
	return changes
}
