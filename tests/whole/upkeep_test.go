package whole

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/testkit/enginetest"
	"github.com/pvm/pvm/pstore"
)

// with calls use with a connection of its own.
func (w *world) with(m medium, use func(storegc.Store) error) {
	store := w.open(m)
	defer store.Close()
	w.require(use(store))
}

// contents returns what a new process finds in the databases.
func (w *world) contents(m medium) (text string) {
	p := startProcess(w.open(m), engine.Config{Heap: 16 << 20}, func(e *engine.Engine) error { return e.Run(w.t.Context(), "client.psa", w.program) })
	_, _, err := p.await()
	w.require(err)
	defer p.kill()
	for a := range firstFreeHand {
		answer, err := p.ask(0, order{name: "audit", a: a}, 0)
		w.require(err)
		text += answer
	}
	count, err := p.ask(0, order{name: "transacted"}, 0)
	w.require(err)
	return text + count
}

func (s *state) contents() string {
	v := newView(s)
	return v.audit(mainTop) + v.audit(sideTop) + fmt.Sprint(v.get(transacted).n)
}

func (w *world) audit() { w.same("the store", w.contents(w.medium), w.state.contents()) }

func (w *world) check() {
	store := w.open(w.medium)
	defer store.Close()
	_, err := engine.Check(store, func(fault error) { w.t.Error("check:", fault) })
	if w.require(err); w.t.Failed() {
		w.t.FailNow()
	}
}

func (w *world) collect() { w.collectBeside(0) }

// collectBeside lets clients take turns before the sweep. What they write
// then outlives the collection, even if nothing leads to it.
func (w *world) collectBeside(turns int) {
	w.with(w.medium, func(store storegc.Store) error {
		_, err := storegc.Collect(store, nil, func(p storegc.Progress) {
			for ; turns > 0 && p.Done == 0 && (p.Phase == storegc.Sweeping || w.chance(2)); turns-- {
				w.turn(w.next())
			}
		})
		return err
	})
	w.logf("the collection ends")
	w.noteCollection()
}

func (w *world) backUp() {
	path := filepath.Join(w.t.TempDir(), "backup")
	defer os.Remove(path)
	w.with(w.medium, func(store storegc.Store) error { return pstore.CreateCopy(path, store) })
	w.same("the backup", w.contents(located(path)), w.state.contents())
}

// snapshot replaces the one snapshot.
func (w *world) snapshot() {
	w.with(w.medium, func(store storegc.Store) error {
		k := store.(engine.Snapshots)
		if w.kept.state != nil {
			w.require(k.DropSnapshot("kept"))
		}
		w.kept = w.stored
		_, err := k.CreateSnapshot("kept")
		return err
	})
}

// restore goes back to the snapshot, and so does the saved run. What the run has
// committed since is its own again, and the others must let go of that at once.
func (w *world) restore() {
	if w.kept.state == nil {
		return
	}
	w.stop(w.run)
	w.with(w.medium, func(store storegc.Store) error { return store.(engine.Snapshots).Restore("kept") })
	things := maps.Clone(w.state.things)
	for i := range w.kept.saved.now.own {
		delete(things, i)
		w.forked[i] = true
	}
	maps.Copy(things, w.kept.state.things)
	before := w.state
	w.stored = stored{newState(things), w.kept.saved}
	w.unsettle(func(i id) bool { return w.kept.state.things[i] == nil || !w.signs && !before.live[i] })
	w.noteUpheaval()
	for _, c := range w.clients {
		if c.process != nil {
			w.commit(c)
			w.rollBack(c, nil)
		}
	}
}

// migration converts the items of one class to the other, and enters a new item.
const migration = `structure narrow = item( int id,n ; string text ; pntr link )
	structure item( int id,n ; string text ; pntr link ; int extra := 7 )
	structure holder( int id ; string kind ; pntr body )
	if %v then migrate item by proc( pntr p -> pntr ) ; narrow( p( id ),p( n ) + p( extra ),p( text ),p( link ) )
	else migrate narrow by proc( pntr p -> pntr ) ; item( p( id ),p( n ) + 1,p( text ),p( link ),p( n ) )
	i.enter( 9,s.lookup( "top",root() )( body ),narrow( %d,0,"",nil ) )`

func (w *world) migrate() {
	w.stop(w.run)
	wide, mark := w.chance(2), w.fresh
	w.fresh++
	program := compile(w.t, fmt.Sprintf(migration, wide, mark))
	w.require(enginetest.With(engine.Config{Opened: w.open(w.medium), Heap: engine.MinHeap}, func(e *engine.Engine) error {
		_, err := e.Migrate(w.t.Context(), "migration.psa", program, checkpoint.MigrationOptions{})
		return err
	}).Err)
	w.noteUpheaval()

	isOld := func(t *thing) bool { return t.kind == "item" && t.wide == wide }
	converted := func(things map[id]*thing, wanted func(id) bool) map[id]*thing {
		result := map[id]*thing{}
		for i, t := range things {
			if !isOld(t) || !wanted(i) {
				continue
			}
			t = t.clone()
			if result[i], t.wide = t, !wide; wide {
				t.n, t.extra = t.n+t.extra, defaultExtra
			} else {
				t.n, t.extra = t.n+1, t.n
			}
		}
		return result
	}
	changes := converted(w.state.things, func(i id) bool { return w.state.live[i] })
	w.saved = w.saved.clone()
	for i := range w.saved.now.written {
		w.saved.torn = w.saved.torn || changes[i] != nil && w.saved.now.own[i].n != w.saved.now.base.things[i].n
	}
	// Its deeds cannot be replayed on things that were converted in between.
	w.saved.migrated = len(w.saved.deeds) > 0
	maps.Copy(w.saved.now.own, converted(w.saved.now.own, func(id) bool { return true }))
	// A loose item is converted only if the saved run leads to it.
	w.unsettle(func(i id) bool { return !w.state.live[i] && isOld(w.state.things[i]) })
	changes[mark], changes[mainTop] = newMark(), w.state.things[mainTop].clone()
	changes[mainTop].refs[markKey] = mark
	w.publish(changes)
}

// cutPower cuts the power in the course of some work, if the medium allows. The store
// must then be as it was before the work or after it, along with the saved run.
func (w *world) cutPower() {
	disk, ok := w.medium.(fragile)
	if !ok {
		return
	}
	c := pick(w.random, w.clients...)
	w.wake(c)
	work := pick(w.random, w.collect, w.migrate, func() { w.commit(c) }, func() { w.commit(c) }, func() { w.wake(w.run); w.checkpoint(w.run) })
	before := w.stored
	left, early := disk.cutDuring(work, w.random.IntN(pick(w.random, 3, 12)), w.random.Uint64N(100))
	for _, c := range w.clients {
		w.stop(c)
	}
	w.medium = left
	w.logf("the power is cut; early %v", early)
	if early && w.savedBy() != w.saved.number || early && w.contents(left) != w.state.contents() {
		w.stored = before
		w.tally["undone"]++
	}
	w.audit()
	w.check()
}

// savedBy returns the number of the order by which the store's run was saved.
func (w *world) savedBy() int {
	p := startProcess(w.open(w.medium), engine.Config{Heap: engine.MinHeap}, func(e *engine.Engine) error { return e.Resume(w.t.Context(), w.run.name, 0) })
	_, number, err := p.await()
	w.require(err)
	p.kill()
	return number
}
