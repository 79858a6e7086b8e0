package cli

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/pvm/pvm/cmd/internal/signals"
)

// grace is how long an interrupted program gets to stop, and say where it was.
const grace = time.Second

// A drainer is a program's Library.Drain, or nil.
type drainer func() (wait func())

// then returns a function that calls stop, once any requests that are in flight have been answered.
func (drain drainer) then(stop func()) func() {
	return func() {
		if drain != nil {
			if wait := drain(); wait != nil {
				go func() { wait(); stop() }()
				return
			}
		}
		stop()
	}
}

// interruptible returns a context that a request to end ends. The command then has as
// long as it needs to reach release, unless a second request comes.
func interruptible(drain drainer) (ctx context.Context, release func()) {
	ctx, cancel := context.WithCancelCause(context.Background())
	stop := signals.Catch(drain.then(func() { cancel(signals.ErrInterrupted) }), signals.Ending...)
	return ctx, func() {
		if stop(); signals.Caught() {
			dieAfter(grace)
		}
	}
}

// expendable returns a context that a request to end ends. The machine heeds that at
// once, unless it is waiting for the disk or a server. The process then dies anyway,
// which the store is made to survive.
func expendable(drain drainer) (ctx context.Context, release func()) {
	ctx, cancel := context.WithCancelCause(context.Background())
	releases := make(chan func(), 1)
	// Handling signals takes a thread, which is dearer than a short program.
	// Until then they end the process, as they do by default.
	watcher := time.AfterFunc(time.Millisecond, func() {
		releases <- signals.Catch(drain.then(func() {
			cancel(signals.ErrInterrupted)
			dieAfter(grace)
		}), signals.Ending...)
	})
	return ctx, func() {
		if !watcher.Stop() {
			(<-releases)()
		}
	}
}

// dieAfter limits the time for cleaning up after a signal has been caught.
func dieAfter(limit time.Duration) {
	time.AfterFunc(limit, func() {
		time.AfterFunc(grace/10, signals.DieIfCaught) // standard error may be a full pipe
		fmt.Fprintln(os.Stderr, "pvm:", signals.ErrInterrupted)
		signals.DieIfCaught()
	})
}
