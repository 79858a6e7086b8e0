package whole

import (
	"maps"
	"slices"
)

// begin starts the client's next transaction in the newest state.
func (w *world) begin(c *client, doubts map[id]bool) {
	maps.DeleteFunc(c.now.own, func(i id, _ *thing) bool { return c.now.isCommitted(i) })
	written := c.now.written
	c.now.base, c.now.written, c.deeds, c.torn, c.migrated = w.state, map[id]bool{}, nil, false, false
	c.start, c.footprint = c.now.clone(), w.newFootprint()
	w.dropDoubtful(c, doubts, written)
}

// rollBack rolls a client back. spoilt may name more things that are in doubt.
func (w *world) rollBack(c *client, spoilt map[id]bool) {
	for fuse := w.fuse(4); w.tell(c, order{name: "rollback"}, fuse) != ""; fuse = 0 {
		if fuse == 0 {
			w.t.Fatal("a rollback failed")
		}
	}
	w.tally["rollback"]++
	doubts := w.doubts(c, w.state)
	for i := range c.now.written {
		if committed := c.now.isCommitted(i); spoilt[i] || committed && w.mayVanish(i) || !committed && c.exposed[i] {
			doubts[i] = true
		}
	}
	w.begin(c, doubts)
}

// save has the client commit or checkpoint, and reports whether that succeeded.
// If not, its transaction either goes on or has been rolled back.
func (w *world) save(c *client, how string) bool {
	if w.mayRevive(c) {
		w.rollBack(c, nil)
		return false
	}
	answer := w.tell(c, order{name: how}, w.fuse(3))
	if answer == "!flaky" {
		// It may have moved to the newest state, or be part of the way there.
		if c.now.base == w.state && !c.torn && !c.engine.Transaction.Torn() && w.chance(2) {
			return false
		} else if !w.chance(3) {
			answer = w.tell(c, order{name: how}, 0)
		}
	}
	if answer != "" {
		w.rollBack(c, nil)
		return false
	}
	w.noteWrite(c, how)
	return true
}

func (w *world) commit(c *client) {
	if w.save(c, "commit") {
		w.committed(c)
	}
}

// transact has a client that has done nothing yet make one change, by transact.
func (w *world) transact(c *client) {
	o := order{name: "transact"}
	w.same(o.name, w.tell(c, o, 0), c.now.obey(o))
	c.deeds = append(c.deeds, deed{o, ""})
	w.noteWrite(c, o.name)
	w.committed(c)
}

// place has a client that is in the newest state make an extent in a group of its own.
func (w *world) place(c *client) {
	o := order{name: "placed", a: w.random.IntN(firstFreeHand), b: firstFreeHand + w.random.IntN(freeHands), fresh: w.fresh}
	w.fresh++
	c.exposed[o.fresh] = c.durable
	w.same(o.name, w.tell(c, o, 0), c.now.obey(o))
	c.deeds = append(c.deeds, deed{o, ""})
	w.noteWrite(c, o.name)
}

func (w *world) noteWrite(c *client, how string) {
	w.tally[how]++
	if w.noteCollection(); !c.durable {
		return
	}
	var stored []id
	for i := range c.now.own {
		if c.exposed[i] || c.now.isCommitted(i) {
			stored = append(stored, i)
		}
	}
	maps.Copy(c.exposed, reach(func(i id) *thing { return c.now.own[i] }, stored...))
}

// committed publishes what the client's transaction has done.
func (w *world) committed(c *client) {
	if c.torn {
		w.t.Fatal("a transaction that was doomed has committed")
	}
	before, changes := w.state, w.changes(c)
	if changes {
		replayed := w.replay(c)
		c.now.own, c.now.written = replayed.own, replayed.written
	}
	w.noteCommit(c)
	var changed []id
	for i := range c.now.written {
		if before.things[i] != nil && (changes || w.mayVanish(i) && !c.now.base.live[i]) {
			changed = append(changed, i)
		}
	}
	published := map[id]*thing{}
	for i := range reach(func(i id) *thing { return c.now.own[i] }, changed...) {
		if t := c.now.own[i]; t != nil && (before.things[i] == nil || slices.Contains(changed, i)) {
			published[i] = t
			delete(c.now.own, i)
		}
	}
	if w.publish(published); !w.signs {
		w.unsettle(func(i id) bool { return before.things[i] != nil && !before.live[i] && w.state.live[i] })
	}
	doubts := w.doubts(c, before)
	if c.durable {
		w.noteSave(c, doubts, true)
	}
	w.begin(c, doubts)
}

func (w *world) checkpoint(c *client) {
	if !w.save(c, "checkpoint") {
		return
	}
	w.noteTorn(c)
	w.noteSave(c, w.doubts(c, w.state), false)
	w.caughtUp(c)
}

// noteSave notes that the run has been saved. That stores its own version of what
// is in doubt, and so puts that in doubt for everyone.
func (w *world) noteSave(c *client, doubts map[id]bool, committed bool) {
	if w.saved = c.clone(); committed {
		maps.DeleteFunc(w.saved.now.own, func(i id, _ *thing) bool { return c.now.isCommitted(i) })
		w.saved.now.base, w.saved.now.written, w.saved.deeds = w.state, map[id]bool{}, nil
		w.saved.start, w.saved.footprint = w.saved.now.clone(), w.newFootprint()
	}
	w.unsettle(func(i id) bool { return doubts[i] && !w.state.live[i] })
}

// caughtUp follows a run that has moved to the newest state in mid-transaction.
func (w *world) caughtUp(c *client) {
	if c.torn {
		w.tally["torn"]++
		return
	}
	doubts := w.doubts(c, w.state)
	if c.migrated || w.mayRevive(c) || overlap(c.start.held(), doubts) {
		w.rollBack(c, nil)
		return
	}
	c.now = w.replay(c)
	c.start.base = w.state
	w.dropDoubtful(c, doubts, c.now.written)
}

// noteTorn asks a run whether its transaction is doomed, which the model cannot
// tell: that depends on which parts of a thing it has read.
func (w *world) noteTorn(c *client) {
	torn := c.engine.Transaction.Torn()
	if c.torn && !torn {
		w.t.Fatal("the run goes on with a transaction that must be a conflict")
	} else if torn && !w.troubled(c) {
		w.t.Fatal("the run's transaction is doomed without a cause")
	}
	c.torn = torn
}
