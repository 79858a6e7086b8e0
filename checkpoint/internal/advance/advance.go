// Package advance validates a transaction, and moves it to a store's newest state.
// It reports failure with fault.Throw.
//
// Invariant: every committed object that the transaction has not changed shows the
// program the snapshot's state, whether or not it is resident. A move that fails or is
// refused leaves the snapshot where it was.
package advance

import (
	"bytes"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/access"
	"github.com/pvm/pvm/checkpoint/internal/client"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Mover moves one transaction.
type Mover struct {
	Heap      *heap.Heap
	Collector *gc.Collector
	Client    *client.Client
	Ledger    *ledger.Ledger
	Book      *access.Book
	Owners    *directory.Owners

	// Superseded is called, and must throw, if the saved run is no longer as this process left it.
	Superseded func()
	// Abandon is called for each Private copy of an object that has a layout.
	Abandon func(pstore.Key)
}

// IfValid moves if the transaction could as well have begun in the newest state, which is
// if nothing that it has read has changed. It reports whether it did. It may collect.
func (m *Mover) IfValid() bool { return m.move(true) }

// Regardless moves, and leaves the Changed objects as they are. What the transaction
// has read may no longer hold. It may collect.
func (m *Mover) Regardless() { m.move(false) }

// A plan is what a move has to do about the objects that differ in the newer state.
type plan struct {
	stale       []pstore.Key // those to load again
	merges      []merge
	descriptors []pstore.Key // the Private ones that the store has come to have
}

// A merge brings another process's change into a Changed object.
type merge struct {
	key   pstore.Key
	apply func(mine object.Word)
}

func (m *Mover) move(validate bool) bool {
	update, err := m.Client.Store.Newer()
	if fault.Check(err); update == nil {
		return true
	}
	defer update.Discard()
	m.Client.SawOthers()
	missing := m.Book.Missing(update)
	if slices.Contains(missing, record.RunGroup) {
		m.Superseded()
	}
	if validate && m.HasChanged(missing) {
		return false
	}
	p, valid := m.plan(update, validate)
	if valid {
		m.adopt(update, p, missing)
	}
	return valid
}

// HasChanged reports whether a Changed object belongs to any of the databases with the groups.
func (m *Mover) HasChanged(databases []pstore.Group) bool {
	if len(databases) > 0 {
		for group := range m.Ledger.ChangedGroups() {
			if slices.Contains(databases, m.Owners.Of(group)) {
				return true
			}
		}
	}
	return false
}

func (m *Mover) plan(update pstore.Update, validate bool) (p plan, valid bool) {
	for key, err := range update.Changed(m.Ledger.Known()) {
		fault.Check(err)
		vanished := update.Collected() && record.IsAbsent(update, key)
		switch state := m.Ledger.State(key); {
		case state == ledger.Private:
			if !vanished && key < pstore.ChosenKeys {
				m.requireSameDescriptor(update, key)
				p.descriptors = append(p.descriptors, key)
			}
		case state == ledger.Own:
			if !vanished {
				m.Superseded()
			}
		case state == ledger.Unread || !validate:
			// A change to what has vanished is undone, since no rollback could do that later.
			if vanished == (state == ledger.Changed) {
				p.stale = append(p.stale, key)
			}
		default:
			apply := m.merger(update, key)
			if apply == nil {
				return p, false
			} else if state == ledger.Changed {
				p.merges = append(p.merges, merge{key, apply})
			} else {
				p.stale = append(p.stale, key)
			}
		}
	}
	return p, true
}

// merger returns a function that brings another process's change into an object that has
// been read. It returns nil if the transaction may depend on what has changed.
func (m *Mover) merger(update pstore.Update, key pstore.Key) func(mine object.Word) {
	shape := m.shapesIn(m.Client).of(key)
	if shape.Merge == nil || m.Heap.Spaces.Reads.Whole.Has(key) || record.IsAbsent(update, key) {
		return nil
	}
	base, ok := m.Heap.Peek(m.Client, key)
	if theirs, alike := m.Heap.Peek(update, key); ok && alike {
		return shape.Merge(base, theirs, m.Heap.Spaces.Reads.Parts[key])
	}
	return nil
}

// adopt does all that can fail before it moves the snapshot.
func (m *Mover) adopt(update pstore.Update, p plan, missing []pstore.Group) {
	for _, merge := range p.merges {
		m.Ledger.Unprompted(func() { m.Heap.Touch(m.Heap.Fetch(merge.key, types.Void)) })
	}
	m.Ledger.Revert(slices.Values(p.stale))
	var copies []pstore.Key
	if update.Collected() {
		copies = m.keepVanished(update, missing)
	}
	fault.Check(update.Adopt())
	if update.Collected() {
		m.Heap.ForgetDescriptors()
		m.Owners.Forget()
		m.Book.Doubt()
	}
	for _, group := range missing {
		m.Book.Lose(group)
	}
	for _, key := range p.descriptors {
		m.Ledger.Disown(key)
	}
	// A merge may make strings, and a commit that has emptied the nursery needs it to stay so.
	m.Heap.Spaces.WithoutNursery(func() {
		for _, merge := range p.merges {
			m.Ledger.Unprompted(func() { merge.apply(m.Heap.Spaces.Keys.Find(merge.key)) })
		}
	})
	for _, key := range copies {
		m.Abandon(key)
	}
}

// requireSameDescriptor guards against the one case in which a key can change its
// meaning: two different descriptors with one hash, chosen by two processes that
// each found the key free.
func (m *Mover) requireSameDescriptor(update pstore.Update, key pstore.Key) {
	if !bytes.Equal(record.Copy(m.Ledger, key).Data, record.Copy(update, key).Data) {
		f := fault.New(fault.Conflict, "another process has stored a class or a procedure under key %d, which this one uses for another; run the program again", key)
		f.Fatal = true
		fault.Throw(f)
	}
}
