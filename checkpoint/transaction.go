// Package checkpoint joins a memory heap to a store. It opens databases,
// commits the heap's changes and rolls them back, and spills them to a scratch
// file when they outgrow memory.
//
// An object is persistent once it has a key. A new object gets one when a
// commit or a spill finds it reachable from a persistent object, and joins that
// object's database: the key's group. So a commit costs what changed.
//
// Methods report failure with fault.Throw.
package checkpoint

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"slices"

	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/keyset"
	"github.com/pvm/pvm/internal/object"
	"github.com/pvm/pvm/pstore"
)

// A Backend supplies a transaction's storage, when it is first needed.
type Backend struct {
	// Open opens the store. If there is none it creates one, or without create
	// returns fs.ErrNotExist. The store must keep the keys in held alive.
	Open func(create bool, held iter.Seq[pstore.Key]) (pstore.Store, error)
	// Scratch returns an empty store that accepts any keys and need not last.
	Scratch func() (pstore.Store, error)
}

// A Transaction is one heap's view of a store. Each Commit and each Rollback
// starts it afresh.
type Transaction struct {
	// Written counts the objects committed, and Spilled those spilled.
	Written, Spilled int64

	heap      *heap.Heap
	collector *gc.Collector
	backend   Backend
	store     pstore.Store // nil until a database is opened
	locked    bool
	writable  map[pstore.Group]bool
	unrestricted bool // whether every group is writable
	spill     spill
	// stale is set if the snapshot moved while there were changes to the old one.
	stale bool
}

// New makes the backend's store the source of the heap's persistent objects.
func New(h *heap.Heap, collector *gc.Collector, backend Backend) *Transaction {
	t := &Transaction{heap: h, collector: collector, backend: backend, writable: map[pstore.Group]bool{}}
	h.Source = source{t}
	collector.Spill = t.spillChanges
	return t
}

// source is the store as the heap sees it: with the spill laid over it.
type source struct{ *Transaction }

func (s source) Load(key pstore.Key, obj *pstore.Object) error {
	if s.spill.has(key) {
		return s.spill.store.Load(key, obj)
	}
	return s.store.Load(key, obj)
}

// connect opens the store, and reports whether there is one.
func (t *Transaction) connect(create bool) bool {
	if t.store == nil {
		store, err := t.backend.Open(create, t.held)
		if !create && errors.Is(err, fs.ErrNotExist) {
			return false
		}
		fault.Check(err)
		t.store = store
	}
	return true
}

// held yields the keys that the store's collector must take as roots.
func (t *Transaction) held(yield func(pstore.Key) bool) {
	for key := range t.heap.Held() {
		if !yield(key) {
			return
		}
	}
	t.spill.held(yield)
}

// lock obtains the right to commit.
func (t *Transaction) lock() {
	if t.locked {
		return
	}
	fault.Check(t.store.Claim(0))
	t.refresh()
	t.locked = true
}

// refresh moves to the newest committed state.
func (t *Transaction) refresh() {
	update, err := t.store.Newer()
	fault.Check(err)
	if update == nil {
		return
	}
	fault.Check(update.Adopt())
	t.stale = t.Changed()
	t.heap.ForgetDescriptors()
	// Dropping what nothing holds is cheaper than reading it all again.
	t.collector.Compact()
	t.reload(func(obj object.Word) bool { return obj.Header().Is(object.Clean) })
}

// reload reloads the resident persistent objects that pass the test.
func (t *Transaction) reload(test func(object.Word) bool) {
	for _, obj := range slices.Collect(t.heap.Spaces.Keys.All()) {
		if test(obj) {
			t.heap.Reload(obj)
		}
	}
}

// Changed reports whether a committed object has been changed since.
func (t *Transaction) Changed() bool {
	return t.spill.changed.Len() > 0 || slices.ContainsFunc(t.heap.Spaces.Dirty, t.isCommitted)
}

// isCommitted reports whether the store has a version of a persistent object.
func (t *Transaction) isCommitted(obj object.Word) bool { return !t.spill.private.Has(*obj.Key()) }

// Commit makes the changes durable, all or none. It collects.
func (t *Transaction) Commit() {
	if !t.Changed() {
		return
	}
	if t.stale {
		fault.Throwf(fault.Conflict, "another process has committed since this one read what it changed; roll back and try again")
	}
	for _, obj := range t.heap.Spaces.Dirty {
		t.requireWritable(obj.Key().Group())
	}
	t.collector.Promote()
	if t.spill.store != nil {
		t.spillChanges()
		t.publishSpill()
		return
	}
	t.write(t.heap.Spaces.Dirty, func(b *batch) { t.publish(b.changes()) })
	t.heap.Spaces.Dirty = t.heap.Spaces.Dirty[:0]
}

func (t *Transaction) publish(changes pstore.Changes) {
	fault.Check(t.store.Lock(context.Background()))
	defer t.store.Unlock()
	update, err := t.store.Newer()
	fault.Check(err)
	if update != nil {
		defer update.Discard()
		if update.Collected() {
			fault.Throwf(fault.Conflict, "another process has collected the store")
		}
		fault.Check(update.Adopt())
	}
	fault.Check(t.store.Commit(changes))
	t.Written += changes.Count
}

// Rollback returns persistent objects to the newest committed state. Objects
// that were never committed keep theirs. It may collect.
func (t *Transaction) Rollback() {
	if t.store == nil {
		return
	}
	spaces := t.heap.Spaces
	if t.spill.changed.Len() > 0 {
		for obj := range spaces.Keys.All() {
			if t.spill.changed.Has(*obj.Key()) {
				t.heap.Touch(obj)
			}
		}
		t.spill.changed = keyset.Set{}
		t.heap.Epoch++
	}
	// Whatever is not reloaded stays dirty, also if a reload fails.
	defer t.dropClean()
	for _, obj := range spaces.Dirty {
		if t.isCommitted(obj) {
			t.heap.Reload(obj)
		}
	}
	t.dropClean()
	t.stale = false
	t.pruneSpill()
	if !t.locked {
		t.refresh()
	}
}

// dropClean takes the objects that are clean again off the dirty list.
func (t *Transaction) dropClean() {
	spaces := t.heap.Spaces
	spaces.Dirty = slices.DeleteFunc(spaces.Dirty, func(obj object.Word) bool { return obj.Header().Is(object.Clean) })
}

// Counters returns the store's counters, which are zero if it was never opened.
func (t *Transaction) Counters() pstore.Counters {
	if t.store == nil {
		return pstore.Counters{}
	}
	return t.store.Counters()
}

// Close closes the store, and so gives up what is not committed.
func (t *Transaction) Close() error {
	t.spill.close()
	if t.store == nil {
		return nil
	}
	return t.store.Close()
}
