package checkpoint

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/object"
	"github.com/pvm/pvm/pstore"
)

// A batch is a set of objects on their way out of the heap.
type batch struct {
	*Transaction
	changed []object.Word    // those that had keys
	fresh   []object.Word    // those that have just been given keys
	records []*pstore.Object // descriptors, and the like, that the store lacks
	bytes   int64
}

// write gathers the changed objects and the new ones that they reach, and has
// deliver write them. If that returns they are clean and persistent; if it
// throws, they are as they were. The nursery must be empty.
func (t *Transaction) write(changed []object.Word, deliver func(*batch)) {
	b, written := &batch{Transaction: t, changed: changed}, false
	defer func() {
		if !written {
			for _, obj := range b.fresh {
				*obj.Key() = 0
			}
			t.heap.ForgetDescriptors()
		}
	}()
	t.heap.Spaces.WithoutNursery(b.gather)
	deliver(b)
	written = true
	t.heap.Spaces.Keys.Grow(len(b.fresh))
	for _, obj := range b.fresh {
		t.heap.Spaces.Keys.Add(obj)
		*obj.Header() |= object.Clean
	}
	for _, obj := range changed {
		*obj.Header() |= object.Clean
	}
}

// gather gives keys to the new objects. Each object's new children get
// consecutive keys, and then their own children in turn, which is the order in
// which the store places them.
func (b *batch) gather() {
	slices.SortFunc(b.changed, byKey)
	var pending []object.Word
	for _, obj := range b.changed {
		for pending = append(pending, obj); len(pending) > 0; {
			obj, before := pending[len(pending)-1], len(b.fresh)
			pending = pending[:len(pending)-1]
			b.scan(obj)
			for _, child := range slices.Backward(b.fresh[before:]) {
				pending = append(pending, child)
			}
		}
	}
}

// scan adopts the new objects that obj points to, and estimates its size.
func (b *batch) scan(obj object.Word) {
	shapes := b.heap.Spaces.Shapes
	shape := shapes.Of(obj)
	b.describe(shape)
	b.heap.Prefetch(obj)
	b.bytes += heap.EstimateSize(obj, shape)
	if shape.Kind == object.StringKind {
		return
	}
	for _, child := range obj.Body()[:shapes.Pointers(*obj.Header())] {
		switch {
		case child <= 0 || child.Header().Is(object.Clean) || heap.IsInline(child) || *child.Key() != 0:
		case shapes.Of(child).Sole != object.Nil:
			b.describe(shapes.Of(child))
		default:
			b.adopt(child, obj.Key().Group())
		}
	}
}

func (b *batch) adopt(obj object.Word, group pstore.Group) {
	if settle := b.heap.Spaces.Shapes.Of(obj).Settle; settle != nil {
		settle(obj)
	}
	key, err := b.store.NewKey(group)
	fault.Check(err)
	*obj.Key() = key
	b.fresh = append(b.fresh, obj)
}

func (b *batch) describe(shape *object.Shape) {
	if descriptor := b.heap.Describe(shape); descriptor != nil {
		b.add(descriptor)
	}
}

// add adds an object that is not in the heap. Its key must be a chosen one.
func (b *batch) add(record *pstore.Object) {
	b.records = append(b.records, record)
	b.bytes += int64(len(record.Data) + 3*len(record.Refs))
}

func byKey(a, b object.Word) int { return cmp.Compare(*a.Key(), *b.Key()) }

// changes returns the batch as the store takes it. Objects are encoded one at
// a time, as it asks for them.
func (b *batch) changes() pstore.Changes {
	slices.SortFunc(b.records, func(a, b *pstore.Object) int { return cmp.Compare(a.Key, b.Key) })
	slices.SortFunc(b.fresh, byKey)
	objects := func(yield func(*pstore.Object, error) bool) {
		for _, record := range b.records {
			if !yield(record, nil) {
				return
			}
		}
		var record pstore.Object
		for changed, fresh := b.changed, b.fresh; len(changed)+len(fresh) > 0; {
			next := &fresh
			if len(fresh) == 0 || len(changed) > 0 && byKey(changed[0], fresh[0]) < 0 {
				next = &changed
			}
			b.heap.Encode((*next)[0], &record)
			*next = (*next)[1:]
			if !yield(&record, nil) {
				return
			}
		}
	}
	return pstore.Changes{Objects: objects, Count: int64(len(b.records) + len(b.changed) + len(b.fresh)), Bytes: b.bytes}
}
