// Package checkpoint joins a memory heap to a store. It opens databases,
// commits the heap's changes and rolls them back, and spills them to a scratch
// file when they outgrow memory.
//
// An object is persistent once it has a key. A new object gets one when a
// commit or a spill finds it reachable from a persistent object, and joins that
// object's group, and so its database. So a commit costs what changed.
//
// Transactions are optimistic. Each reads a snapshot; to commit it takes a short
// lock, and fails if anything that it has had in memory has changed since.
//
// Methods report failure with fault.Throw.
package checkpoint

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"slices"
	"time"

	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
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
	// Context returns the context that ends a wait for another process.
	Context func() context.Context
	// Wait is how long to wait for a database that another process is writing.
	// If it is set, it also bounds the wait for an object's lock or at a barrier.
	Wait time.Duration
	// Layout lays out the objects whose shapes ask for it.
	Layout Layout
	// Publishing, if set, is called just before something that a program asked for
	// becomes irrevocable: a Commit with changes, a Create as "write", a Drop or a change
	// of policy. If it throws, nothing is published and the changes stay in memory.
	Publishing func()
	// Published, if set, follows each Publishing that returns, and says whether the
	// store took the change.
	Published func(stands bool)
	// Outer, if set, is a transaction of the host's that encloses whatever programs do.
	// Attempt, Commit and Rollback call its methods and do nothing else, and the end of
	// a wait keeps the read set, as it does in transact.
	Outer interface {
		Attempt(conflicts int)
		Commit()
		Rollback()
	}

	// Written counts the objects committed, Spilled those spilled, and Conflicts
	// the commits that failed for that reason.
	Written, Spilled, Conflicts int64

	heap      *heap.Heap
	collector *gc.Collector
	backend   Backend
	store     pstore.Store // nil until a database is opened
	spill     spill
	layouts   layouts
	run       *run       // nil unless the program is durable
	migration *Migration // nil unless the program is one

	opened       map[pstore.Group]*opening
	owners       map[pstore.Group]pstore.Group // what Owner has found
	unrestricted bool                          // whether every group is writable
	// lateClaims holds the groups that have been claimed since the snapshot was the newest state.
	lateClaims []pstore.Group
	// locked holds the objects that the program has locked, in the order of locking.
	locked []pstore.Key

	// dropped holds the keys of the objects that have left the heap since the
	// transaction began. With those still resident they are its read set.
	dropped keyset.Set
	// lost is set while the changes that a conflict undid have not been replaced.
	lost bool
	// torn is set while the heap may hold objects of an older snapshot. Nothing
	// can commit then.
	torn       bool
	contention contention
	flow       flow
}

// New makes the backend's store the source of the heap's persistent objects.
func New(h *heap.Heap, collector *gc.Collector, backend Backend) *Transaction {
	t := &Transaction{
		Context: context.Background, heap: h, collector: collector, backend: backend,
		opened: map[pstore.Group]*opening{}, owners: map[pstore.Group]pstore.Group{},
	}
	h.Source = source{t}
	collector.Spill, collector.Streaming = t.spillChanges, t.streaming
	collector.Dropped = func(key pstore.Key) { t.dropped.Add(key) }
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
	for _, keys := range [...]iter.Seq[pstore.Key]{t.heap.Descriptors(), t.collector.Held()} {
		for key := range keys {
			if !yield(key) {
				return
			}
		}
	}
	t.spill.held(yield)
}

// Changed reports whether a committed object has been changed since.
func (t *Transaction) Changed() bool {
	return t.spill.changed.Len() > 0 || slices.ContainsFunc(t.heap.Spaces.Dirty, t.isChange)
}

// isChange reports whether writing to a persistent object is a change that a
// commit publishes and a rollback undoes: it is committed, and in a database.
func (t *Transaction) isChange(obj object.Word) bool {
	return !t.spill.private.Has(*obj.Key()) && (t.run == nil || !isRunKey(*obj.Key()))
}

// Commit makes the changes durable, all or none, and moves to the newest state.
// If another process has changed what this one has read, it rolls back and
// throws a conflict. It collects.
func (t *Transaction) Commit() {
	if t.Outer != nil {
		t.Outer.Commit()
		return
	}
	if t.store == nil || t.migration != nil {
		return
	}
	defer t.store.Unlock()
	changed := t.Changed()
	switch {
	case t.lost && !changed:
		fault.Throwf(fault.Conflict, "cannot commit: a conflict has undone the changes; roll back and make them again")
	case t.torn:
		t.conflict()
	case changed || t.run != nil:
		groups := t.changedGroups()
		if t.run != nil {
			t.run.capture(true)
		}
		t.collector.Promote()
		if t.lockFor(groups); !t.advanceKeeping(changed || t.contention.presumed, true) {
			t.conflict()
		}
		// A store that is cut off from its server loses the lock too.
		if err := fault.Try(func() { t.irrevocably(t.commitChanges) }); fault.Is(err, fault.Conflict) {
			t.conflict()
		} else if err != nil {
			fault.Throw(err)
		}
		t.contention.published = time.Now()
	default:
		if t.store.Unlock(); !t.advanceKeeping(t.contention.presumed, true) {
			t.conflict()
		}
	}
	t.begin()
}

// conflict rolls back and throws a conflict, even if the rollback fails part way:
// any other fault would say that the changes are still in memory.
func (t *Transaction) conflict() {
	t.Conflicts++
	err := fault.Try(t.Rollback)
	t.lost = true
	if f, ok := err.(*fault.Fault); err != nil && (!ok || f.Fatal) {
		fault.Throw(err)
	}
	fault.Throwf(fault.Conflict, "cannot commit: another process has changed what this one read, so its changes are undone; "+
		"try again, as transact does")
}

func (t *Transaction) commitChanges() {
	if t.run != nil {
		t.updateHeader(0)
	}
	if t.spill.store == nil {
		t.write(true, func(b *batch) {
			if t.layouts.due.Len() > 0 {
				t.spillBatch(b)
			} else {
				t.publish(b.changes())
			}
		})
	}
	if t.spill.store != nil {
		t.spillChanges()
		t.layOut()
		t.publishSpill(&t.spill.changed, &t.spill.own)
		t.layouts.begun = keyset.Set{}
	}
	if t.run != nil {
		t.run.headerSaved()
	}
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
	// The store may range over held once it has committed, and that throws if the spill
	// cannot be read. The commit stands, and only the collection is put off.
	before := t.store.Counters().Commits
	if thrown := fault.Try(func() { err = t.store.Commit(changes) }); thrown != nil && t.store.Counters().Commits == before {
		fault.Throw(thrown)
	}
	fault.Check(err)
	t.Written += changes.Count
}

// Rollback returns persistent objects to the newest committed state. Objects
// that were never committed keep theirs. It may collect.
func (t *Transaction) Rollback() {
	if t.Outer != nil {
		t.Outer.Rollback()
		return
	}
	if t.refuseRollback(); t.store == nil {
		return
	}
	t.store.Unlock()
	t.abandonLayouts(&t.layouts.begun)
	spaces := t.heap.Spaces
	if t.spill.changed.Len() > 0 {
		for key, obj := range spaces.Keys.Entries() {
			if t.spill.changed.Has(key) {
				t.heap.Touch(obj)
			}
		}
		t.spill.changed = keyset.Set{}
		t.heap.Epoch++
	}
	undo := func() { t.reload(slices.Clone(spaces.Dirty)) }
	if err := fault.Try(undo); fault.Is(err, fault.Conflict) {
		// A store that was cut off from its server may have lost the snapshot.
		t.advance(false)
		undo()
	} else if err != nil {
		fault.Throw(err)
	}
	t.torn = false
	t.pruneSpill()
	t.advance(false)
	t.begin()
}

// reload gives those of the objects that are committed the snapshot's state. If
// that fails, the rest stay dirty, and nothing can commit before a rollback.
func (t *Transaction) reload(objects []object.Word) {
	for _, obj := range objects {
		t.heap.Touch(obj)
	}
	defer t.dropClean()
	torn := t.torn
	t.torn = true
	for _, obj := range objects {
		if t.isChange(obj) {
			t.heap.Reload(obj)
		}
	}
	t.torn = torn
}

// begin starts a new transaction, with as small a read set as is worth making.
func (t *Transaction) begin() {
	t.contention.shed(t.collector)
	t.dropped, t.lost, t.contention.presumed = keyset.Set{}, false, false
	t.heap.Turn++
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
