package tasks

import (
	"time"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Any two processes that use one end of a stored channel would conflict, and an ordinary turn cannot
// be tried again. So a turn that uses one takes the commit lock first, and keeps it to its end. It
// takes one value at most, so that each is committed with its own effects.

// longestHold is how long such a turn may keep other processes from committing.
const longestHold = time.Second

// sharing is what the present turn has done with stored channels.
type sharing struct {
	hasTaken bool
	locked   time.Time // zero until it has tried to take the lock
	release  *time.Timer
}

func (s *Scheduler) isShared(obj word) bool {
	return obj != object.Nil && obj.StoredKey() != 0 && s.Transaction.IsShared(obj)
}

// Admit comes before each use of a channel. If it reports false the native must return at once, and
// will be called again.
func (s *Scheduler) Admit(channel word, takes bool) bool {
	switch shared := s.isShared(channel); {
	case shared && takes && s.sharing.hasTaken && !s.InTransact():
		s.yield()
		return false
	// What a request has done to any channel would outlast a conflict, and be done again.
	case shared || s.current.isRepeatable():
		return s.Hold()
	}
	return true
}

func (t *Task) isRepeatable() bool { return t.Stopped != nil && !t.waited }

// Hold is Admit for any object that other processes are likely to change.
func (s *Scheduler) Hold() bool {
	h := &s.sharing
	if !h.locked.IsZero() || s.InJob() || s.InTransact() {
		return true
	} else if h.release == nil {
		h.release = time.AfterFunc(longestHold, s.Machine.RequestAttention)
	}
	valid := s.Transaction.Hold()
	h.locked = time.Now()
	h.release.Reset(longestHold)
	if !valid && s.current.isRepeatable() {
		fault.Throwf(fault.Conflict, "another process has changed what this request read")
	}
	s.Again()
	return false
}

// Took follows the taking of a value from a channel. It may be called on nil.
func (s *Scheduler) Took(channel word) {
	if s != nil && s.isShared(channel) {
		s.sharing.hasTaken = true
	}
}

func (s *Scheduler) endLongHold() {
	if since := s.sharing.locked; !since.IsZero() && time.Since(since) >= longestHold && !s.InTransact() {
		s.Transaction.Release()
	}
}

// Again has the running task make its call again, before anything else runs. It is for a
// native that has collected, which must return at once.
func (s *Scheduler) Again() {
	t := s.current
	waited := t.waited
	s.suspend(t.why)
	t.waited, s.saving.midTurn = waited, true
	s.ready.pushFirst(t)
}
