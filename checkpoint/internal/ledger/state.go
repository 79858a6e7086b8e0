// Package ledger knows the state of every object in a transaction, wherever the object
// is: in the heap, the spill or the store. This file alone decides what state that is.
// The package reports failure with fault.Throw.
//
// Invariant: the spill is read for a key exactly if that is in private, own or changed.
// Moving an object between the heap and the spill never alters its state.
package ledger

import (
	"iter"
	"maps"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/client"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/checkpoint/internal/spill"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A State is where an object stands with the store. The comment of package
// checkpoint draws the ways between them.
type State int

// The states.
const (
	// New is an object without a key.
	New State = iota
	// Private is one that has never been committed, and was given a key to be spilled.
	// No program can tell it from a New one.
	Private
	// Own is one that only this process's saved run reaches. Each save stores it, and
	// no rollback touches it.
	Own
	// Unread is a committed object on which the transaction does not depend.
	Unread
	// Read is one that it has looked at. Another process's change to it is a conflict.
	Read
	// Changed is one that it has written to. A commit publishes it, and a rollback undoes it.
	Changed
)

// A Ledger is the record of one heap's objects.
type Ledger struct {
	// Durable says that the process has a saved run.
	Durable bool
	// Due holds the objects that await a layout, and Begun those that have had it from
	// a commit that then failed.
	Due, Begun keyset.Set
	// Renamed is told whenever objects are given other keys.
	Renamed func(record.Renaming)

	heap      *heap.Heap
	spaces    *arena.Spaces
	collector *gc.Collector
	client    *client.Client
	spill     *spill.Spill

	// The spill has all the Private objects, and the newest versions of these Own and Changed ones.
	private, own, changed keyset.Set
	changedGroups         map[pstore.Group]bool // of changed

	groups
	pruning
	savepoints
	strays
}

// NewLedger returns the ledger of a heap that has no persistent object yet, and becomes its Source.
func NewLedger(h *heap.Heap, collector *gc.Collector, c *client.Client, s *spill.Spill) *Ledger {
	l := &Ledger{heap: h, spaces: h.Spaces, collector: collector, client: c, spill: s, Renamed: func(record.Renaming) {}}
	l.changedGroups, l.used = map[pstore.Group]bool{}, map[pstore.Group]bool{}
	h.Source, h.Spaces.Touched = l, l.touched
	h.IsChanged = func(key pstore.Key) bool { return l.State(key) == Changed }
	return l
}

// State returns the state of the object with a key.
func (l *Ledger) State(key pstore.Key) State {
	switch {
	case key == 0:
		return New
	case l.private.Has(key):
		return Private
	case l.Durable && record.OfRun(key):
		return Own
	case l.changed.Has(key):
		return Changed
	}
	obj := l.spaces.Keys.Find(key)
	switch resident := obj != object.Nil; {
	case resident && !obj.Header().Is(object.Clean):
		return Changed
	case resident && !obj.Header().Is(object.Unread) && l.spaces.Shapes.Of(obj).IsMutable(), l.spaces.Reads.Past.Has(key):
		return Read
	}
	return Unread
}

// IsCommitted reports, more quickly than State, whether an object is Unread, Read or Changed.
func (l *Ledger) IsCommitted(key pstore.Key) bool {
	return key != 0 && !l.private.Has(key) && !(l.Durable && record.OfRun(key))
}

// IsPrivate reports, more quickly than State, whether an object is Private.
func (l *Ledger) IsPrivate(key pstore.Key) bool { return l.private.Has(key) }

// InSpill reports whether the spill has the object with a key.
func (l *Ledger) InSpill(key pstore.Key) bool {
	return l.changed.Has(key) || l.private.Has(key) || l.own.Has(key)
}

// Load reads the snapshot, with the spill laid over it.
func (l *Ledger) Load(key pstore.Key, obj *pstore.Object) error {
	if l.InSpill(key) {
		return l.spill.Load(key, obj)
	}
	return l.client.Load(key, obj)
}

// Changes yields the keys of the Changed objects, some of them twice.
func (l *Ledger) Changes(yield func(pstore.Key) bool) {
	for _, obj := range l.spaces.Dirty {
		if key := *obj.Key(); l.IsCommitted(key) && !yield(key) {
			return
		}
	}
	if l.changed.Len() > 0 {
		l.changed.All()(yield)
	}
}

// HasChanges reports whether any object is Changed.
func (l *Ledger) HasChanges() bool {
	return l.changed.Len() > 0 || slices.ContainsFunc(l.spaces.Dirty, func(obj object.Word) bool { return l.IsCommitted(*obj.Key()) })
}

// ChangedGroups returns the groups of the Changed objects.
func (l *Ledger) ChangedGroups() map[pstore.Group]bool {
	groups, last := maps.Clone(l.changedGroups), pstore.MaxGroup+1
	for _, obj := range l.spaces.Dirty {
		if key := *obj.Key(); key.Group() != last && l.IsCommitted(key) {
			last, groups[key.Group()] = key.Group(), true
		}
	}
	return groups
}

// Reads yields the keys of the Read and the Changed objects, some of them twice.
func (l *Ledger) Reads(yield func(pstore.Key) bool) {
	reads := &l.spaces.Reads
	for _, obj := range reads.Resident {
		if key := *obj.Key(); l.IsCommitted(key) && !yield(key) {
			return
		}
	}
	for key := range reads.Past.All() {
		if l.IsCommitted(key) && !yield(key) {
			return
		}
	}
	l.Changes(yield)
}

// HasReads reports whether any object is Read or Changed.
func (l *Ledger) HasReads() bool {
	for range l.Reads {
		return true
	}
	return false
}

// NoteRead makes an object Read, parts that could be merged and all.
func (l *Ledger) NoteRead(key pstore.Key) {
	l.spaces.Reads.Past.Add(key)
	l.spaces.Reads.Whole.Add(key)
}

// Begin makes every Read object Unread, for a new transaction. None may be Changed.
func (l *Ledger) Begin() {
	l.spaces.ForgetReads()
	l.heap.Turn++
	l.savepoints = savepoints{}
	l.ForgetAstray()
}

// Undo makes every Changed object Read, as the snapshot has it. It cannot fail.
func (l *Ledger) Undo() {
	l.Revert(l.Changes)
	l.savepoints = savepoints{}
}

// Revert has committed objects loaded again when they are next read, and so undoes any
// change to them. Those that were Changed are Read. It cannot fail.
func (l *Ledger) Revert(keys iter.Seq[pstore.Key]) {
	reverted := false
	for key := range keys {
		if reverted = true; l.changed.Has(key) {
			l.changed.Remove(key)
			l.spaces.Reads.Past.Add(key)
		}
		if obj := l.spaces.Keys.Find(key); obj != object.Nil {
			l.spaces.Hollow(obj)
		}
	}
	if !reverted {
		return
	}
	if l.heap.Epoch++; l.changed.Len() == 0 {
		l.forgetChanged()
	}
	l.spaces.Dirty = slices.DeleteFunc(l.spaces.Dirty, func(obj object.Word) bool { return obj.Header().Is(object.Clean) })
}

func (l *Ledger) forgetChanged() {
	l.changed = keyset.Set{}
	clear(l.changedGroups)
}

// Spill writes objects to the spill. Those with the keys in fresh become Private, and
// of those in written, the committed ones become Changed.
func (l *Ledger) Spill(changes pstore.Changes, fresh, written iter.Seq[pstore.Key]) {
	l.spill.Add(changes)
	for key := range fresh {
		l.private.Add(key)
		l.use(key)
	}
	for key := range written {
		if l.use(key); l.IsCommitted(key) {
			l.changed.Add(key)
			l.changedGroups[key.Group()] = true
		} else if !l.private.Has(key) {
			l.own.Add(key)
		}
	}
}

// Publish gives publish the spill's Own objects, with changes its Changed ones too, and
// the Private ones that they reach. If that returns, the store has them. It streams, so
// it needs no room in the heap.
func (l *Ledger) Publish(changes bool, publish func(pstore.Changes)) {
	roots := []iter.Seq[pstore.Key]{l.own.All()}
	if changes {
		roots = append(roots, l.changed.All())
	}
	reached := l.reach(roots...)
	publish(reached.Changes(l.spill, nil))
	if l.own = (keyset.Set{}); changes {
		l.forgetChanged()
		l.Begun = keyset.Set{}
	}
	for key := range reached.Keys.All() {
		l.private.Remove(key)
	}
}

// Disown notes that the store has come to have a Private descriptor.
func (l *Ledger) Disown(key pstore.Key) { l.private.Remove(key) }

// touched is told of the first write to an object, and of the next to a Watched one.
func (l *Ledger) touched(key pstore.Key) {
	l.noteForSavepoint(key)
	l.noteStray(key)
}

// watch has the next write to an object reported, if it is dirty and so would not be.
func (l *Ledger) watch(key pstore.Key) {
	if obj := l.spaces.Keys.Find(key); obj != object.Nil && !obj.Header().Is(object.Clean) {
		*obj.Header() |= object.Watched
	}
}
