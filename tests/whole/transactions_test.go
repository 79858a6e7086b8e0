package whole

import (
	"maps"
	"slices"
)

// The manual leaves open which version a client has of a loose thing that someone
// has changed. Such a thing is in doubt, and the client is told to let go of it.

// doubts returns what is in doubt for a client that moves past others' changes, up
// to a state.
func (w *world) doubts(c *client, upTo *state) map[id]bool {
	doubts := map[id]bool{}
	for i, t := range c.now.base.things {
		if !w.state.live[i] && upTo.things[i] != t {
			doubts[i] = true
		}
	}
	return doubts
}

// mayRevive reports whether a save could store a version that is in doubt without
// the client having read it, and so without a conflict.
func (w *world) mayRevive(c *client) bool {
	doubts := w.doubts(c, w.state)
	if len(doubts) == 0 {
		return false
	}
	var outside []id
	for i := range c.start.held() {
		if !c.start.base.live[i] {
			outside = append(outside, i)
		}
	}
	return overlap(reach(c.start.get, outside...), doubts)
}

func overlap(a, b map[id]bool) bool {
	for i := range a {
		if b[i] {
			return true
		}
	}
	return false
}

// begin starts the client's next transaction in the newest state.
func (w *world) begin(c *client, doubts map[id]bool) {
	maps.DeleteFunc(c.now.own, func(i id, _ *thing) bool { return c.now.isCommitted(i) })
	written := c.now.written
	c.now.base, c.now.written, c.deeds, c.torn, c.migrated = w.state, map[id]bool{}, nil, false, false
	c.start = c.now.clone()
	w.dropDoubtful(c, doubts, written)
}

// dropDoubtful empties the hands that lead to something in doubt. One that the
// client has not itself written must still be some one version.
func (w *world) dropDoubtful(c *client, doubts, written map[id]bool) {
	for b, i := range c.now.hand {
		if len(doubts) == 0 || !overlap(reach(c.now.get, i), doubts) {
			continue
		}
		if versions := w.versions[i]; doubts[i] && !written[i] && !w.forked[i] && len(versions) > 0 && slices.Contains([]string{"table", "vector", "blob"}, versions[0].kind) {
			got := w.tell(c, order{name: "show", a: b}, 0)
			if w.tally["doubt"]++; !slices.ContainsFunc(versions, func(t *thing) bool { return t.shallow(i) == got }) {
				w.t.Fatalf("%d is none of its versions: %.2000s", i, got)
			}
		}
		drop := order{name: "drop", b: b}
		c.deeds = append(c.deeds, deed{drop, w.tell(c, drop, 0)})
		c.now.hand[b] = 0
	}
	if len(c.now.written) == 0 && !slices.ContainsFunc(c.deeds, func(d deed) bool { return d.name != "drop" }) {
		c.start, c.deeds = c.now.clone(), nil
	}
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
		if !w.state.live[i] && (c.now.isCommitted(i) || c.exposed[i] || spoilt[i]) {
			doubts[i] = true
		}
	}
	w.begin(c, doubts)
	c.troubled = false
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
	c.linked[o.fresh] = true // it is in its database from the start
	w.same(o.name, w.tell(c, o, 0), c.now.obey(o))
	c.deeds = append(c.deeds, deed{o, ""})
	w.noteWrite(c, o.name)
}

func (w *world) noteWrite(c *client, how string) {
	w.tally[how]++
	w.trouble(c)
	maps.Copy(c.exposed, c.linked)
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
	var changed []id
	for i := range c.now.written {
		if before.things[i] != nil && (changes || !c.now.base.live[i] && !before.live[i]) {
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
	w.publish(published)
	doubts := w.doubts(c, before)
	if c.troubled = false; c.durable {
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
		w.saved.start = w.saved.now.clone()
	}
	w.unsettle(func(i id) bool { return doubts[i] })
}

// caughtUp follows a run that has moved to the newest state in mid-transaction.
func (w *world) caughtUp(c *client) {
	if c.torn {
		w.tally["torn"]++
		return
	}
	doubts := w.doubts(c, w.state)
	if c.migrated || overlap(c.start.held(), doubts) {
		w.rollBack(c, nil)
		return
	}
	c.now = w.replay(c)
	c.start.base = w.state
	w.dropDoubtful(c, doubts, c.now.written)
}

// noteTorn asks a run whether its transaction is doomed, which the model cannot
// tell: that depends on what the heap has held.
func (w *world) noteTorn(c *client) {
	torn := c.engine.Transaction.Torn()
	if c.torn && !torn {
		w.t.Fatal("the run goes on with a transaction that must be a conflict")
	}
	c.torn = torn
}
