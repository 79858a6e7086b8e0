package stdlib

import (
	"context"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/stdlib/internal/stream"
	"github.com/pvm/pvm/stdlib/internal/tasks"
)

// settle comes before anything leaves the process, and waits for the commits that it follows to be durable.
func (l *Library) settle() { l.tasks.Settle() }

// outside has Go do some work that may take long. Meanwhile other tasks run, if there are any, and
// then the native must return the result at once: it is called again when the work is done.
func (l *Library) outside(prepare func() tasks.Work) word {
	if l.tasks != nil {
		result, _ := l.tasks.Outside(prepare)
		return result
	}
	work, ctx := prepare(), l.Machine.Context()
	l.files.stdout.Flush()
	finish := work(ctx)
	if ctx.Err() != nil {
		fault.Throw(context.Cause(ctx))
	}
	return finish()
}

// readable returns the stream of a file, and first lets other tasks run while it lacks what a read
// needs. If it returns nil the native must return at once.
func (l *Library) readable(open func() *stream.Stream, need stream.Need) *stream.Stream {
	for l.tasks != nil {
		var wait func(context.Context)
		if !l.tasks.IsBack() {
			if wait = open().Awaited(need); wait == nil {
				break
			}
		}
		if _, done := l.tasks.Outside(func() tasks.Work {
			return func(ctx context.Context) func() word {
				wait(ctx)
				return func() word { return 0 }
			}
		}); !done {
			return nil
		}
	}
	return open()
}

// A quota lets only so much work of one kind go on at once, so that many tasks do not use up the
// system's descriptors or processes. The rest waits its turn.
type quota chan struct{}

const mostAtOnce = 128

func (q *quota) limited(work tasks.Work) tasks.Work {
	if *q == nil {
		*q = make(quota, mostAtOnce)
	}
	places := *q
	return func(ctx context.Context) func() word {
		select {
		case places <- struct{}{}:
			defer func() { <-places }()
		case <-ctx.Done():
		}
		return work(ctx)
	}
}
