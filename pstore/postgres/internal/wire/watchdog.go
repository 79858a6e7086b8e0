package wire

import (
	"context"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// Limits say how long to wait for a server that takes nothing and says nothing. Its host or
// a proxy may still answer for it, so TCP alone would wait for ever.
type Limits struct {
	Patience time.Duration
	// Context returns one whose end shortens that to a Grace.
	Context func() context.Context
}

const (
	// Grace lets a sound server finish, even after a wait for a lock.
	Grace = 600 * time.Millisecond
	// slowness is how many times the patience a slow statement gets.
	slowness = 120
	tick     = 100 * time.Millisecond
)

// A metered connection counts its reads and writes.
type metered struct {
	net.Conn
	moves *atomic.Int64
}

func (m metered) Read(p []byte) (int, error) {
	defer m.moves.Add(1)
	return m.Conn.Read(p)
}

func (m metered) Write(p []byte) (n int, err error) {
	const piece = 256 << 10
	for written := 0; n < len(p) && err == nil; n += written {
		written, err = m.Conn.Write(p[n:min(n+piece, len(p))])
		m.moves.Add(1)
	}
	return n, err
}

// A watchdog closes a connection on which a wait has made no progress. It counts
// ticks, so a client that has itself been suspended does not blame the server.
type watchdog struct {
	Limits
	raw   net.Conn
	moves atomic.Int64

	mu            sync.Mutex
	timer         *time.Timer
	ctx           context.Context // nil between waits
	seen          int64
	silent, limit time.Duration
	cause         error // once it has closed the connection
}

func (w *watchdog) begin(slow bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.ctx, w.silent, w.limit = w.Context(), 0, max(w.Patience, time.Second); slow {
		w.limit *= slowness
	}
	if w.timer == nil {
		w.timer = time.AfterFunc(tick, w.look)
	}
}

// end returns why the connection has been closed, if it has. The timer is left to run
// out, since waits come thousands to a second.
func (w *watchdog) end() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.ctx = nil
	return w.cause
}

func (w *watchdog) look() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.silent += tick; w.moves.Load() != w.seen {
		w.silent, w.seen = 0, w.moves.Load()
	}
	switch {
	case w.ctx == nil:
		w.timer = nil
		return
	case w.ctx.Err() != nil && w.silent >= Grace:
		w.cause = fmt.Errorf("the server was not answering: %w", Ended{context.Cause(w.ctx)})
	case w.silent >= w.limit:
		w.cause = fmt.Errorf("the server has not answered for %v", w.limit)
	default:
		w.timer.Reset(tick)
		return
	}
	w.raw.Close()
}

// Ended is the cause of a wait that was given up because the context had ended.
type Ended struct{ Cause error }

func (e Ended) Error() string { return e.Cause.Error() }
func (e Ended) Unwrap() error { return e.Cause }
