// Package meeting is how processes wait for each other: locks on objects, and barriers.
// Both are made of the store's flags and nothing else, so they work on any store, and
// a process that dies leaves no trace in them. Failure is reported with fault.Throw.
package meeting

import (
	"context"
	"sort"
	"time"

	"github.com/pvm/pvm/checkpoint/internal/client"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// The flags are shared out so.
const (
	firstLockFlag    pstore.Flag = 0
	firstHasFlag     pstore.Flag = 2 << 53
	firstWantsFlag   pstore.Flag = 3 << 53
	firstSeatFlag    pstore.Flag = 4 << 53
	firstWorkerFlag  pstore.Flag = 5 << 53
	firstBarrierFlag             = pstore.MaxFlag/2 + 1
)

// flags are those of a client's store.
type flags struct{ client *client.Client }

// raise reports whether this process now has a flag.
func (f flags) raise(flag pstore.Flag) bool {
	ok, err := f.client.Store.Raise(flag)
	fault.Check(err)
	return ok
}

// lower has no error to give: only a store that has lost all its flags can fail.
func (f flags) lower(flag pstore.Flag) { _ = f.client.Store.Lower(flag) }

// A span is so many consecutive flags.
type span struct {
	first pstore.Flag
	count int
}

// raised counts the flags of a span that other processes have.
func (f flags) raised(s span) int {
	n, err := f.client.Store.Raised(s.first, s.first+pstore.Flag(s.count-1))
	fault.Check(err)
	return n
}

// firstRaised returns the index in a span of the first flag that another process has.
func (f flags) firstRaised(s span) (index int, ok bool) {
	if f.raised(s) == 0 {
		return 0, false
	}
	index = sort.Search(s.count, func(i int) bool { return f.raised(span{s.first, i + 1}) > 0 })
	return index, index < s.count
}

// raiseAny raises one flag of a span, trying them in a circle from an index.
func (f flags) raiseAny(s span, from int) (flag pstore.Flag, ok bool) {
	for i := 0; i < s.count && !ok; i++ {
		flag = s.first + pstore.Flag((from+i)%s.count)
		ok = f.raise(flag)
	}
	return flag, ok
}

// waitContext returns the context of a wait for flags. It ends with the program's, or
// after the client's Wait if that is set, and its cause is then a fault that says what for.
func (f flags) waitContext(what string) (context.Context, context.CancelFunc) {
	ctx, wait := f.client.Context(), f.client.Wait()
	if wait <= 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeoutCause(ctx, wait, fault.New(fault.Locked, "%s, after the %v that --wait allows", what, wait))
}

// poll calls done until it is true, or throws the cause of the end of ctx. Each
// pause is a fraction of the wait so far, which bounds the time that it can waste.
func (f flags) poll(ctx context.Context, done func() bool) {
	const shortest, longest = 50 * time.Microsecond, 10 * time.Millisecond
	for start := time.Now(); !done(); {
		f.client.LeaveTurn()
		if ctx.Err() != nil {
			fault.Throw(context.Cause(ctx))
		}
		time.Sleep(min(max(time.Since(start)/4, shortest), longest))
	}
}
