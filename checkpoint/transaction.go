package checkpoint

import (
	"context"
	"errors"
	"io/fs"
	"iter"
	"time"

	"github.com/pvm/pvm/checkpoint/internal/access"
	"github.com/pvm/pvm/checkpoint/internal/advance"
	"github.com/pvm/pvm/checkpoint/internal/batch"
	"github.com/pvm/pvm/checkpoint/internal/client"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/meeting"
	"github.com/pvm/pvm/checkpoint/internal/spill"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/activity"
	"github.com/pvm/pvm/internal/fault"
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
	// RunNote is kept with each save of a durable run, and set by ResumeRun.
	RunNote string
	// Publishing, if set, is called just before something that a program asked for
	// becomes irrevocable: a Commit with changes, a Create as "write", a Drop or a change
	// of policy. If it throws, nothing is published and the changes stay in memory.
	Publishing func()
	// Published, if set, follows each Publishing that returns, and says whether the
	// store took the change.
	Published func(stands bool)
	// Outer, if set, is a transaction of the host's, which whatever programs do joins.
	// Commit and Rollback call its methods, and do nothing else.
	Outer interface {
		Commit()
		Rollback()
	}

	// Written counts the objects committed, Spilled those spilled, and Conflicts
	// the commits that failed for that reason.
	Written, Spilled, Conflicts int64

	phase    phase
	unspoilt phase // what a spoilt transaction would otherwise be

	heap      *heap.Heap
	collector *gc.Collector
	backend   Backend
	client    *client.Client
	ledger    *ledger.Ledger
	writer    *batch.Writer
	mover     *advance.Mover
	guard     *advance.Guard
	book      *access.Book
	owners    *directory.Owners
	locks     *meeting.Locks

	durable                 // zero unless the program is
	migration    *Migration // nil unless the program is one
	unrestricted bool       // whether every group is writable
	flow         flow
	openings     openings
}

// New makes the backend's store the source of the heap's persistent objects.
func New(h *heap.Heap, collector *gc.Collector, backend Backend) *Transaction {
	const mostSlack = 32 << 20
	t := &Transaction{Context: context.Background, heap: h, collector: collector, backend: backend}
	t.client = &client.Client{Context: func() context.Context { return t.Context() }, Wait: func() time.Duration { return t.Wait }}
	t.owners, t.locks = directory.NewOwners(t.client), meeting.NewLocks(t.client)
	t.book = access.New(t.client, t.owners)
	t.ledger = ledger.NewLedger(h, collector, t.client, spill.New(backend.Scratch, min(4*h.Spaces.Bound, mostSlack)))
	t.ledger.Renamed = t.locks.Rename
	t.writer = batch.NewWriter(h, t.ledger, t.owners, &t.Spilled)
	t.guard = &advance.Guard{Ledger: t.ledger, Book: t.book, Owners: t.owners, Flush: t.Flush}
	t.mover = &advance.Mover{
		Heap: h, Collector: collector, Client: t.client, Ledger: t.ledger, Book: t.book, Owners: t.owners,
		Superseded: t.superseded, Abandon: t.abandonLayout,
	}
	collector.Spill, collector.Streaming = t.spill, t.streaming
	h.Torn = t.Torn
	return t
}

// connect opens the store, and reports whether there is one.
func (t *Transaction) connect(create bool) bool {
	if !t.connected() {
		store, err := t.backend.Open(create, t.ledger.Needed)
		if !create && errors.Is(err, fs.ErrNotExist) {
			return false
		}
		fault.Check(err)
		t.client.Store = store
	}
	return true
}

func (t *Transaction) connected() bool { return t.client.Store != nil }

// Changed reports whether a committed object has been changed since.
func (t *Transaction) Changed() bool { return t.ledger.HasChanges() }

// begin starts a new transaction, which has read nothing. There must be no changes.
func (t *Transaction) begin() {
	t.phase = current
	t.ledger.Begin()
}

// validate moves to the newest state if the transaction could as well have begun there,
// and reports whether it did. It may collect.
func (t *Transaction) validate() bool { return !t.Torn() && t.mover.IfValid() }

// restart begins a new transaction in the newest state. There must be no changes. It may collect.
func (t *Transaction) restart() {
	t.begin()
	t.mover.Regardless()
}

// Commit makes the changes durable, all or none, and moves to the newest state.
// If another process has changed what this one has read, it rolls back and
// throws a conflict. It collects.
func (t *Transaction) Commit() {
	if t.Outer != nil {
		t.Outer.Commit()
		return
	} else if !t.connected() || t.migration != nil {
		return
	}
	defer t.heap.Spaces.Activity.Leave(t.heap.Spaces.Activity.Enter(activity.Committing))
	defer t.client.Unlock()
	changed := t.Changed()
	t.refuseByPhase(changed)
	databases := t.writableDatabases()
	t.guard.Check(databases)
	// What only reads has had one consistent state, so it stands whatever has happened since.
	mustHold := changed || t.client.Presumed()
	if changed && t.offer(databases) {
		t.client.Committed()
	} else if changed || t.run != nil {
		t.captureRun(true)
		t.collector.Promote()
		t.publishUnderLock(databases, mustHold)
		t.client.Committed()
	} else {
		t.client.Unlock()
		t.advanceToCommit(mustHold)
	}
	t.client.EndAttempt()
	t.begin()
	t.ledger.Tidy()
}

// publishUnderLock takes the lock, validates and publishes. A store that is cut off from its server
// loses the lock, and reports a conflict if anyone has committed meanwhile, so that is validated in turn.
func (t *Transaction) publishUnderLock(databases map[pstore.Group]string, mustHold bool) {
	const tries = 3
	for range tries {
		t.book.LockFor(func() map[pstore.Group]string { return databases })
		t.advanceToCommit(mustHold)
		if err := fault.Try(func() { t.irrevocably(t.publishChanges) }); err == nil {
			return
		} else if !fault.Is(err, fault.Conflict) {
			fault.Throw(err)
		}
		t.collector.Promote()
	}
	t.conflict()
}

// advanceToCommit moves to the newest state. What has been read still counts, since the
// transaction goes on if the commit fails.
func (t *Transaction) advanceToCommit(mustHold bool) {
	switch {
	case !mustHold && t.run == nil:
		t.mover.Regardless() // nothing can fail after this
	case t.validate():
	case mustHold:
		t.conflict()
	default:
		t.mover.Regardless()
		t.phase = overtaken
	}
}

// publishChanges commits the changes, and a durable run's state. It needs the lock, the
// newest state, and nothing alive in the nursery.
func (t *Transaction) publishChanges() {
	defer t.ledger.Pin()()
	saved := t.stageHeader(nil)
	if !t.ledger.HasSpill() {
		t.writer.WriteDirty(func(b *batch.Batch) {
			if t.ledger.Due.Len() > 0 {
				b.Spill()
			} else {
				t.publish(b.Changes())
			}
		})
	}
	if t.ledger.HasSpill() {
		t.writer.SpillDirty()
		t.ledger.Regroup(t.owners.IsPlaced)
		t.layOut()
		t.ledger.Publish(true, t.publish)
	}
	saved()
}

func (t *Transaction) publish(changes pstore.Changes) {
	t.client.Publish(changes)
	t.Written += changes.Count
}

// conflict rolls back and throws a conflict, even if the newest state is out of reach:
// any other fault would say that the changes are still in memory.
func (t *Transaction) conflict() {
	t.Conflicts++
	err := fault.Try(t.Rollback)
	t.phase = undone
	if f, ok := err.(*fault.Fault); err != nil && (!ok || f.Fatal) {
		fault.Throw(err)
	}
	fault.Throwf(fault.Conflict, "cannot commit: another process has changed what this one read, so its changes are undone; "+
		"try again, as transact does")
}

// Rollback returns persistent objects to the newest committed state. Objects
// that were never committed keep theirs. If it throws, the changes are undone even
// so. It may collect.
func (t *Transaction) Rollback() {
	if t.Outer != nil {
		t.Outer.Rollback()
		return
	} else if t.refuseRollback(); !t.connected() {
		return
	}
	t.client.Unlock()
	t.client.EndAttempt()
	t.undo(t.begin)
	t.ledger.Tidy()
	t.restart()
}

// undo undoes the changes and calls then, even if it throws.
func (t *Transaction) undo(then func()) {
	defer then()
	defer t.ledger.Undo()
	t.abandonLayouts()
}

// Counters returns the store's counters, which are zero if it was never opened.
func (t *Transaction) Counters() pstore.Counters {
	if !t.connected() {
		return pstore.Counters{}
	}
	return t.client.Store.Counters()
}

// ReadOnly reports whether the store is open and cannot be written.
func (t *Transaction) ReadOnly() bool { return t.connected() && t.client.ReadOnly() }

// Close closes the store, and so gives up what is not committed.
func (t *Transaction) Close() error {
	if t.ledger.Close(); !t.connected() {
		return nil
	}
	return t.client.Store.Close()
}
