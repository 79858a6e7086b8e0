// Package batch takes objects out of a heap, to a store or to the spill. It gives keys
// to the new ones that they reach. It reports failure with fault.Throw.
//
// Invariant: a batch is delivered whole, and its objects are then clean and have keys;
// or it is not, and they are as they were.
package batch

import (
	"cmp"
	"iter"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Writer makes the batches of one heap.
type Writer struct {
	spilled *int64
	heap    *heap.Heap
	ledger  *ledger.Ledger
	owners  *directory.Owners
}

// NewWriter returns a writer that counts what it spills.
func NewWriter(h *heap.Heap, l *ledger.Ledger, owners *directory.Owners, spilled *int64) *Writer {
	return &Writer{spilled, h, l, owners}
}

// A Batch is a set of objects on their way out of the heap.
type Batch struct {
	*Writer
	changed  []object.Word // those that had keys
	fresh    []object.Word // those that have just been given keys
	forwards []object.Word // left by those of a saved run that a database has reached
	pending  []object.Word
	records  []*pstore.Object // descriptors, and the like, that the store lacks
	bytes    int64
}

// WriteDirty gathers the dirty objects and the new ones that they reach, and has
// deliver write them, or throw. The nursery must be empty.
func (w *Writer) WriteDirty(deliver func(*Batch)) {
	w.Write(func(b *Batch) {
		b.gather()
		deliver(b)
	})
	w.heap.Spaces.Dirty = w.heap.Spaces.Dirty[:0]
}

// SpillDirty makes the dirty objects clean by spilling them. The nursery must be empty.
func (w *Writer) SpillDirty() {
	if len(w.heap.Spaces.Dirty) > 0 {
		w.WriteDirty((*Batch).Spill)
	}
}

// Write has deliver fill a batch and write it, or throw. The objects that it adds must
// reach none in the nursery.
func (w *Writer) Write(deliver func(*Batch)) {
	b, written, spaces := &Batch{Writer: w}, false, w.heap.Spaces
	defer func() {
		if !written {
			for _, obj := range b.fresh {
				*obj.Key() = 0
			}
			for _, forward := range b.forwards {
				w.heap.Rekey(forward)
			}
			w.heap.ForgetDescriptors()
		}
	}()
	spaces.WithoutNursery(func() { deliver(b) })
	written = true
	spaces.Keys.Grow(len(b.fresh))
	for _, obj := range b.fresh {
		spaces.Keys.Add(obj)
		spaces.MarkClean(obj)
	}
	for _, obj := range b.changed {
		spaces.MarkClean(obj)
	}
}

// Spill delivers the batch to the spill.
func (b *Batch) Spill() {
	b.ledger.Spill(b.Changes(), func(yield func(pstore.Key) bool) {
		for _, descriptor := range b.records {
			if !yield(descriptor.Key) {
				return
			}
		}
		keysOf(b.fresh)(yield)
	}, keysOf(b.changed))
	*b.spilled += int64(len(b.changed) + len(b.fresh))
}

func keysOf(objects []object.Word) iter.Seq[pstore.Key] {
	return func(yield func(pstore.Key) bool) {
		for _, obj := range objects {
			if !yield(*obj.Key()) {
				return
			}
		}
	}
}

// AddNew adds a new object to a group, with the new ones that it reaches, and returns its key.
func (b *Batch) AddNew(obj object.Word, group pstore.Group) pstore.Key {
	b.adopt(obj, group)
	b.trace(obj)
	return *obj.Key()
}

// AddTable is AddNew for an empty root table, in a batch that goes straight to the
// store. That may lack a descriptor that the spill has.
func (b *Batch) AddTable(table object.Word, group pstore.Group) pstore.Key {
	var stored pstore.Object
	b.AddNew(table, group)
	b.heap.Encode(table, &stored)
	if key := stored.Refs[0]; b.ledger.IsPrivate(key) && !slices.ContainsFunc(b.records, func(r *pstore.Object) bool { return r.Key == key }) {
		b.Add(record.Copy(b.ledger, key))
	}
	return stored.Key
}

// Add adds objects that are not in the heap. Their keys must be below those that are.
func (b *Batch) Add(records ...*pstore.Object) {
	for _, obj := range records {
		b.records, b.bytes = append(b.records, obj), b.bytes+record.Size(obj)
	}
}

func byKey(a, b object.Word) int { return cmp.Compare(*a.Key(), *b.Key()) }

// Changes returns the batch as the store takes it. Objects are encoded one at
// a time, as it asks for them.
func (b *Batch) Changes() pstore.Changes {
	slices.SortFunc(b.records, record.ByKey)
	slices.SortFunc(b.fresh, byKey)
	objects := func(yield func(*pstore.Object, error) bool) {
		for _, obj := range b.records {
			if !yield(obj, nil) {
				return
			}
		}
		var stored pstore.Object
		for changed, fresh := b.changed, b.fresh; len(changed)+len(fresh) > 0; {
			next := &fresh
			if len(fresh) == 0 || len(changed) > 0 && byKey(changed[0], fresh[0]) < 0 {
				next = &changed
			}
			b.heap.Encode((*next)[0], &stored)
			*next = (*next)[1:]
			if !yield(&stored, nil) {
				return
			}
		}
	}
	return pstore.Changes{Objects: objects, Count: int64(len(b.records) + len(b.changed) + len(b.fresh)), Bytes: b.bytes}
}
