package batch

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// gather takes the dirty objects. Those of placed groups go first, so that they get
// what a database's table reaches too. A saved run's go last, so that it gets only
// what no database reaches.
func (b *Batch) gather() {
	b.ledger.Unprompted(b.heap.VacateForWrite)
	dirty := slices.SortedFunc(slices.Values(b.heap.Spaces.Dirty), byKey)
	split, _ := slices.BinarySearchFunc(dirty, record.RunGroup+1, func(obj object.Word, g pstore.Group) int { return cmp.Compare(obj.Key().Group(), g) })
	for _, placed := range [...]bool{true, false} {
		last, due := record.RunGroup, false
		for _, obj := range dirty[split:] {
			if group := obj.Key().Group(); group != last {
				last, due = group, b.owners.IsPlaced(group) == placed
			}
			if due {
				b.trace(obj)
			}
		}
	}
	own := slices.DeleteFunc(dirty[:split:split], func(obj object.Word) bool { return obj.Key().Group() != record.RunGroup })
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
func (b *Batch) trace(obj object.Word) {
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
func (b *Batch) scan(obj object.Word) {
	shapes, group := b.heap.Spaces.Shapes, obj.Key().Group()
	obj = obj.Fields()
	shape := shapes.Of(obj)
	b.describe(shape)
	if shape.Due != nil && group != record.RunGroup && shape.Due(obj) {
		b.ledger.Due.Add(*obj.Key())
	}
	b.heap.Prefetch(obj)
	b.bytes += heap.EstimateSize(obj, shape)
	if shape.Kind == object.StringKind {
		return
	}
	for i, child := range obj.Body()[:shapes.Pointers(*obj.Header())] {
		if b.ledger.Durable && group != record.RunGroup {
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
func (b *Batch) takeFromRun(obj object.Word, i int) object.Word {
	child := *obj.Slot(i)
	if child.IsKey() && record.OfRun(child.AsKey()) {
		child = b.heap.Load(obj, i)
	}
	if child > 0 && record.OfRun(*child.Key()) && b.heap.Spaces.Shapes.Of(child).Kind != object.StringKind {
		b.forwards = append(b.forwards, b.heap.Unkey(child))
	}
	return child
}

func (b *Batch) adopt(obj object.Word, group pstore.Group) {
	if settle := b.heap.Spaces.Shapes.Of(obj).Settle; settle != nil {
		settle(obj)
	}
	*obj.Key() = b.ledger.NewKey(group)
	b.fresh = append(b.fresh, obj)
}

func (b *Batch) describe(shape *object.Shape) {
	if descriptor := b.heap.Describe(shape); descriptor != nil {
		b.Add(descriptor)
	}
}
