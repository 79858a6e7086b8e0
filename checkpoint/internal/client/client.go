// Package client is one process's connection to a store: it takes the commit lock,
// waits for other processes, and publishes. It reports failure with fault.Throw.
//
// Invariant: every wait ends with the program's context.
package client

import (
	"context"
	"errors"
	"time"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// A Client is a connection, which may not have been made yet.
type Client struct {
	// Store is nil until the store is opened.
	Store pstore.Store
	// Context returns the context that ends a wait.
	Context func() context.Context
	// Wait returns how long to wait for a claim, and if it is not zero, for a flag.
	Wait func() time.Duration

	contention
}

// Load loads from the snapshot.
func (c *Client) Load(key pstore.Key, obj *pstore.Object) error { return c.Store.Load(key, obj) }

// Newest calls look with the newest state, without moving there.
func (c *Client) Newest(look func(heap.Source)) {
	update, err := c.Store.Newer()
	if fault.Check(err); update == nil {
		look(c)
		return
	}
	defer update.Discard()
	look(update)
}

// Lock takes the commit lock, which Publish or Unlock gives up.
func (c *Client) Lock() {
	ctx := c.Context()
	err := c.Store.Lock(ctx)
	if err != nil && ctx.Err() != nil {
		fault.Throw(context.Cause(ctx))
	}
	fault.Check(err)
}

// Unlock gives up the commit lock, if the client has it.
func (c *Client) Unlock() { c.Store.Unlock() }

// ReadOnly reports whether the store cannot be written.
func (c *Client) ReadOnly() bool {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	defer c.Unlock()
	return errors.Is(c.Store.Lock(ended), pstore.ErrReadOnly)
}

// Publish commits changes. The caller has taken the lock and moved to the newest state.
// It throws only if nothing was committed.
func (c *Client) Publish(changes pstore.Changes) {
	fault.Check(c.Store.Lock(context.Background()))
	defer c.Unlock()
	update, err := c.Store.Newer()
	if fault.Check(err); update != nil {
		defer update.Discard()
		if update.Collected() {
			fault.Throwf(fault.Conflict, "another process has collected the store")
		}
		fault.Check(update.Adopt())
	}
	c.offerTook = 0
	c.commit(func() error { return c.Store.Commit(changes) })
}

// commit throws only if nothing was committed. The store may ask what is held once it has, and
// that throws if the spill cannot be read. The commit stands, and only the collection is put off.
func (c *Client) commit(do func() error) (committed bool) {
	var err error
	before := c.Store.Counters().Commits
	thrown := fault.Try(func() { err = do() })
	if committed = c.Store.Counters().Commits > before; thrown != nil && !committed {
		fault.Throw(thrown)
	}
	fault.Check(err)
	return committed
}

func (c *Client) offering() pstore.Offering {
	if wrapper, ok := c.Store.(interface{ Offering() pstore.Offering }); ok {
		return wrapper.Offering()
	}
	return nil
}

// MayOffer reports whether it is worth making an offer.
func (c *Client) MayOffer() bool { return c.unoffered == 0 && !c.Exclusive() && c.offering() != nil }

// Offer may follow MayOffer. It throws only if nothing was committed.
func (c *Client) Offer(o pstore.Offer) (verdict pstore.Verdict) {
	store, passed, began := c.offering(), o.Passed, time.Now()
	if store == nil { // moving to a newer state has changed that
		return pstore.Unfit
	}
	o.Passed = func(key pstore.Key) {
		c.SawOthers()
		passed(key)
	}
	if c.commit(func() (err error) { verdict, err = store.Offer(o); return err }) {
		verdict, c.offerTook = pstore.Taken, time.Since(began)
	}
	return verdict
}

// Await calls try until it is not refused as locked, for as long as Wait. It returns
// the last refusal, or nil.
func (c *Client) Await(try func() error) (refusal error) {
	const longestPause = 50 * time.Millisecond
	err := try()
	if err == nil {
		return nil
	}
	deadline := time.Now().Add(c.Wait())
	for pause := time.Millisecond; errors.Is(err, pstore.ErrLocked); pause = min(2*pause, longestPause) {
		if !time.Now().Before(deadline) {
			return err
		}
		c.LeaveTurn()
		c.sleep(min(pause, time.Until(deadline)))
		err = try()
	}
	fault.Check(err)
	return nil
}

func (c *Client) sleep(d time.Duration) {
	select {
	case <-time.After(d):
	case <-c.Context().Done():
		fault.Throw(context.Cause(c.Context()))
	}
}
