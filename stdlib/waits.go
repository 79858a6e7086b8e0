package stdlib

import (
	"context"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/restraint"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// Heed starts a run, and release ends it. The end of ctx ends any wait for a file. That
// covers the output which is flushed once the machine has stopped. If such a wait
// costs output, every Flush of the run fails, so that a run is not saved without it.
func (l *Library) Heed(ctx context.Context) (release func()) {
	l.heeded = ctx
	l.mute(restraint.Of(ctx) != nil)
	return func() {
		l.mute(false)
		l.heeded, l.lostOutput = nil, nil
		l.withdrawOffers()
	}
}

func (l *Library) mute(muted bool) {
	for _, s := range [...]*stream.Stream{l.files.stdout, l.files.stderr} {
		if s.Muted {
			s.Discard()
		}
		s.Muted = muted
	}
}

// permit comes before an act outside the machine, and throws if the run is under restraint.
func (l *Library) permit(act string) {
	if l.heeded == nil {
		return
	} else if refuse := restraint.Of(l.heeded); refuse != nil {
		refuse(act)
	}
}

// waiting returns the context of a wait for a file.
func (l *Library) waiting() context.Context {
	if l.heeded != nil {
		return l.heeded
	}
	return l.Machine.Context()
}

// attach makes a stream heed the library's context and the heap's limit.
func (l *Library) attach(s *stream.Stream) *stream.Stream {
	s.Context, s.RequireRoom, s.Sending = l.waiting, l.heap.RequireRoom, l.settle
	s.Lost = func() {
		if l.heeded != nil {
			l.lostOutput = fault.New(fault.IO, "its output is incomplete, since nothing was reading %s", s.Name)
		}
	}
	return s
}

// throwIfStopped throws err if it is the end of the run, which no program may catch.
func (l *Library) throwIfStopped(err error) {
	if err != nil && err == context.Cause(l.waiting()) {
		fault.Throw(err)
	}
}
