package whole

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

// stored is the model of a store. Neither part is changed in place.
type stored struct {
	state *state
	saved *memory // the durable run
}

// A world is a store, its clients, and the model of them all.
type world struct {
	launches int // of clients, so far
	t        *testing.T
	seed     uint64
	random   *rand.Rand
	taste    taste
	medium   medium
	program  *bytecode.Proc
	clients  []*client
	run      *client // the one that is durable
	dozing   *client
	signs    bool // whether the clients show them

	stored
	kept     stored          // in the snapshot
	versions map[id][]*thing // all that have been committed
	forked   map[id]bool     // those that a restore has given back to the run
	writes   []map[id]bool   // what each commit wrote to; nil if that could be anything
	upsets   int
	fresh    id
	orders   int

	log   []string
	tally map[string]int // of what has happened
}

const setUp = `structure holder( int id ; string kind ; pntr body )
	structure item( int id,n ; string text ; pntr link )
	let top = table() ; i.enter( 9,top,item( 3,0,"",nil ) )
	s.enter( "top",root(),holder( 1,"table",top ) )
	s.enter( "top",create.database( "side","" ),holder( 2,"table",table() ) )
	let tip = create.database( "tip","" )
	persistent transacted := 0`

// live takes so many turns in a world that starts empty.
func (w *world) live(turns int) {
	enginetest.Expect(w.t, engine.Config{Opened: w.open(w.medium)}, setUp, "")
	top := newThing("table")
	top.refs[markKey] = firstMark
	w.state, w.fresh = newState(map[id]*thing{mainTop: top, firstMark: newMark(), sideTop: newThing("table"), transacted: newThing("counter")}), firstFresh
	w.taste, w.forked = newTaste(w.random, w.seed), map[id]bool{}
	w.versions, w.run = map[id][]*thing{}, &client{name: "run", durable: true}
	w.clients = []*client{w.run, {name: "ann"}, {name: "bob"}}
	for _, c := range w.clients {
		defer w.stop(c)
		w.launch(c)
	}
	for w.saved == nil {
		w.commit(w.run)
	}
	for range turns {
		if w.chance(4) {
			w.upkeep()
		}
		w.turn(w.next())
	}
	w.audit()
	w.check()
}

// next returns whose turn it is. One client at a time dozes, and so falls far behind.
func (w *world) next() *client {
	if w.dozing == nil && w.chance(8) {
		w.dozing = pick(w.random, w.clients...)
	}
	for {
		if c := pick(w.random, w.clients...); c != w.dozing {
			return c
		} else if w.chance(4) {
			w.dozing = nil
			return c
		}
	}
}

// turn lets a client work, and perhaps end its transaction.
func (w *world) turn(c *client) {
	if w.wake(c); len(c.deeds) == 0 && !c.torn && w.chance(12) {
		w.transact(c)
	} else if len(c.deeds) == 0 && !w.chance(3) {
		w.rollBack(c, nil) // or most commits would be conflicts
		if slices.Contains(w.taste.kinds, "extent") && w.chance(12) {
			w.place(c)
		}
	}
	for n := w.random.IntN(12); n > 0 && !c.torn; n-- {
		w.work(c)
	}
	if c.torn {
		w.flounder(c)
	}
	switch dice := w.random.IntN(20); {
	case dice < 12:
		w.commit(c)
	case dice < 14:
		w.rollBack(c, nil)
	case dice < 18 && c.durable:
		w.checkpoint(c)
	}
	if w.chance(40) || c.durable && w.chance(4) {
		w.stop(c)
	}
}

func (w *world) upkeep() {
	type job struct {
		name string
		do   func()
	}
	audit, collect := job{"audit", w.audit}, job{"collection", func() { w.collectBeside(pick(w.random, 0, 2, 5)) }}
	j := pick(w.random, audit, audit, audit, collect, collect, collect, collect, collect, job{"check", w.check}, job{"backup", w.backUp},
		job{"snapshot", w.snapshot}, job{"restore", w.restore}, job{"migration", w.migrate}, job{"power cut", w.cutPower})
	w.logf("%s", j.name)
	j.do()
	w.tally["whole "+j.name]++
}

func (w *world) wake(c *client) {
	if c.process == nil {
		w.launch(c)
	}
}

// publish makes a new state, with new versions of some things.
func (w *world) publish(changes map[id]*thing) {
	if len(changes) == 0 {
		return
	}
	things := maps.Clone(w.state.things)
	for i, t := range changes {
		things[i], w.versions[i] = t, append(w.versions[i], t)
	}
	w.state = newState(things)
}

func (w *world) chance(oneIn int) bool { return w.random.IntN(oneIn) == 0 }

// fuse returns a fuse one time in so many, and otherwise none.
func (w *world) fuse(oneIn int) int {
	if !w.chance(oneIn) {
		return 0
	}
	return 1 + w.random.IntN(1<<w.random.IntN(9))
}

func (w *world) open(m medium) storegc.Store {
	store, err := m.Open()
	w.require(err)
	return store
}

func (w *world) logf(format string, args ...any) { w.log = append(w.log, fmt.Sprintf(format, args...)) }

func (w *world) require(err error) {
	if w.t.Helper(); err != nil {
		w.t.Fatal(err)
	}
}

// same ends the test, and shows where two texts part, unless they are equal.
func (w *world) same(what, got, want string) {
	if w.t.Helper(); got == want {
		return
	}
	at := 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	from := max(at-100, 0)
	_, failure, _ := strings.Cut(got, "!")
	w.t.Fatalf("%s, from byte %d:\n got %.300s\nwant %.300s\n%s", what, from, got[from:], want[from:], failure)
}
