package client

import (
	"math/rand/v2"
	"time"
)

// contention is what a process has learnt of the others that use the store.
type contention struct {
	// Sightings counts the times that another's commit has been seen.
	Sightings int64
	// watchful counts down the transactions since another's commit was seen.
	watchful int
	// locking counts down those that take the lock from their start.
	locking  int
	lockedAt time.Time

	presumed  bool
	committed time.Time
	// offerTook is how long the last commit took, if that was an offer.
	offerTook time.Duration
	// unoffered counts down the commits that take the lock, since offers have failed.
	unoffered int
}

const (
	// patience is how many conflicts a transaction takes before it holds the lock
	// from its start, so that it cannot have another.
	patience = 5
	// memory is how many transactions an impression of the others lasts for.
	memory = 64
	// brief is the longest that a transaction may hold the lock, unless it has to.
	brief  = 5 * time.Millisecond
	moment = 200 * time.Microsecond
)

// SawOthers notes that another process has committed.
func (c *Client) SawOthers() { c.watchful, c.Sightings = memory, c.Sightings+1 }

// Committed notes that this one has.
func (c *Client) Committed() { c.committed, c.unoffered = time.Now(), max(c.unoffered-1, 0) }

// OffersFail notes that others keep changing objects that this process reads, though not so as to conflict.
func (c *Client) OffersFail() { c.unoffered = memory / 4 }

// BeginAttempt readies an attempt at a transaction that has met so many conflicts.
// It backs off; and when that has not helped it takes the lock, so that no
// transaction starves.
func (c *Client) BeginAttempt(conflicts int) {
	c.presumed = false
	switch {
	case conflicts >= patience:
		// Where one brief transaction needed the lock, the next will too.
		c.locking = memory
		fallthrough
	case c.locking > 0:
		c.locking--
		c.TakeTurn()
	case conflicts > 0:
		c.sleep(rand.N(100 * time.Microsecond << conflicts))
	default:
		// On a server, looking for news costs as much as an offer, and the news is as old as the wait for it.
		since := time.Since(c.committed)
		c.presumed = c.watchful == 0 && since < moment || since < min(c.offerTook/2, brief)
	}
}

// EndAttempt is for the end of every transaction.
func (c *Client) EndAttempt() {
	if c.Exclusive() && time.Since(c.lockedAt) > brief {
		c.locking = 0
	}
	if c.lockedAt, c.presumed = (time.Time{}), false; c.watchful > 0 && c.locking == 0 {
		c.watchful--
	}
}

// Presumed reports whether the attempt takes the process's own commit, of a moment
// before, for the newest state. It must then be validated even if it only reads.
func (c *Client) Presumed() bool { return c.presumed }

// Exclusive reports whether the attempt has had the lock from its start.
func (c *Client) Exclusive() bool { return !c.lockedAt.IsZero() }

// TakeTurn takes the lock for the rest of the transaction.
func (c *Client) TakeTurn() {
	c.Lock()
	c.lockedAt = time.Now()
}

// LeaveTurn gives up the lock, if TakeTurn took it: whoever this process is about
// to wait for may need it.
func (c *Client) LeaveTurn() {
	if c.Exclusive() {
		c.Unlock()
		c.lockedAt = time.Time{}
	}
}
