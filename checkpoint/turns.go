package checkpoint

import (
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/turns"
	"github.com/pvm/pvm/pstore"
)

// Turns returns what a scheduler of tasks needs of the transaction.
func (t *Transaction) Turns() turns.Transaction { return byTurns{t} }

type byTurns struct{ *Transaction }

// isOwn is false where all the turns are parts of one transaction: the host's, or a migration.
func (t byTurns) isOwn() bool { return t.connected() && t.Outer == nil && t.migration == nil }

func (t byTurns) MustCommit() bool {
	// Changed looks through what a durable run has not saved, so that is kept short.
	const mostUnsaved = 1000
	return t.isOwn() && (len(t.heap.Spaces.Dirty) > mostUnsaved || t.Changed() || t.phase == doomed || t.phase == spoilt || t.Exclusive() || t.client.Presumed())
}

func (t byTurns) IsClean() bool { return t.isOwn() && t.phase == current && !t.Changed() }

func (t byTurns) Pass() {
	if t.isOwn() && (t.phase != current || t.ledger.HasReads()) {
		t.begin()
	}
}

func (t byTurns) Hold() (valid bool) {
	if !t.isOwn() {
		return true
	}
	defer func() {
		if !valid {
			t.Release()
		}
	}()
	t.client.TakeTurn()
	return t.validate()
}

func (t byTurns) Release() { t.client.LeaveTurn() }

func (t byTurns) IsMigration() bool { return t.migration != nil }

func (t byTurns) CatchUp() {
	if t.isOwn() && !t.MustCommit() {
		t.restart()
	}
}

func (t byTurns) HasNews(wake func()) bool {
	if wrapper, ok := t.client.Store.(interface{ Telling() pstore.Telling }); ok && wrapper.Telling() != nil {
		return wrapper.Telling().HasNews(wake)
	}
	return true
}

func (t byTurns) IsOvertaken() bool {
	t.client.LeaveTurn()
	return !t.validate()
}

func (t byTurns) HasChanged(obj object.Word) bool {
	update, err := t.client.Store.Newer()
	if update == nil || err != nil { // the commit will meet that too
		return false
	}
	defer update.Discard()
	var one keyset.Set
	one.Add(obj.StoredKey())
	for _, err := range update.Changed(&one) {
		return err == nil
	}
	return false
}

func (t byTurns) Version() int64 { return t.heap.Epoch + t.client.Sightings }

func (t byTurns) IsDurable() bool { return t.run != nil }

func (t byTurns) IsShared(obj object.Word) bool {
	key := obj.StoredKey()
	return t.isOwn() && t.isShared(key) && !IsWorkspace(t.book.NameOf(t.Owner(key.Group())))
}

func (t byTurns) Deferring() pstore.Deferring {
	if wrapper, ok := t.client.Store.(interface{ Deferring() pstore.Deferring }); ok {
		return wrapper.Deferring()
	}
	return nil
}

// Abandon rolls back an attempt that has failed. It reports whether the failure may be
// due to other processes, whatever the error was, so that another attempt is in order.
func (t byTurns) Abandon() (misled bool) {
	defer t.Rollback()
	return t.phase == doomed || t.client.Presumed() && !t.validate()
}
