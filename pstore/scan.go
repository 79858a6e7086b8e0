package pstore

import (
	"fmt"
	"iter"
	"slices"

	"github.com/pvm/pvm/pstore/internal/body"
	"github.com/pvm/pvm/pstore/internal/index"
)

// Keys yields the keys of the objects, reachable or not, in ascending order
// from the given one on. It ends at the first error. The loop may read the
// store, but not move its snapshot.
func (f *File) Keys(from Key) iter.Seq2[Key, error] {
	return func(yield func(Key, error) bool) {
		if f.broken != nil {
			yield(0, f.broken)
			return
		}
		buffered := f.buffer.keys()
		i, _ := slices.BinarySearch(buffered, from)
		buffered = buffered[i:]
		// catchUp yields the buffer's keys below key, and drops key itself.
		catchUp := func(key Key) bool {
			for ; len(buffered) > 0 && buffered[0] <= key; buffered = buffered[1:] {
				if buffered[0] != key && !yield(buffered[0], nil) {
					return false
				}
			}
			return true
		}
		for at := uint64(from); at < index.End; {
			runs, next, err := f.heap.Index.Runs(at)
			if err != nil {
				yield(0, named(f.name, err))
				return
			}
			for _, r := range runs {
				for key := Key(r.Key); key < Key(r.End()); key++ {
					if !catchUp(key) || !yield(key, nil) {
						return
					}
				}
			}
			at = next
		}
		catchUp(maxKey + 1)
	}
}

// Objects yields every object, as Keys yields their keys. It suits another
// store's Changes. An object's data is valid as long as Load's would be.
func (f *File) Objects() iter.Seq2[*Object, error] {
	return func(yield func(*Object, error) bool) {
		var obj Object
		for key, err := range f.Keys(0) {
			if err == nil {
				err = f.Load(key, &obj)
			}
			if err != nil {
				yield(nil, err)
				return
			}
			if !yield(&obj, nil) {
				return
			}
		}
	}
}

// Refs calls visit with each ref of an object that is not nil, or returns
// ErrAbsent. Unlike Load it needs little memory, and reads little of the data,
// however large the object. visit must not use the store.
func (f *File) Refs(key Key, visit func(Key)) error {
	if f.broken != nil {
		return f.broken
	}
	if encoded, ok := f.buffer.bodies[key]; ok {
		refs, _, err := body.Decode(nil, key, encoded)
		if err != nil {
			return f.unreadable(key, fmt.Errorf("%w: %w", ErrDamaged, err))
		}
		for _, ref := range refs {
			if ref != 0 {
				visit(ref)
			}
		}
		return nil
	}
	switch found, err := f.heap.Refs(uint64(key), func(ref uint64) { visit(Key(ref)) }); {
	case err != nil:
		return f.unreadable(key, err)
	case !found:
		return ErrAbsent
	}
	return nil
}
