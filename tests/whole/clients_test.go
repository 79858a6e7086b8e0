package whole

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

// A deed is an order and its answer.
type deed struct {
	order
	answer string
}

// A memory is the model of a client's program: all that a durable run saves.
type memory struct {
	start, now view // of its transaction
	deeds      []deed
	footprint
	// exposed holds the new things that a save stores in a database, so that a rollback
	// returns them to that save. Only a durable run has any.
	exposed  map[id]bool
	torn     bool // its next commit must be a conflict
	migrated bool // since it was saved in mid-transaction
	number   int  // of its last order
}

func (m memory) clone() *memory {
	m.start, m.now, m.deeds = m.start.clone(), m.now.clone(), slices.Clone(m.deeds)
	m.read, m.wrote = maps.Clone(m.read), maps.Clone(m.wrote)
	m.exposed = maps.Clone(m.exposed)
	return &m
}

// A client is a process and its model.
type client struct {
	*memory
	*process
	name    string
	durable bool
	stress  bool
}

// launch starts a client, or resumes it if it is a saved run.
func (w *world) launch(c *client) {
	c.stress = w.chance(5)
	jit := enginetest.JIT(w.launches)
	w.launches++
	w.logf("%s starts; stress %v, native code %s", c.name, c.stress, jit)
	resumes := c.durable && w.saved != nil
	store := w.open(w.medium)
	if !w.signs {
		store = signlessStore{store}
	}
	c.process = startProcess(store, engine.Config{Heap: engine.MinHeap, Stress: c.stress, JIT: jit}, func(e *engine.Engine) error {
		switch {
		case resumes:
			return e.Resume(w.t.Context(), c.name, 0)
		case c.durable:
			return e.RunDurably(w.t.Context(), c.name, 0, "client.psa", w.program)
		}
		return e.Run(w.t.Context(), "client.psa", w.program)
	})
	_, number, err := c.await()
	w.require(err)
	if !resumes {
		c.memory = &memory{start: newView(w.state), now: newView(w.state), footprint: w.newFootprint(), exposed: map[id]bool{}}
		return
	}
	if c.memory = w.saved.clone(); number != c.number {
		w.t.Fatalf("the run resumed after order %d, but was last saved by order %d", number, c.number)
	}
	w.tally["resume"]++
	if c.mayHaveMarked() && slices.Contains(w.taste.kinds, "extent") {
		c.read[marks] = true
	}
	if w.noteTorn(c); len(c.deeds) > 0 || c.torn {
		w.caughtUp(c)
	} else {
		w.begin(c, w.doubts(c, w.state))
	}
}

// stop kills a client, if it is running.
func (w *world) stop(c *client) {
	if c.process != nil {
		w.logf("%s is killed", c.name)
		c.kill()
		c.process = nil
		w.noteCollection() // it may finish one
	}
}

// tell gives an order, and returns the answer. That is "!conflict" or "!flaky" for
// those failures, and no other is allowed.
func (w *world) tell(c *client, o order, fuse int) string {
	w.orders++
	c.number = w.orders
	c.noteOrder(o)
	answer, err := c.ask(c.number, o, fuse)
	w.logf("%s %+v fuse %d %v: %.100s", c.name, o, fuse, c.now.hand, answer)
	w.require(err)
	_, failure, failed := strings.Cut(answer, "!")
	switch c.failed = c.failed || c.blown; {
	case !failed:
		return answer
	case c.blown && strings.Contains(failure, errFlaky.Error()):
		failure = "flaky"
	case failure != "conflict" || !w.troubled(c):
		w.t.Fatalf("%s failed: %s", o.name, failure)
	}
	w.tally[failure]++
	return "!" + failure
}

// work gives a client a random order within its transaction.
func (w *world) work(c *client) {
	most := 150
	if c.stress {
		most = 40
	} else if w.chance(20) {
		most = 1500
	}
	o := c.now.choose(w.random, w.taste, w.fresh, most)
	after := c.now.clone()
	want := after.obey(o)
	if w.changesSharedLoose(c, &after) {
		if !w.signs {
			return // each may have a copy of its own
		}
		w.tally["shared loose change"]++
	}
	w.fresh += id(min(o.much, most) + 1)
	got := w.tell(c, o, w.fuse(25))
	if got == "!flaky" {
		// It is half done, and a rollback does not undo that to new things.
		spoilt := map[id]bool{}
		for i := range after.written {
			if after.own[i] != c.now.own[i] {
				c.now.written[i], spoilt[i] = true, !c.now.isCommitted(i)
			}
		}
		w.tell(c, order{name: "drop", b: o.b}, 0)
		c.now.hand[o.b] = 0
		w.rollBack(c, spoilt)
		return
	}
	w.same(o.name, got, want)
	w.tally[o.name]++
	c.now, c.deeds = after, append(c.deeds, deed{o, got})
}

// replay returns the view that the client's deeds would give if they began in the
// newest state. They must answer as they did.
func (w *world) replay(c *client) view {
	v := c.start.clone()
	v.base = w.state
	for _, d := range c.deeds {
		w.same(fmt.Sprintf("%s is not serialisable: %+v", c.name, d.order), d.answer, v.obey(d.order))
	}
	return v
}

// changes reports whether the client has changed something that the store is sure to have.
func (w *world) changes(c *client) bool {
	for i := range c.now.written {
		if c.now.isCommitted(i) && (c.now.base.live[i] || !w.mayVanish(i)) && !reflect.DeepEqual(c.now.own[i], c.now.base.things[i]) {
			return true
		}
	}
	return false
}

// flounder has a doomed run go on reading. It sees two states at once, so its answers
// mean nothing; but the only error that it may meet is a conflict.
func (w *world) flounder(c *client) {
	for range 4 {
		o := c.now.choose(w.random, w.taste, w.fresh, 40)
		if slices.Contains([]string{"show", "audit", "extent.columns", "extent.count", "table.count", "list.count", "map.count"}, o.name) {
			w.tell(c, o, 0)
		}
	}
	w.tell(c, order{name: "audit", a: w.random.IntN(firstFreeHand)}, 0)
}
