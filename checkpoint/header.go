package checkpoint

import (
	"encoding/json"
	"slices"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// A header is the root of a saved run. Its refs are nil (it has no class), the
// state, the manifest, and the root tables of its steps; its data is JSON.
type header struct {
	state    pstore.Key
	manifest pstore.Key // nil if the run was saved by a commit

	Opened     []savedOpening
	Steps      []step
	Torn, Lost bool
	Due        []pstore.Key `json:",omitempty"` // the objects that await a Layout
	Locked     []pstore.Key `json:",omitempty"` // and those that the program has locked
}

type savedOpening struct {
	Name []byte
	Root pstore.Key
	Mode Mode
}

// A step is the creating or dropping of a database since the run was saved. That
// takes effect at once, so a resumed program must not do it again.
type step struct {
	Name    []byte
	Created bool
	Root    pstore.Key
}

func (h header) encode(key pstore.Key) *pstore.Object {
	record := &pstore.Object{Key: key, Refs: []pstore.Key{0, h.state, h.manifest}}
	for _, s := range h.Steps {
		record.Refs = append(record.Refs, s.Root)
	}
	record.Data, _ = json.Marshal(h) // it holds only what JSON can
	return record
}

func (t *Transaction) readHeader(key pstore.Key) (h header) {
	record := loadIfPresent(t.store, key)
	if len(record.Refs) < 3 || json.Unmarshal(record.Data, &h) != nil {
		fault.Throwf(fault.Damaged, "the store is damaged: the header of a saved run, object %d, is malformed", key)
	}
	h.state, h.manifest = record.Refs[1], record.Refs[2]
	return h
}

// updateHeader puts the header that a save needs in the spill, unless the store
// has it already. Call headerSaved once the save has been published.
func (t *Transaction) updateHeader(manifest pstore.Key) {
	r := t.run
	if r.pending = r.header; !r.outdated && r.header.manifest == 0 && len(r.header.Steps) == 0 && slices.Equal(r.header.Locked, t.locked) {
		return
	}
	r.outdated, r.pending = true, header{state: r.header.state, manifest: manifest, Locked: slices.Clone(t.locked)}
	if manifest != 0 {
		r.pending.Torn, r.pending.Lost, r.pending.Steps = t.torn, t.lost, r.replay
		r.pending.Due = slices.Collect(t.layouts.due.All())
	}
	for group, o := range t.opened {
		if group != runGroup && o != orphaned {
			r.pending.Opened = append(r.pending.Opened, savedOpening{[]byte(o.name), o.root, o.mode})
		}
	}
	t.addRecords(r.pending.encode(r.key))
	t.spill.own.Add(r.key)
}

func (r *run) headerSaved() {
	r.header, r.replay, r.outdated = r.pending, slices.Clone(r.pending.Steps), false
}

// addRecords writes objects, in ascending order of key, to the spill's store.
func (t *Transaction) addRecords(records ...*pstore.Object) {
	b := &batch{Transaction: t}
	for _, record := range records {
		b.add(record)
	}
	t.addToSpill(b.changes())
}

// publishStep publishes a change to the directory, and in a durable run a note
// that it has been made.
func (t *Transaction) publishStep(b *batch, s step) {
	r := t.run
	if r == nil {
		t.publish(b.changes())
		return
	}
	noted := r.header
	noted.Steps = append(slices.Clip(noted.Steps), s)
	b.add(noted.encode(r.key))
	t.publish(b.changes())
	r.header = noted
}

// foresees returns the next step that a resumed program has yet to repeat with a
// name. Until it does, it must find the database as it was before that step. It
// may be called on nil.
func (r *run) foresees(name string) (s step, ok bool) {
	if r != nil {
		for _, s := range r.replay {
			if string(s.Name) == name {
				return s, true
			}
		}
	}
	return s, false
}

// repeats reports whether a resumed program is making a step again. It may be
// called on nil.
func (r *run) repeats(name string, created bool) (s step, ok bool) {
	if s, ok = r.foresees(name); !ok || s.Created != created {
		return s, false
	}
	i := slices.IndexFunc(r.replay, func(s step) bool { return string(s.Name) == name })
	r.replay = slices.Delete(r.replay, i, i+1)
	return s, true
}

// willDrop reports whether a resumed program has yet to repeat dropping a database.
func (r *run) willDrop(root pstore.Key) bool {
	return slices.ContainsFunc(r.replay, func(s step) bool { return !s.Created && s.Root == root })
}

// asForeseen returns the directory's entries as a resumed program must find them.
// It may be called on nil.
func (r *run) asForeseen(entries []database) []database {
	if r != nil {
		for _, s := range slices.Backward(r.replay) {
			name := string(s.Name)
			if entries = slices.DeleteFunc(entries, func(db database) bool { return db.name == name }); !s.Created {
				entries = append(entries, database{name: name, root: s.Root})
			}
		}
	}
	return entries
}
