package whole

import (
	"maps"
	"slices"
)

// A thing is in doubt for a client when the model cannot say which version the client
// has, or whether that is a copy of its own. The client is then told to let go of it.
//
// With signs, only a restore, a migration, a half-done order or the rollback of an exposed
// thing puts one in doubt.
// Without them a loose thing may vanish at any time, and leave each holder a copy. So it
// is also in doubt once another has changed it, or has linked it in again.

// doubts returns what is in doubt for a client that moves past others' changes, up
// to a state.
func (w *world) doubts(c *client, upTo *state) map[id]bool {
	doubts := map[id]bool{}
	for i, had := range c.now.base.things {
		if t := upTo.things[i]; t == nil || t.upset != had.upset || w.mayVanish(i) && t != had {
			doubts[i] = true
		}
	}
	for i, t := range upTo.things {
		if t.upset != 0 && !c.now.isCommitted(i) {
			doubts[i] = true
		}
	}
	return doubts
}

// mayVanish reports whether a collection could free a thing that a client holds.
func (w *world) mayVanish(i id) bool { return !w.signs && !w.state.live[i] }

// unsettle puts some things in doubt, for all who hold them.
func (w *world) unsettle(which func(id) bool) {
	w.upsets++
	copies := map[id]*thing{}
	for i, t := range w.state.things {
		if which(i) {
			copies[i] = t.clone()
			copies[i].upset = w.upsets
		}
	}
	w.publish(copies)
}

// mayRevive reports whether a save could store a version that is in doubt without
// the client having read it, and so without a conflict.
func (w *world) mayRevive(c *client) bool {
	doubts := w.doubts(c, w.state)
	if len(doubts) == 0 {
		return false
	}
	moved := c.start
	moved.base = w.state
	held := slices.Collect(maps.Keys(reach(c.start.get, c.start.hand[firstFreeHand:]...)))
	return overlap(reach(moved.get, held...), doubts)
}

func overlap(a, b map[id]bool) bool {
	for i := range a {
		if b[i] {
			return true
		}
	}
	return false
}

// dropDoubtful empties the hands that lead to something in doubt. One that the
// client has not itself written must still be some one version.
func (w *world) dropDoubtful(c *client, doubts, written map[id]bool) {
	for b, i := range c.now.hand {
		if b < firstFreeHand || len(doubts) == 0 || !overlap(reach(c.now.get, i), doubts) {
			continue
		}
		if versions := w.versions[i]; doubts[i] && !written[i] && !w.forked[i] && len(versions) > 0 && slices.Contains([]string{"table", "list", "map", "vector", "blob"}, versions[0].kind) {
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

// changesSharedLoose reports whether a view has changed a loose thing that another
// client holds.
func (w *world) changesSharedLoose(c *client, v *view) bool {
	loose := maps.Clone(v.written)
	maps.DeleteFunc(loose, func(i id, _ bool) bool { return !v.isCommitted(i) || v.base.live[i] || v.own[i] == c.now.own[i] })
	holds := func(m *memory) bool { return overlap(loose, m.start.held()) || overlap(loose, m.now.held()) }
	return len(loose) > 0 && slices.ContainsFunc(w.clients, func(other *client) bool {
		return other != c && (holds(other.memory) || other.durable && holds(w.saved))
	})
}
