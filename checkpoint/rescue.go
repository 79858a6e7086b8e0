package checkpoint

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// rescue keeps the objects that this process holds and another has collected.
// It copies them, and what they reach, from the old snapshot to the spill. There
// they are private, as if they had never been committed, and a commit that
// reaches one publishes it again under its old key.
//
// Whatever the update still has is whole there, so the search stops at it. But a
// collection can keep some parts of a value that it frees, in a later version. Those
// are copied too, and hide the store's.
//
// Unless the transaction is valid, its changes to them are undone first. No rollback
// could do that later, and saving a run would publish them.
func (t *Transaction) rescue(update pstore.Update, valid bool) {
	var lost, changed keyset.Set // those that are to be copied, and those that the spill has
	var pending []pstore.Key
	var obj pstore.Object
	var size int64
	old := t.newShapeReader(t.store)
	visit := func(key pstore.Key, mayBePart bool) {
		switch {
		case key == 0 || lost.Has(key) || changed.Has(key) || t.spill.has(key) && !t.spill.changed.Has(key):
		case isAbsent(update, key) || mayBePart && old.shapeOf(key).Part:
			if pending = append(pending, key); t.spill.changed.Has(key) {
				changed.Add(key)
			} else {
				lost.Add(key)
			}
		case key < pstore.ChosenKeys:
			t.requireSameDescriptor(update, key)
		}
	}
	// The heap's own record of descriptors holds nothing, and is about to go.
	t.heap.ForgetDescriptors()
	for key := range t.held {
		for visit(key, false); len(pending) > 0; {
			key := pending[len(pending)-1]
			pending = pending[:len(pending)-1]
			shape := old.shapeOf(key)
			if changed.Has(key) && !shape.HasParts {
				continue // held yields what it leads to now
			}
			fault.Check(t.store.Load(key, &obj))
			size += int64(len(obj.Data) + 3*len(obj.Refs))
			if shape.Due != nil && key.Group() != runGroup {
				t.layouts.rescued.Add(key)
			}
			for _, ref := range obj.Refs {
				visit(ref, shape.HasParts)
			}
		}
	}
	if changed.Len() > 0 && !valid {
		t.undoSpilled(&changed)
		t.rescue(update, valid)
		return
	}
	if lost.Len() > 0 {
		t.addToSpill(pstore.Changes{Objects: objectsOf(t.store, &lost), Count: int64(lost.Len()), Bytes: size})
	}
	for key := range lost.All() {
		t.spill.private.Add(key)
	}
	for key := range changed.All() {
		t.spill.changed.Remove(key)
		t.spill.private.Add(key)
		t.spill.altered.Add(key)
	}
}

// undoSpilled returns some of the spill's changed objects to the snapshot's state.
func (t *Transaction) undoSpilled(keys *keyset.Set) {
	var resident []object.Word
	for key := range keys.All() {
		if t.spill.changed.Remove(key); t.heap.Spaces.Keys.Find(key) != object.Nil {
			resident = append(resident, t.heap.Spaces.Keys.Find(key))
		}
	}
	t.heap.Epoch++
	t.torn = true
	t.reload(resident)
}

// hiddenParts returns the private parts of the values that another process has stored
// again. The update need not have changed them all, since the store may have kept some.
func (t *Transaction) hiddenParts(update pstore.Update, published []pstore.Key) (parts []pstore.Key) {
	var seen keyset.Set
	var obj pstore.Object
	newer := t.newShapeReader(update)
	for pending := slices.Clone(published); len(pending) > 0; {
		key := pending[len(pending)-1]
		if pending = pending[:len(pending)-1]; !seen.Add(key) || !newer.shapeOf(key).HasParts {
			continue
		}
		fault.Check(update.Load(key, &obj))
		for _, ref := range obj.Refs {
			if newer.shapeOf(ref).Part {
				if pending = append(pending, ref); t.spill.private.Has(ref) {
					parts = append(parts, ref)
				}
			}
		}
	}
	return parts
}

// A shapeReader finds the shapes of a state's objects without faulting them in.
type shapeReader struct {
	heap   *heap.Heap
	from   heap.Source
	known  map[pstore.Key]*object.Shape // by descriptor
	record pstore.Object
}

func (t *Transaction) newShapeReader(from heap.Source) *shapeReader {
	return &shapeReader{heap: t.heap, from: from, known: map[pstore.Key]*object.Shape{0: {}}}
}

// shapeOf gives an empty shape for what is not a value, or is of no known shape.
func (r *shapeReader) shapeOf(key pstore.Key) *object.Shape {
	if key < pstore.ChosenKeys {
		return r.known[0]
	}
	if err := r.from.Load(key, &r.record); errors.Is(err, pstore.ErrAbsent) {
		return r.known[0]
	} else {
		fault.Check(err)
	}
	descriptor := DescriptorOf(&r.record)
	if r.known[descriptor] == nil {
		r.known[descriptor] = cmp.Or(r.heap.KnownShape(string(loadIfPresent(r.from, descriptor).Data)), r.known[0])
	}
	return r.known[descriptor]
}

// requireSameDescriptor guards against the one case in which a key can change its
// meaning: two different descriptors with one hash, chosen by two processes that
// each found the key free.
func (t *Transaction) requireSameDescriptor(update pstore.Update, key pstore.Key) {
	if !bytes.Equal(loadIfPresent(source{t}, key).Data, loadIfPresent(update, key).Data) {
		f := fault.New(fault.Conflict, "another process has stored a class or a procedure under key %d, which this one uses for another; run the program again", key)
		f.Fatal = true
		fault.Throw(f)
	}
}
