package checkpoint

import (
	"bytes"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/keyset"
	"github.com/pvm/pvm/pstore"
)

// rescue keeps the objects that this process holds and another has collected.
// It copies them, and what they reach, from the old snapshot to the spill. There
// they are private, as if they had never been committed, and a commit that
// reaches one publishes it again under its old key.
//
// Whatever the update still has is whole there, so the search stops at it.
func (t *Transaction) rescue(update pstore.Update) {
	var lost keyset.Set
	var pending []pstore.Key
	var obj pstore.Object
	var size int64
	laidOut := map[pstore.Key]bool{} // by descriptor
	visit := func(key pstore.Key) {
		switch {
		case key == 0 || t.spill.has(key) || lost.Has(key):
		case isAbsent(update, key):
			lost.Add(key)
			pending = append(pending, key)
		case key < pstore.ChosenKeys:
			t.requireSameDescriptor(update, key)
		}
	}
	// The heap's own record of descriptors holds nothing, and is about to go.
	t.heap.ForgetDescriptors()
	for key := range t.held {
		for visit(key); len(pending) > 0; {
			fault.Check(t.store.Load(pending[len(pending)-1], &obj))
			pending = pending[:len(pending)-1]
			size += int64(len(obj.Data) + 3*len(obj.Refs))
			if t.hasLayout(&obj, laidOut) {
				t.layouts.rescued.Add(obj.Key)
			}
			for _, ref := range obj.Refs {
				visit(ref)
			}
		}
	}
	var changed []pstore.Key
	for key := range t.spill.changed.All() {
		if isAbsent(update, key) {
			changed = append(changed, key)
		}
	}
	if lost.Len() > 0 {
		t.addToSpill(pstore.Changes{Objects: objectsOf(t.store, &lost), Count: int64(lost.Len()), Bytes: size})
	}
	for key := range lost.All() {
		t.spill.private.Add(key)
	}
	for _, key := range changed {
		t.spill.changed.Remove(key)
		t.spill.private.Add(key)
	}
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
