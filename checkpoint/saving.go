package checkpoint

import (
	"cmp"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/access"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/checkpoint/internal/run"
	"github.com/pvm/pvm/internal/activity"
	"github.com/pvm/pvm/internal/fault"
)

// durable is what a transaction needs to save the run that it belongs to.
type durable struct {
	run *run.Run
	// capture brings the program's state in the heap up to date. returned says
	// that the program is in commit or checkpoint, and goes on after it.
	capture func(returned bool)
	// savedBook is the version of the book whose openings the stored header has.
	savedBook int
}

func (t *Transaction) becomeDurable(r *run.Run, capture func(returned bool)) {
	t.durable, t.ledger.Durable = durable{run: r, capture: capture}, true
	// As an opening, its entry is watched like a database's.
	t.book.Enter(access.Opening{Name: directory.RunPrefix + r.Name, Root: r.Key, Mode: access.Read})
}

// superseded stops a program whose saved state is no longer its own.
func (t *Transaction) superseded() {
	f := fault.New(fault.Conflict, "the saved run %q has been changed by a restore or a migration, or by a process that resumed it while this one was cut off; see pvm ps", t.run.Name)
	f.Fatal = true
	fault.Throw(f)
}

func (t *Transaction) captureRun(returned bool) {
	if t.run != nil {
		t.capture(returned)
	}
}

// Checkpoint saves a durable run, with its uncommitted changes, and publishes
// none of them. returned is as for the run's capture. It collects.
func (t *Transaction) Checkpoint(returned bool) {
	if t.run == nil {
		return
	}
	defer t.heap.Spaces.Activity.Leave(t.heap.Spaces.Activity.Enter(activity.Committing))
	t.capture(returned)
	t.Flush()
	t.client.Lock()
	defer t.client.Unlock()
	if !t.validate() {
		// The save must be of the newest state.
		if t.unspoilt = doomed; t.phase != spoilt {
			t.phase = doomed
		}
		t.mover.Regardless()
	}
	t.Flush() // moving may have merged changes into some objects
	t.ledger.Regroup(t.owners.IsPlaced)
	h := run.Header{
		Steps: t.run.Unrepeated(), Due: slices.Collect(t.ledger.Due.All()), Savepoint: int64(t.ledger.Now()),
		Torn: t.phase == doomed || t.phase == spoilt, Spoilt: t.phase == spoilt, Lost: t.phase == undone,
	}
	h.Manifest, h.Keeper = run.WriteManifest(t.ledger, t.client)
	saved := t.stageHeader(&h)
	t.ledger.Publish(false, t.publish)
	saved()
	t.ledger.Tidy()
}

// AmendRun gives the last save of a durable run the present RunNote, and changes nothing
// else that a program can see. So it does nothing if the transaction cannot move to the
// newest state, or holds the commit lock. It may collect.
func (t *Transaction) AmendRun() {
	if t.Exclusive() {
		return
	}
	t.client.Lock()
	defer t.client.Unlock()
	if t.validate() {
		h := t.run.Header
		h.Note = []byte(t.RunNote)
		t.publish(record.Changes(h.Encode(t.run.Key)))
		t.run.Header = h
	}
}

// stageHeader spills the header that a save needs, unless the store has it already.
// uncommitted has the transaction's part of it, and is nil for a commit. The caller
// must call saved once the save has been published.
func (t *Transaction) stageHeader(uncommitted *run.Header) (saved func()) {
	if t.run == nil {
		return func() {}
	}
	stored, h, version := t.run.Header, *cmp.Or(uncommitted, new(run.Header)), t.book.Version
	h.State, h.Locked, h.Note = stored.State, t.locks.Keys(), []byte(t.RunNote)
	isPlain := h.Manifest == 0 && stored.Manifest == 0 && len(stored.Steps) == 0 && string(stored.Note) == t.RunNote
	// The spill may have the header of a save that failed.
	if isPlain && version == t.savedBook && slices.Equal(stored.Locked, h.Locked) && !t.ledger.InSpill(t.run.Key) {
		return func() {}
	}
	for _, o := range t.book.Openings() {
		if o.Root != t.run.Key {
			h.Opened = append(h.Opened, run.Opening{Name: []byte(o.Name), Root: o.Root, Mode: string(o.Mode)})
		}
	}
	t.ledger.Restate(h.Encode(t.run.Key))
	return func() {
		t.run.Saved(h)
		t.savedBook = version
	}
}
