package ledger

import (
	"iter"
	"slices"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Held yields every key that the program could yet load or store, some of them twice.
func (l *Ledger) Held(yield func(pstore.Key) bool) {
	for _, keys := range [...]iter.Seq[pstore.Key]{l.heap.Descriptors(), l.collector.Held(), l.heldBySpill} {
		for key := range keys {
			if !yield(key) {
				return
			}
		}
	}
}

// Needed yields the keys that no collection of the store may free: those that are held,
// and those that a commit must find unchanged.
func (l *Ledger) Needed(yield func(pstore.Key) bool) {
	for key := range l.Held {
		if !yield(key) {
			return
		}
	}
	l.Reads(yield)
}

// heldBySpill yields the keys of the committed objects that the spill has, or points to.
func (l *Ledger) heldBySpill(yield func(pstore.Key) bool) {
	var obj pstore.Object
	for _, set := range [...]*keyset.Set{&l.changed, &l.own, &l.private} {
		for key := range set.All() {
			if fault.Check(l.spill.Load(key, &obj)); set != &l.private && !yield(key) {
				return
			}
			for _, ref := range obj.Refs {
				if ref != 0 && !l.InSpill(ref) && !yield(ref) {
					return
				}
			}
		}
	}
}

// Known returns the keys whose change in the store matters: those of which the heap or
// the spill has a version, and those that have been read.
func (l *Ledger) Known() pstore.KeySet { return known{l} }

type known struct{ *Ledger }

func (k known) sets() []*keyset.Set {
	return []*keyset.Set{&k.private, &k.own, &k.changed, &k.spaces.Reads.Past}
}

func (k known) Has(key pstore.Key) bool {
	return k.spaces.Keys.Find(key) != object.Nil || k.InSpill(key) || k.spaces.Reads.Past.Has(key)
}

// Len may count a key twice.
func (k known) Len() int {
	n := k.spaces.Keys.Len()
	for _, set := range k.sets() {
		n += set.Len()
	}
	return n
}

func (k known) All() iter.Seq[pstore.Key] {
	return func(yield func(pstore.Key) bool) {
		resident, sets := &k.spaces.Keys, k.sets()
		for key := range resident.Entries() {
			if !yield(key) {
				return
			}
		}
		for i, set := range sets {
			for key := range set.All() {
				yielded := resident.Find(key) != object.Nil || slices.ContainsFunc(sets[:i], func(s *keyset.Set) bool { return s.Has(key) })
				if !yielded && !yield(key) {
					return
				}
			}
		}
	}
}
