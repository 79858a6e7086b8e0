package checkpoint

import (
	"cmp"
	"errors"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/access"
	"github.com/pvm/pvm/checkpoint/internal/batch"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/checkpoint/internal/run"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A saved run is a hidden entry of the directory. Its root is a header, which
// leads to the program's state: ordinary objects, which every commit brings up
// to date along with the changes that it publishes.
//
// No rollback touches the objects that only a run reaches, so a program behaves the
// same whether or not it is durable. One that a database comes to reach gets a new
// key, in that database.

// A Run describes a saved run.
type Run struct {
	Name    string
	Root    pstore.Key // its header, which reaches all that it holds
	State   pstore.Key // the object that StartRun was given
	Running bool
	// Uncommitted says that it was last saved by Checkpoint and not by Commit.
	Uncommitted bool
	// Note is the RunNote that it was saved with.
	Note string
}

// Runs returns the saved runs, in order of name.
func (t *Transaction) Runs() (list []Run) {
	if !t.connect(false) {
		return nil
	}
	for _, e := range directory.All(t.client) {
		if e.IsRun() {
			h := run.ReadHeader(t.client, e.Root)
			running := errors.Is(t.client.Store.Claimed(e.Claim()), pstore.ErrLocked)
			list = append(list, Run{e.Name[len(directory.RunPrefix):], e.Root, h.State, running, h.Manifest != 0, string(h.Note)})
		}
	}
	slices.SortFunc(list, func(a, b Run) int { return cmp.Compare(a.Name, b.Name) })
	return list
}

// StartRun saves a new run, and makes every later commit save it too. capture
// must keep up to date the object that *state points to. It collects.
func (t *Transaction) StartRun(name string, state *object.Word, capture func(returned bool)) {
	if name == "" || len(name) > directory.MaxName {
		fault.Throwf(fault.Argument, "a run's name must have from 1 to %d bytes", directory.MaxName)
	}
	t.connect(true)
	t.lockNewest()
	defer t.client.Unlock()
	if _, exists := directory.Find(t.client, directory.RunPrefix+name); exists {
		fault.Throwf(fault.Exists, "there is already a saved run %.80q; go on with it by pvm resume, or discard it by pvm kill", name)
	}
	entry := directory.RunEntry(name, run.ClaimFree(t.client.Store), t.ledger.NewKey(record.RunGroup))
	capture(false)
	t.collector.Promote()
	h := run.Header{Note: []byte(t.RunNote)}
	t.writer.Write(func(b *batch.Batch) {
		h.State = b.AddNew(*state, record.RunGroup)
		b.Add(append(directory.Add(t.client, entry), h.Encode(entry.Root))...)
		t.publish(b.Changes())
	})
	t.becomeDurable(run.New(name, entry.Root, h), capture)
}

// claimRun makes this process the only one with a saved run, and returns the key of
// its header in the newest state.
func (t *Transaction) claimRun(name string) pstore.Key {
	if t.connect(false) {
		t.lockNewest()
		defer t.client.Unlock()
		if entry, ok := directory.Find(t.client, directory.RunPrefix+name); ok {
			err := t.client.Store.Claim(entry.Claim())
			if errors.Is(err, pstore.ErrLocked) {
				fault.Throwf(fault.Locked, "%s", access.RunningBy(name, err))
			}
			fault.Check(err)
			return entry.Root
		}
	}
	fault.Throwf(fault.NoDatabase, "there is no saved run %.80q; pvm ps lists them", name)
	return 0
}

// ResumeRun takes over a saved run, with its databases, its locks and its uncommitted
// changes, and returns the key of its state. The heap must hold no persistent
// object yet.
func (t *Transaction) ResumeRun(name string, capture func(returned bool)) pstore.Key {
	key := t.claimRun(name)
	h := run.ReadHeader(t.client, key)
	t.becomeDurable(run.New(name, key, h), capture)
	t.RunNote = string(h.Note)
	for _, o := range h.Opened {
		t.book.Open(access.Opening{Name: string(o.Name), Root: o.Root, Mode: access.Mode(o.Mode)})
	}
	for _, key := range h.Locked {
		t.locks.Lock(key)
	}
	t.mover.Regardless()
	for _, key := range h.Due {
		t.ledger.Due.Add(key)
	}
	valid := run.ApplyManifest(t.ledger, t.client, h.Manifest)
	t.ledger.Resume(ledger.Savepoint(h.Savepoint))
	switch lost := t.closeUnlisted(); {
	case h.Spoilt:
		t.phase, t.unspoilt = spoilt, doomed // the header does not say that it is only spoilt
	case h.Torn || !valid || t.mover.HasChanged(lost):
		t.phase = doomed
	case h.Lost:
		t.phase = undone
	}
	return h.State
}

// closeUnlisted closes those of a resumed run's databases that have been dropped, and
// returns the groups of those that others have dropped.
func (t *Transaction) closeUnlisted() (lost []pstore.Group) {
	for _, o := range t.book.Openings() {
		switch group := o.Root.Group(); {
		case directory.Lists(t.client, o.Name, o.Root):
		case t.run.WillDrop(o.Root):
			t.book.Free(group)
		default:
			t.book.Lose(group)
			lost = append(lost, group)
		}
	}
	return lost
}

// KillRun discards a saved run that no process is running.
func (t *Transaction) KillRun(name string) {
	t.claimRun(name)
	t.removeRun(name)
}

// FinishRun discards the transaction's own saved run, and publishes nothing else.
func (t *Transaction) FinishRun() { t.removeRun(t.run.Name) }

func (t *Transaction) removeRun(name string) {
	t.client.Lock()
	defer t.client.Unlock()
	t.mover.Regardless()
	if _, exists := directory.Find(t.client, directory.RunPrefix+name); exists {
		t.publish(record.Changes(directory.Remove(t.client, directory.RunPrefix+name)))
	}
}
