package checkpoint

import (
	"context"
	"time"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// The program's locks and barriers are made of the store's flags and nothing else,
// so they work on any store, and a process that dies leaves no trace in them. Locks
// have the flags below firstBarrierFlag, and barriers the rest.
const firstBarrierFlag = pstore.MaxFlag/2 + 1

// raise reports whether this process now has a flag.
func (t *Transaction) raise(flag pstore.Flag) bool {
	ok, err := t.store.Raise(flag)
	fault.Check(err)
	return ok
}

// lower has no error to give: only a store that has lost all its flags can fail.
func (t *Transaction) lower(flag pstore.Flag) { _ = t.store.Lower(flag) }

// A span is so many consecutive flags.
type span struct {
	first pstore.Flag
	count int
}

// raised counts the flags of a span that other processes have.
func (t *Transaction) raised(s span) int {
	n, err := t.store.Raised(s.first, s.first+pstore.Flag(s.count-1))
	fault.Check(err)
	return n
}

// raiseAny raises one flag of a span, trying them in a circle from an index.
func (t *Transaction) raiseAny(s span, from int) (flag pstore.Flag, ok bool) {
	for i := 0; i < s.count && !ok; i++ {
		flag = s.first + pstore.Flag((from+i)%s.count)
		ok = t.raise(flag)
	}
	return flag, ok
}

// waitContext returns the context of a wait for flags. It ends with the program's,
// or after t.Wait if that is set, and its cause is then a fault that says what for.
func (t *Transaction) waitContext(format string, args ...any) (context.Context, context.CancelFunc) {
	if t.Wait <= 0 {
		return context.WithCancel(t.Context())
	}
	return context.WithTimeoutCause(t.Context(), t.Wait, fault.New(fault.Locked, format+", after the %v that --wait allows", append(args, t.Wait)...))
}

// poll calls done until it is true, or throws the cause of the end of ctx. Each
// pause is a fraction of the wait so far, which bounds the time that it can waste.
func (t *Transaction) poll(ctx context.Context, done func() bool) {
	const shortest, longest = 50 * time.Microsecond, 10 * time.Millisecond
	for start := time.Now(); !done(); {
		t.leaveTurn()
		if ctx.Err() != nil {
			fault.Throw(context.Cause(ctx))
		}
		time.Sleep(min(max(time.Since(start)/4, shortest), longest))
	}
}

// leaveTurn gives up the commit lock, if Attempt took it: whoever this process is
// about to wait for may need it.
func (t *Transaction) leaveTurn() {
	if t.Exclusive() {
		t.store.Unlock()
		t.contention.lockedAt = time.Time{}
	}
}

// refuseWaiting throws in a migration, which cannot give up the commit lock.
func (t *Transaction) refuseWaiting(procedure string) {
	if t.migration != nil {
		fault.Throwf(fault.Argument, "a migration cannot call %s: it keeps every other writer waiting until it ends", procedure)
	}
}

// catchUp moves to the newest state, after a wait. A transaction that is under way,
// as it is in transact or with changes, moves only if it could as well have begun
// there; otherwise its commit will be a conflict. It may collect.
func (t *Transaction) catchUp(inTransact bool) {
	switch {
	case t.torn:
	case inTransact || t.Outer != nil || t.Changed():
		t.advance(true)
	default:
		defer func(lost bool) { t.lost = lost }(t.lost)
		t.advance(false)
		t.begin()
	}
}
