package storegc_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// A world is several programs on one store. One takes a step at a time, and others
// take theirs in the midst of it, wherever it touches a sign, the lock or a state.
type world struct {
	t        *testing.T
	random   *rand.Rand
	disk     *block.Simulator
	observer *pstore.File // it shows no sign
	programs []*program

	locker   *unruly // the client that has the lock
	calm     bool    // nothing fails, and no step is interrupted
	depth    int     // of steps within steps
	snapshot bool    // there is one to restore
	// made has every key given out, and undone those that a restore has removed.
	made, undone map[pstore.Key]bool
}

// A program holds a few keys.
type program struct {
	*storegc.AutoStore
	file *unruly
	held []pstore.Key
	busy bool
	pace int // it takes one in so many of its turns
}

var errInjected = errors.New("an injected failure")

// TestModel requires that nothing which a program can reach is ever freed, that no
// ref dangles, and that two collections free the rest if the programs move between them.
func TestModel(t *testing.T) {
	for seed := range soak.Seeds(3, 10) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			// A client keeps the lock for a moment after a commit, which takes no time in here.
			synctest.Test(t, func(t *testing.T) { runWorld(t, seed) })
		})
	}
}

func runWorld(t *testing.T, seed uint64) {
	w := &world{t: t, random: rand.New(rand.NewPCG(seed, 0)), disk: newDisk(t), made: map[pstore.Key]bool{}, undone: map[pstore.Key]bool{}}
	defer time.Sleep(time.Second) // for the last client to let go
	w.observer = open(t, w.disk)
	must(t, commit(w.observer, graph{pstore.RootKey: {0, 0}}.changes(0)))
	for range 2 + seed%3 {
		w.programs = append(w.programs, &program{})
	}
	for range 3 {
		for range 150 {
			w.step()
		}
		w.requireGarbageFreed()
	}
}

func (w *world) chance(n int) bool { return w.random.IntN(n) == 0 }

func (w *world) fails(n int) bool { return !w.calm && w.chance(n) }

// tolerate accepts the failures that the world causes.
func (w *world) tolerate(err error) {
	w.t.Helper()
	if !errors.Is(err, errInjected) && !errors.Is(err, pstore.ErrLocked) && !errors.Is(err, pstore.ErrFull) {
		must(w.t, err)
	}
}

func (w *world) interrupt() {
	if !w.calm && w.depth < 3 && w.chance(2+4*w.depth) {
		for range 1 + w.random.IntN(6) {
			w.step()
		}
	}
}

func (w *world) step() {
	w.depth++
	defer func() { w.depth-- }()
	switch p := w.programs[w.random.IntN(len(w.programs))]; {
	case w.chance(10):
		w.collect()
	case w.chance(60):
		w.snapshotOrRestore()
	case !p.busy:
		p.busy = true
		w.act(p)
		p.busy = false
	}
	w.requireHeldPresent()
}

func (w *world) act(p *program) {
	if p.AutoStore == nil {
		w.start(p)
		return
	}
	if w.chance(20) {
		p.pace = []int{1, 1, 1, 10}[w.random.IntN(4)]
	}
	switch n := w.random.IntN(100); {
	case n < 30:
		w.read(p)
	case n < 35 && len(p.held) > 0:
		p.held = p.held[1:]
	case !w.chance(p.pace):
	case n < 50:
		w.tolerate(w.advance(p, !w.chance(4)))
	case n < 98:
		w.tolerate(w.write(p))
	default:
		s := p.AutoStore
		if p.AutoStore = nil; w.chance(2) {
			must(w.t, p.file.Close()) // as if killed
		} else {
			must(w.t, s.Close())
		}
	}
}

func (w *world) start(p *program) {
	p.file, p.held, p.pace = &unruly{open(w.t, w.disk), w}, nil, 1
	s := storegc.Auto(p.file, func(yield func(pstore.Key) bool) { slices.Values(p.held)(yield) })
	if err := s.Hold(); err != nil {
		w.tolerate(err)
		must(w.t, s.Close())
		return
	}
	p.AutoStore = s
}

// pick returns a held key, or the other.
func (w *world) pick(p *program, other pstore.Key) pstore.Key {
	if len(p.held) == 0 || w.chance(3) {
		return other
	}
	return p.held[w.random.IntN(len(p.held))]
}

func (p *program) hold(key pstore.Key) {
	const most = 3
	if key != 0 {
		p.held = append(p.held[max(0, len(p.held)+1-most):], key)
	}
}

func (w *world) refs(s pstore.Store, key pstore.Key) []pstore.Key {
	w.t.Helper()
	var obj pstore.Object
	if err := s.Load(key, &obj); err != nil {
		w.t.Fatalf("object %d: %v", key, err)
	}
	return obj.Refs
}

func (w *world) read(p *program) { p.hold(w.refs(p, w.pick(p, pstore.RootKey))[w.random.IntN(2)]) }

func (w *world) advance(p *program, adopt bool) error {
	u, err := p.Newer()
	if u == nil {
		return err
	}
	defer u.Discard()
	if w.interrupt(); !adopt {
		return nil
	}
	p.held = slices.DeleteFunc(p.held, func(key pstore.Key) bool { return w.undone[key] })
	return u.Adopt()
}

// write points the root or a held object at nothing, a held object or a new one.
func (w *world) write(p *program) error {
	if err := p.Lock(context.Background()); err != nil {
		return err
	}
	defer p.Unlock()
	if err := w.advance(p, true); err != nil {
		return err
	}
	g, from, to := graph{}, w.pick(p, pstore.RootKey), w.pick(p, 0)
	if w.chance(2) {
		key, err := p.NewKey(pstore.Group(w.random.IntN(2)))
		must(w.t, err)
		g[key], to = []pstore.Key{to, 0}, key
		w.made[key], w.undone[key] = true, false // the key of a failed commit may be given out again
	}
	g[from] = w.refs(p, from)
	g[from][w.random.IntN(2)] = to
	err := p.Commit(g.changes(0))
	if err == nil {
		p.hold(to)
	}
	w.tolerate(p.Err())
	return err
}

func (w *world) collect() {
	tool := &unruly{open(w.t, w.disk), w}
	_, err := storegc.Collect(tool, nil, nil)
	w.tolerate(err)
	must(w.t, tool.Close())
}

func (w *world) snapshotOrRestore() {
	switch f := w.observer; {
	case w.locker != nil:
	case !w.snapshot:
		_, err := f.CreateSnapshot("kept")
		must(w.t, err)
		w.snapshot = true
	default:
		must(w.t, errors.Join(f.Restore("kept"), f.DropSnapshot("kept")))
		w.snapshot = false
		for key := range w.made {
			w.undone[key] = f.Load(key, new(pstore.Object)) != nil
		}
	}
}

// reach adds to a set all that the keys lead to.
func (w *world) reach(s pstore.Store, set map[pstore.Key]bool, keys ...pstore.Key) {
	for _, key := range keys {
		if key != 0 && !set[key] && !w.undone[key] {
			set[key] = true
			w.reach(s, set, w.refs(s, key)...)
		}
	}
}

func (w *world) requireHeldPresent() {
	must(w.t, catchUp(w.observer))
	for i, p := range w.programs {
		if p.AutoStore == nil {
			continue
		}
		reached := map[pstore.Key]bool{}
		w.reach(p.file.File, reached, append([]pstore.Key{pstore.RootKey}, p.held...)...)
		for key := range reached {
			if err := w.observer.Load(key, new(pstore.Object)); err != nil {
				w.t.Fatalf("program %d holds %v and so reaches object %d: %v", i, p.held, key, err)
			}
		}
	}
}

func (w *world) requireGarbageFreed() {
	w.calm = true
	defer func() { w.calm = false }()
	w.collect()
	wanted := map[pstore.Key]bool{}
	for _, p := range w.programs {
		if p.AutoStore == nil {
			continue
		}
		// The signs are exact for only so many objects.
		const exact = 31
		own := map[pstore.Key]bool{}
		must(w.t, catchUp(w.observer))
		if w.reach(w.observer, own, p.held...); len(own) > exact {
			p.held, own = nil, nil
		}
		maps.Copy(wanted, own)
		must(w.t, w.advance(p, true))
	}
	w.collect()
	must(w.t, errors.Join(catchUp(w.observer), storegc.Check(w.observer, nil, func(key pstore.Key) { wanted[key] = true })))
	got := slices.DeleteFunc(keys(w.t, w.observer), func(key pstore.Key) bool { return key == pstore.DocketKey })
	if want := slices.Sorted(maps.Keys(wanted)); !slices.Equal(got, want) {
		w.t.Fatalf("the store has %v, want %v", got, want)
	}
}

// An unruly store does the worst that its contract allows. It never waits for the lock.
type unruly struct {
	*pstore.File
	world *world
}

func (s *unruly) Lock(context.Context) error {
	w := s.world
	if w.interrupt(); w.locker != nil && w.locker != s {
		return pstore.ErrLocked
	}
	w.locker = s
	return s.File.Lock(context.Background())
}

func (s *unruly) Unlock() {
	if s.File.Unlock(); s.world.locker == s {
		s.world.locker = nil
	}
}

func (s *unruly) Newer() (pstore.Update, error) {
	defer s.world.interrupt()
	return s.File.Newer()
}

func (s *unruly) Show(sign pstore.Sign) error {
	if s.world.interrupt(); s.world.fails(40) {
		return errInjected
	}
	return s.File.Show(sign)
}

// Shown misses the signs that go up or come down during the call.
func (s *unruly) Shown() ([]pstore.Sign, error) {
	before, err := s.File.Shown()
	must(s.world.t, err)
	s.world.interrupt()
	after, err := s.File.Shown()
	return slices.DeleteFunc(before, func(sign pstore.Sign) bool { return !slices.Contains(after, sign) }), err
}

func (s *unruly) Sweep(live func(pstore.Key) bool) (int64, error) {
	s.world.interrupt()
	defer s.world.interrupt()
	return s.File.Sweep(live)
}

func (s *unruly) Compact(func(done, total int64)) error { return nil }

// Growth makes a collection due at about one commit in four.
func (s *unruly) Growth() (now, collected int64) {
	if s.world.chance(4) {
		now = 1 << 20
	}
	return now, 0
}

func (s *unruly) Commit(changes pstore.Changes) error { return s.CommitOr(changes, nil) }

// CommitOr may fail, which after a sweep is as if the collector had been killed.
func (s *unruly) CommitOr(changes pstore.Changes, makeRoom func() bool) error {
	defer s.world.interrupt()
	defer s.Unlock()
	if s.world.fails(15) {
		return errInjected
	}
	if s.world.fails(8) && (makeRoom == nil || !makeRoom() || s.world.fails(3)) {
		return pstore.ErrFull
	}
	return s.File.Commit(changes)
}
