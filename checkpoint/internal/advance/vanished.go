package advance

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// keepVanished makes Private copies of the objects that the program holds and the update
// lacks. No collection frees those while the process shows what it holds. But a restore
// takes them away, as may a collection while the process is cut off from its server, or
// by a release that heeds no signs. It returns the copies that have layouts.
func (m *Mover) keepVanished(update pstore.Update, missing []pstore.Group) (laidOut []pstore.Key) {
	vanished, laidOut := m.findVanished(update)
	if vanished.Keys.Len() > 0 {
		// A pointer from an object that is only resident is not worth a copy.
		m.Collector.Compact()
		vanished, laidOut = m.findVanished(update)
	}
	if vanished.Keys.Len() == 0 {
		return nil
	}
	renaming := m.Ledger.Keep(vanished)
	for old, key := range renaming {
		owner := m.Owners.Of(old.Group())
		if name, lost := m.Book.Lost(owner); lost {
			m.Ledger.Strand(key, name)
		} else if slices.Contains(missing, owner) {
			m.Ledger.Strand(key, m.Book.NameOf(owner))
		}
	}
	for i, key := range laidOut {
		laidOut[i] = renaming.Of(key)
	}
	return laidOut
}

// findVanished returns the held objects that the update lacks, and those of them that have
// layouts. Whatever the update has is whole there, so the search stops at it. But it can
// have some parts of a value that it lacks, in another version, so those count too.
func (m *Mover) findVanished(update pstore.Update) (vanished *record.Selection, laidOut []pstore.Key) {
	vanished = new(record.Selection)
	var pending []pstore.Key
	var obj pstore.Object
	old := m.shapesIn(m.Client)
	visit := func(key pstore.Key, mayBePart bool) {
		switch {
		case key == 0 || vanished.Keys.Has(key) || m.Ledger.InSpill(key):
		case record.IsAbsent(update, key) || mayBePart && old.of(key).Part && m.Ledger.State(key) != ledger.Changed:
			vanished.Keys.Add(key)
			pending = append(pending, key)
		case key < pstore.ChosenKeys:
			m.requireSameDescriptor(update, key)
		}
	}
	// The heap's own record of descriptors holds nothing, and is about to go.
	m.Heap.ForgetDescriptors()
	for key := range m.Ledger.Held {
		for visit(key, false); len(pending) > 0; {
			key := pending[len(pending)-1]
			pending = pending[:len(pending)-1]
			shape := old.of(key)
			if !record.Load(m.Client, key, &obj) {
				vanished.Keys.Remove(key) // only a dead object, which the nursery hides, names it
				continue
			}
			if vanished.Bytes += record.Size(&obj); shape.Due != nil && key.Group() != record.RunGroup {
				laidOut = append(laidOut, key)
			}
			for _, ref := range obj.Refs {
				visit(ref, shape.HasParts)
			}
		}
	}
	return vanished, laidOut
}

// shapes finds the shapes of a state's objects without faulting them in.
type shapes struct {
	heap   *heap.Heap
	from   heap.Source
	known  map[pstore.Key]*object.Shape // by descriptor
	stored pstore.Object
}

func (m *Mover) shapesIn(from heap.Source) *shapes {
	return &shapes{heap: m.Heap, from: from, known: map[pstore.Key]*object.Shape{0: {}}}
}

// of gives an empty shape for what is not a value, or is of no known shape.
func (s *shapes) of(key pstore.Key) *object.Shape {
	if key < pstore.ChosenKeys || !record.Load(s.from, key, &s.stored) {
		return s.known[0]
	}
	descriptor := record.DescriptorOf(&s.stored)
	if s.known[descriptor] == nil {
		s.known[descriptor] = cmp.Or(s.heap.KnownShape(string(record.Copy(s.from, descriptor).Data)), s.known[0])
	}
	return s.known[descriptor]
}
