// Package spill is the scratch file for uncommitted objects that a heap has had to let
// go of. It is not part of the real store, so nothing in it can show without a commit,
// and a crash leaves nothing to clean up. It reports failure with fault.Throw.
//
// Invariant: if its owner calls Trim whenever TrimIsDue, what has been written to the
// file is at most growth times twice what was live at the last Trim, and the slack.
package spill

import (
	"context"

	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// growth is how much the file grows between two looks for garbage. Each look reads all
// that is live, so a large transaction is read 4/3 times at most.
const growth = 4

// A Spill is a scratch file, which exists only while it is in use.
type Spill struct {
	open  func() (pstore.Store, error)
	slack int64
	store pstore.Store
	// written counts the bytes that the file has been given, and trimmed is the count after the last Trim.
	written, trimmed int64
	versions         int64 // of objects, that it has been given
}

// New returns an empty spill. open must give an empty store that accepts any keys.
func New(open func() (pstore.Store, error), slack int64) *Spill {
	return &Spill{open: open, slack: slack}
}

// InUse reports whether anything has been added since the spill was last cleared.
func (s *Spill) InUse() bool { return s.store != nil }

// Load loads an object that has been added.
func (s *Spill) Load(key pstore.Key, obj *pstore.Object) error { return s.store.Load(key, obj) }

// Add adds objects, or newer versions of them: all or none.
func (s *Spill) Add(changes pstore.Changes) {
	if s.store == nil {
		store, err := s.open()
		fault.Check(err)
		s.store = store
	}
	fault.Check(s.store.Lock(context.Background()))
	fault.Check(s.store.Commit(changes))
	s.written += changes.Bytes + changes.Count
	s.versions += changes.Count
}

// TrimIsDue reports whether the file has grown enough to be worth a look for garbage. It is told how
// many objects are known to be live, and has none if it has been given only those, once each.
func (s *Spill) TrimIsDue(live int) bool {
	return s.written > growth*s.trimmed+s.slack && s.versions > int64(live)
}

// Trim may drop all but the live objects. It does if they are the lesser part.
func (s *Spill) Trim(live *record.Selection) {
	if s.written > 2*(live.Bytes+int64(live.Keys.Len())) {
		s.Rewrite(live, nil)
	}
	s.trimmed = s.written
}

// Rewrite moves the live objects, renamed, to a new file. If it throws, nothing has changed.
func (s *Spill) Rewrite(live *record.Selection, r record.Renaming) {
	next := New(s.open, s.slack)
	defer next.Clear()
	next.Add(live.Changes(s, r))
	next.trimmed = next.written
	*s, *next = *next, *s
}

// Clear drops everything.
func (s *Spill) Clear() {
	if s.store != nil {
		_ = s.store.Close() // nothing in it is wanted
	}
	*s = *New(s.open, s.slack)
}
