package stable

import (
	"cmp"
	"sync"
	"time"
)

// A client in a hurry, one that commits again as soon as it has committed, keeps
// the lock for a slice of time. Each commit then needs no system call but its
// write, and other writers sleep instead of each reading every commit as it comes.
// On a slow disk they gain more by sharing syncs, so there only a lone writer does so.
const (
	slice    = 50 * time.Millisecond
	hurry    = 500 * time.Microsecond // the longest pause between commits that counts as none
	fastSync = time.Millisecond
	// A client that has not used the lock between two ticks loses it.
	tick = 2 * time.Millisecond
)

// A pace is what a client knows of its own commits.
type pace struct {
	appended time.Time     // when the last ended, until the lock is next asked for
	hurried  bool          // whether that was soon
	sync     time.Duration // about the quickest of its recent syncs
}

func (p *pace) noteAsking() {
	p.hurried = p.hurried && p.appended.IsZero() || time.Since(p.appended) < hurry
	p.appended = time.Time{}
}

func (p *pace) noteAppend(start time.Time) {
	p.appended = time.Now()
	took := p.appended.Sub(start)
	p.sync = min(took, cmp.Or(p.sync+p.sync/16, took))
}

// A lingering is a client's hold on the lock between its uses of it.
type lingering struct {
	mu      sync.Mutex // shared with the timer
	timer   *time.Timer
	ticking bool
	holding bool
	used    bool // since the last tick
}

// mayLinger reports whether the client is to keep the lock that it has.
func (c *client) mayLinger() bool {
	return c.pace.hurried && (c.token != 0 || c.pace.sync < fastSync) && time.Since(c.passed) < slice
}

func (c *client) linger() {
	l := &c.lingering
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.timer == nil {
		l.timer = time.AfterFunc(tick, c.onTick)
	} else if !l.ticking {
		l.timer.Reset(tick)
	}
	l.ticking, l.holding, l.used = true, true, true
}

func (c *client) onTick() {
	l := &c.lingering
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.ticking = l.used; l.used {
		l.timer.Reset(tick)
	} else if l.holding {
		c.unlock(signed(writerStart))
		l.holding = false
	}
	l.used = false
}

// resumeTurn takes the lock up again, if the client has not let go of it.
func (c *client) resumeTurn() bool {
	l := &c.lingering
	l.mu.Lock()
	defer l.mu.Unlock()
	c.locked, l.holding = l.holding, false
	return c.locked
}
