package checkpoint

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A batch is a set of objects on their way out of the heap.
type batch struct {
	*Transaction
	changed  []object.Word // those that had keys
	fresh    []object.Word // those that have just been given keys
	forwards []object.Word // left by those of a saved run that a database has reached
	pending  []object.Word
	records  []*pstore.Object // descriptors, and the like, that the store lacks
	bytes    int64
}

// write gathers the dirty objects, if asked, and the new ones that they reach,
// and has deliver write them. If that returns they are clean and persistent; if
// it throws, they are as they were. The nursery must be empty.
func (t *Transaction) write(dirty bool, deliver func(*batch)) {
	b, written, spaces := &batch{Transaction: t}, false, t.heap.Spaces
	defer func() {
		if !written {
			for _, obj := range b.fresh {
				*obj.Key() = 0
			}
			for _, forward := range b.forwards {
				t.heap.Rekey(forward)
			}
			t.heap.ForgetDescriptors()
		}
	}()
	spaces.WithoutNursery(func() {
		if dirty {
			b.gather()
		}
		deliver(b)
	})
	written = true
	spaces.Keys.Grow(len(b.fresh))
	for _, obj := range b.fresh {
		spaces.Keys.Add(obj)
		*obj.Header() |= object.Clean
	}
	for _, obj := range b.changed {
		*obj.Header() |= object.Clean
	}
	if dirty {
		spaces.Dirty = spaces.Dirty[:0]
	}
}

// gather takes the dirty objects. Those of placed groups go first, so that they get
// what a database's table reaches too. A saved run's go last, so that it gets only
// what no database reaches.
func (b *batch) gather() {
	b.heap.VacateForWrite()
	dirty := slices.SortedFunc(slices.Values(b.heap.Spaces.Dirty), byKey)
	split, _ := slices.BinarySearchFunc(dirty, runGroup+1, func(obj object.Word, g pstore.Group) int { return cmp.Compare(obj.Key().Group(), g) })
	for _, placed := range [...]bool{true, false} {
		last, due := runGroup, false
		for _, obj := range dirty[split:] {
			if group := obj.Key().Group(); group != last {
				last, due = group, (b.Owner(group) != group) == placed
			}
			if due {
				b.trace(obj)
			}
		}
	}
	own := slices.DeleteFunc(dirty[:split:split], func(obj object.Word) bool { return obj.Key().Group() != runGroup })
	if b.changed = dirty[split:]; len(own)+len(b.forwards) > 0 {
		own = append(own, b.forwards...)
		slices.SortFunc(own, byKey)
		for _, obj := range own {
			b.trace(obj)
		}
		b.changed = append(own, b.changed...)
	}
}

// trace gives keys to the new objects that obj reaches. Each object's new
// children get consecutive keys, and then their own children in turn, which is
// the order in which the store places them.
func (b *batch) trace(obj object.Word) {
	for b.pending = append(b.pending, obj); len(b.pending) > 0; {
		obj, before := b.pending[len(b.pending)-1], len(b.fresh)
		b.pending = b.pending[:len(b.pending)-1]
		b.scan(obj)
		for _, child := range slices.Backward(b.fresh[before:]) {
			b.pending = append(b.pending, child)
		}
	}
}

// scan adopts the new objects that obj points to, and estimates its size.
func (b *batch) scan(obj object.Word) {
	shapes, group := b.heap.Spaces.Shapes, obj.Key().Group()
	obj = obj.Fields()
	shape := shapes.Of(obj)
	b.describe(shape)
	b.noteLayout(obj, shape)
	b.heap.Prefetch(obj)
	b.bytes += heap.EstimateSize(obj, shape)
	if shape.Kind == object.StringKind {
		return
	}
	for i, child := range obj.Body()[:shapes.Pointers(*obj.Header())] {
		if b.run != nil && group != runGroup {
			child = b.takeFromRun(obj, i)
		}
		switch {
		case child <= 0 || child.Header().Is(object.Clean) || heap.IsInline(child) || *child.Key() != 0:
		case shapes.Of(child).Sole != object.Nil:
			b.describe(shapes.Of(child))
		default:
			if !shape.FlatVectors {
				b.heap.PageIfBig(child)
			}
			b.adopt(child, group)
		}
	}
}

// takeFromRun returns the pointer in a slot of a database's object. If that is to
// an object that only the saved run has reached so far, it takes its key away,
// so that it joins the database like any new one.
func (b *batch) takeFromRun(obj object.Word, i int) object.Word {
	child := *obj.Slot(i)
	if child.IsKey() && isRunKey(child.AsKey()) {
		child = b.heap.Load(obj, i)
	}
	if child > 0 && isRunKey(*child.Key()) && b.heap.Spaces.Shapes.Of(child).Kind != object.StringKind {
		b.forwards = append(b.forwards, b.heap.Unkey(child))
	}
	return child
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

// add adds an object that is not in the heap. Its key must be below theirs.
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
