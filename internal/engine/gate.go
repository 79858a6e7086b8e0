package engine

import (
	"context"
	"sync"
	"time"

	"github.com/pvm/pvm/internal/fault"
)

// grace is how long work that has committed may go on after its context ends.
const grace = time.Second

// CommitsStand ends the message of work that failed after it had committed.
const CommitsStand = "what was committed before this stands, and only the changes since are undone"

// A Gate settles the race between the end of a caller's context and the first commit
// of some work. If the context wins, the work stops and cannot commit. If the commit
// wins, the work has a grace in which to finish.
//
// The Gate is the context that the work heeds, in place of the caller's.
type Gate struct {
	context.Context
	caller context.Context
	stop   context.CancelCauseFunc
	detach func()

	mu         sync.Mutex
	publishing bool // a commit is past the point where it could be stopped
	committed  bool
	timer      *time.Timer // of the grace, once that has begun
}

// Guard puts the engine's commits, and its waits for other processes, behind a gate
// until that is closed.
func (e *Engine) Guard(ctx context.Context) *Gate {
	g, t := &Gate{caller: ctx}, e.Transaction
	g.Context, g.stop = context.WithCancelCause(context.WithoutCancel(ctx))
	unwatch, outer := context.AfterFunc(ctx, g.heedCaller), t.Context
	t.Context, t.Publishing, t.Published = func() context.Context { return g }, g.enter, g.leave
	g.detach = func() {
		unwatch()
		t.Context, t.Publishing, t.Published = outer, nil, nil
	}
	return g
}

// Close ends the work.
func (g *Gate) Close() {
	g.detach()
	g.stop(nil)
}

// Err does not lag behind the caller's context, whose end may be what made a read fail.
func (g *Gate) Err() error {
	g.heedCaller()
	return g.Context.Err()
}

// Committed reports whether the work has published anything.
func (g *Gate) Committed() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.committed
}

// heedCaller stops the work, or begins its grace, if the caller's context has ended.
func (g *Gate) heedCaller() {
	if g.caller.Err() == nil {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.committed && g.timer == nil:
		g.timer = time.AfterFunc(grace, g.interrupt)
	case !g.committed && !g.publishing:
		g.interrupt()
	}
}

func (g *Gate) interrupt() { g.stop(context.Cause(g.caller)) }

// enter lets a commit through, or throws the cause of the interruption.
func (g *Gate) enter() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if !g.committed && g.caller.Err() != nil {
		g.interrupt()
	}
	if g.Context.Err() != nil {
		fault.Throw(context.Cause(g.Context))
	}
	g.publishing = true
}

func (g *Gate) leave(stands bool) {
	g.mu.Lock()
	g.publishing, g.committed = false, g.committed || stands
	g.mu.Unlock()
	g.heedCaller()
}
