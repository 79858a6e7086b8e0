package run

import (
	"errors"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// A Run is the saved run that a process is running. The methods that concern
// steps may be called on nil, for a program that is not durable.
type Run struct {
	Name   string
	Key    pstore.Key // of its header
	Header Header

	replay []Step // those of Header.Steps that a resumed program has yet to repeat
}

// A Step is the creating or dropping of a database since the run was saved. That
// takes effect at once, so a resumed program must not do it again.
type Step struct {
	Name    []byte
	Created bool
	Root    pstore.Key
}

// New returns the run that the store has with a header.
func New(name string, key pstore.Key, h Header) *Run {
	return &Run{name, key, h, slices.Clone(h.Steps)}
}

// Saved notes that a save has given the store a header.
func (r *Run) Saved(h Header) { *r = *New(r.Name, r.Key, h) }

// Unrepeated returns the steps that a resumed program has yet to repeat.
func (r *Run) Unrepeated() []Step { return slices.Clone(r.replay) }

// Take has publish make a step, together with the records that say it has been made.
func (r *Run) Take(s Step, publish func(...*pstore.Object)) {
	if r == nil {
		publish()
		return
	}
	noted := r.Header
	noted.Steps = append(slices.Clip(noted.Steps), s)
	publish(noted.Encode(r.Key))
	r.Header = noted
}

func (r *Run) next(name string) int {
	if r == nil {
		return -1
	}
	return slices.IndexFunc(r.replay, func(s Step) bool { return string(s.Name) == name })
}

// Foresees returns the next step that a resumed program has yet to repeat with a
// name. Until it does, it must find the database as it was before that step.
func (r *Run) Foresees(name string) (s Step, ok bool) {
	if i := r.next(name); i >= 0 {
		return r.replay[i], true
	}
	return s, false
}

// Repeats reports whether a resumed program is making a step again, and counts it as made.
func (r *Run) Repeats(name string, created bool) (s Step, ok bool) {
	i := r.next(name)
	if i < 0 || r.replay[i].Created != created {
		return s, false
	}
	s, r.replay = r.replay[i], slices.Delete(slices.Clone(r.replay), i, i+1)
	return s, true
}

// WillDrop reports whether a resumed program has yet to repeat dropping a database.
func (r *Run) WillDrop(root pstore.Key) bool {
	return r != nil && slices.ContainsFunc(r.replay, func(s Step) bool { return !s.Created && s.Root == root })
}

// AsForeseen returns the directory's entries as a resumed program must find them.
func (r *Run) AsForeseen(entries []directory.Entry) []directory.Entry {
	if r != nil {
		for _, s := range slices.Backward(r.replay) {
			name := string(s.Name)
			if entries = slices.DeleteFunc(entries, func(e directory.Entry) bool { return e.Name == name }); !s.Created {
				entries = append(entries, directory.Entry{Name: name, Root: s.Root})
			}
		}
	}
	return entries
}

// ClaimFree claims a group that no saved run has, for a new one. It needs the commit lock.
func ClaimFree(store pstore.Store) pstore.Group {
	taken := map[pstore.Group]bool{}
	for _, e := range directory.All(store) {
		taken[e.Claim()] = true
	}
	for group := directory.FirstRunLock; group <= pstore.MaxGroup; group++ {
		if taken[group] {
			continue
		}
		// A process keeps the claim of a finished run until it has exited.
		if err := store.Claim(group); !errors.Is(err, pstore.ErrLocked) {
			fault.Check(err)
			return group
		}
	}
	fault.Throwf(fault.Full, "the store has %d saved runs, which is its limit", directory.MaxRuns)
	return 0
}
