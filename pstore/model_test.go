package pstore_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// A model is what a store should hold, or a commit write.
type model map[pstore.Key]pstore.Object

func (m model) keys() []pstore.Key { return slices.Sorted(maps.Keys(m)) }

func (m model) put(key pstore.Key, data []byte, refs ...pstore.Key) model {
	m[key] = pstore.Object{Key: key, Refs: refs, Data: data}
	return m
}

// with returns the model after a commit.
func (m model) with(changes model) model {
	next := maps.Clone(m)
	maps.Copy(next, changes)
	return next
}

func (m model) changes() pstore.Changes {
	c := pstore.Changes{Count: int64(len(m))}
	for _, obj := range m {
		c.Bytes += int64(len(obj.Data) + 3*len(obj.Refs))
	}
	c.Objects = func(yield func(*pstore.Object, error) bool) {
		for _, key := range m.keys() {
			if obj := m[key]; !yield(&obj, nil) {
				return
			}
		}
	}
	return c
}

func same(a, b pstore.Object) bool {
	return a.Key == b.Key && slices.Equal(a.Refs, b.Refs) && bytes.Equal(a.Data, b.Data)
}

var errWrong = errors.New("wrong answer")

// within returns an error unless the store has every object of the model.
func (m model) within(f pstore.Store) error {
	var got pstore.Object
	for key, want := range m {
		if err := f.Load(key, &got); err != nil {
			return fmt.Errorf("object %d: %w", key, err)
		} else if !same(got, want) {
			return fmt.Errorf("object %d: %w", key, errWrong)
		}
	}
	return nil
}

// A reporter is a testing.TB, or something that stands in for one.
type reporter interface {
	Helper()
	Fatal(...any)
	Fatalf(string, ...any)
}

func must(t reporter, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t reporter, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got error %v, want %v", err, want)
	}
}

// verify fails the test unless the store is sound and holds just the model.
func verify(t reporter, f pstore.Whole, m model) {
	t.Helper()
	must(t, m.within(f))
	var keys []pstore.Key
	for obj, err := range f.Objects() {
		must(t, err)
		keys = append(keys, obj.Key)
	}
	if s := stats(t, f); !slices.Equal(keys, m.keys()) || s.Objects != int64(len(m)) {
		t.Fatalf("scanned %d objects and counted %d, want %d", len(keys), s.Objects, len(m))
	}
	f.Check(func(err error) { t.Fatal(err) })
}

func stats(t reporter, f pstore.Whole) pstore.Stats {
	t.Helper()
	s, err := f.Stats()
	must(t, err)
	return s
}

func newDisk(t reporter, o pstore.Options) *block.Simulator {
	t.Helper()
	disk := new(block.Simulator)
	must(t, pstore.Format(disk.Open(), o))
	return disk
}

func openReader(t reporter, disk *block.Simulator) *pstore.File {
	t.Helper()
	f, err := pstore.OpenDevice(disk.Open(), pstore.Options{})
	must(t, err)
	return f
}

// catchUp moves a store to the newest state.
func catchUp(s pstore.Store) error {
	u, err := s.Newer()
	if u == nil {
		return err
	}
	return u.Adopt()
}

// lock takes the lock, at the newest state.
func lock(s pstore.Store) error {
	if err := s.Lock(context.Background()); err != nil {
		return err
	}
	err := catchUp(s)
	if err != nil {
		s.Unlock()
	}
	return err
}

// commit commits whatever others have done.
func commit(s pstore.Store, changes pstore.Changes) error {
	if err := lock(s); err != nil {
		return err
	}
	return s.Commit(changes)
}

func remove(f *pstore.File, keys []pstore.Key) error {
	if err := lock(f); err != nil {
		return err
	}
	defer f.Unlock()
	return f.Delete(keys)
}

func openWriter(t reporter, disk *block.Simulator, o pstore.Options) *pstore.File {
	t.Helper()
	f, err := pstore.OpenDevice(disk.Open(), o)
	must(t, err)
	return f
}

func newKey(t reporter, f pstore.Store) pstore.Key {
	key, err := f.NewKey(1)
	if err != nil {
		t.Fatal(err)
	}
	return key
}

// filler returns n bytes that depend on the seed.
func filler(n int, seed uint64) []byte {
	data := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8), byte(seed >> 16), byte(seed >> 24)}).Read(data)
	return data
}

// fresh returns count new objects of a size.
func fresh(t reporter, f pstore.Store, count, size int) model {
	m := model{}
	for range count {
		key := newKey(t, f)
		m.put(key, filler(size, uint64(key)))
	}
	return m
}

func noProgress(_, _ int64) {}

// randomChanges returns new and changed objects of every size and shape.
func randomChanges(newKey func(pstore.Group) pstore.Key, old []pstore.Key, count int, random *rand.Rand) model {
	m := model{}
	for range count {
		key := newKey([]pstore.Group{0, 1, 1, 1, 1, pstore.MaxGroup}[random.IntN(6)])
		if n := random.IntN(10); n == 0 {
			key = pstore.PoliciesKey + 1 + pstore.Key(random.IntN(int(pstore.ChosenKeys/2)))
		} else if n < 6 && len(old) > 0 {
			key = old[random.IntN(len(old))]
		}
		size, refs := random.IntN(200), make([]pstore.Key, random.IntN(4))
		switch random.IntN(40) {
		case 0:
			size = random.IntN(20000)
		case 1:
			size = 4040 + random.IntN(50) // about the most that a page holds
		case 2:
			refs = make([]pstore.Key, random.IntN(3000))
		}
		for i := range refs {
			refs[i] = []pstore.Key{0, 0, 77, key - 1, pstore.Key(random.Int64())}[random.IntN(5)]
		}
		m.put(key, filler(size, random.Uint64()), refs...)
	}
	return m
}

// A keySet is a pstore.KeySet.
type keySet map[pstore.Key]bool

func (s keySet) Has(key pstore.Key) bool   { return s[key] }
func (s keySet) All() iter.Seq[pstore.Key] { return maps.Keys(s) }
func (s keySet) Len() int                  { return len(s) }

// A client is a store, and what it should see.
type client struct {
	storegc.Store
	seen      model
	deletions int // that it has seen
	serial    uint64
}

// A world is a store with several clients, and what it should hold.
type world struct {
	place     place
	options   pstore.Options
	random    *rand.Rand
	clients   [3]client
	now       model
	deletions int
	snapshots map[string]model
	visitors  []client                 // at named snapshots, which may have been dropped
	gone      []pstore.Key             // deleted
	taken     map[uint64]storegc.Store // the serials given out, and to whom; nil once committed
}

func (w *world) pick() *client { return &w.clients[w.random.IntN(len(w.clients))] }

func (w *world) open(t *testing.T, c *client) {
	s, err := w.place.open(w.options)
	must(t, err)
	*c = client{Store: s, seen: w.now, deletions: w.deletions}
}

// look compares the newest state with the client's, and moves to it if told to.
func (w *world) look(t *testing.T, c *client, adopt bool) {
	differing := keySet{}
	for key := range c.seen.with(w.now) {
		if !same(c.seen[key], w.now[key]) {
			differing[key] = true
		}
	}
	u, err := c.Newer()
	if must(t, err); u == nil {
		if len(differing) > 0 {
			t.Fatal("nothing is said to be new")
		}
		return
	}
	defer u.Discard()
	if u.Collected() != (c.deletions != w.deletions) {
		t.Fatalf("Collected reports %v", u.Collected())
	}
	some, share := keySet{12345: true}, []float64{0.01, 0.2, 1}[w.random.IntN(3)]
	for _, key := range c.seen.with(w.now).keys() {
		if w.random.Float64() < share {
			some[key] = true
		}
	}
	for _, among := range []pstore.KeySet{nil, some} {
		want := maps.Clone(differing)
		maps.DeleteFunc(want, func(key pstore.Key, _ bool) bool { return among != nil && !among.Has(key) })
		for key, err := range u.Changed(among) {
			var obj pstore.Object
			if must(t, err); !want[key] {
				t.Fatalf("object %d is said to have changed", key)
			} else if err := u.Load(key, &obj); !same(obj, w.now[key]) || err != nil && err != pstore.ErrAbsent {
				t.Fatalf("the newer object %d is wrong: %v", key, err)
			}
			delete(want, key)
		}
		if len(want) > 0 {
			t.Fatalf("these changes were missed: %v", want)
		}
	}
	must(t, c.seen.within(c.Store))
	if adopt {
		must(t, u.Adopt())
		c.seen, c.deletions = w.now, w.deletions
	}
}

// change has a client change the newest state, which work brings the model up to.
func (w *world) change(t *testing.T, c *client, work func()) {
	must(t, c.Lock(t.Context()))
	w.look(t, c, true)
	work()
	c.Unlock()
	c.seen, c.deletions = w.now, w.deletions
}

func (w *world) newKey(t *testing.T, c *client, group pstore.Group) pstore.Key {
	key, err := c.NewKey(group)
	must(t, err)
	if _, taken := w.taken[key.Serial()]; taken || key.Serial() <= c.serial || key.Group() != group {
		t.Fatalf("serial %d is given out again, or after %d", key.Serial(), c.serial)
	}
	c.serial, w.taken[key.Serial()] = key.Serial(), c.Store
	return key
}

func (w *world) commit(most int) func(*testing.T) {
	return func(t *testing.T) {
		c, old := w.pick(), slices.Concat(w.now.keys(), w.gone)
		newKey := func(group pstore.Group) pstore.Key { return w.newKey(t, c, group) }
		changes := randomChanges(newKey, old, w.random.IntN(most+1), w.random)
		if _, changed := changes[pstore.PoliciesKey]; changed || w.random.IntN(4) == 0 {
			policy := pstore.Policy{Servers: w.random.Uint64N(8), ByObject: w.random.IntN(2) == 0, Depth: w.random.IntN(3)}
			changes.put(pstore.PoliciesKey, pstore.Policies{1: policy}.Encode())
		}
		w.change(t, c, func() {
			must(t, c.Commit(changes.changes()))
			w.now = w.now.with(changes)
		})
		for key := range changes {
			w.taken[key.Serial()] = nil
		}
	}
}

func (w *world) sweep(t *testing.T) {
	c, share := w.pick(), 1+w.random.IntN(4)
	dead := slices.DeleteFunc(w.now.keys(), func(key pstore.Key) bool { return key == pstore.PoliciesKey || w.random.IntN(4) >= share })
	w.change(t, c, func() {
		w.now = maps.Clone(w.now)
		for _, key := range dead {
			delete(w.now, key)
		}
		if freed, err := c.Sweep(func(key pstore.Key) bool { return w.now[key].Key != 0 }); err != nil || freed != int64(len(dead)) {
			t.Fatalf("freed %d of %d: %v", freed, len(dead), err)
		}
		w.deletions, w.gone = w.deletions+min(len(dead), 1), dead[:min(len(dead), 20)]
	})
}

// snapshot makes a named snapshot or, if there is one, does something with it.
func (w *world) snapshot(t *testing.T) {
	c, name := w.pick(), []string{"a", "b"}[w.random.IntN(2)]
	file, ok := c.Store.(*pstore.File)
	if !ok {
		return
	}
	then, exists := w.snapshots[name]
	w.change(t, c, func() {
		switch use := []string{"restore", "drop", "visit"}[w.random.IntN(3)]; {
		case !exists:
			wantError(t, file.Restore(name), pstore.ErrNoSnapshot)
			_, err := file.CreateSnapshot(name)
			must(t, err)
			w.snapshots[name] = w.now
		case use == "restore":
			must(t, file.Restore(name))
			w.now, w.deletions = then, w.deletions+1
		case use == "drop":
			must(t, file.DropSnapshot(name))
			delete(w.snapshots, name)
		default:
			f, err := w.place.open(pstore.Options{At: name})
			must(t, err)
			w.visitors = append(w.visitors, client{Store: f, seen: then})
		}
	})
}

// TestAgainstModel runs clients that must keep their snapshots, and be told just
// what the others have changed.
func TestAgainstModel(t *testing.T) {
	for seed := range soak.Seeds(20, 100) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			o := pstore.Options{LogSize: 32 << 10, CacheSize: []int64{1, 64 << 10}[seed%2]}
			disk := newDisk(t, o)
			open := func(o pstore.Options) (storegc.Store, error) { return pstore.OpenDevice(disk.Open(), o) }
			(&world{place: place{open: open}, options: o}).run(t, seed, 30)
		})
	}
}

// testModel is the same for any store.
func testModel(t *testing.T, p place) {
	w := &world{place: p, options: pstore.Options{Create: true, CacheSize: 512 << 10}}
	turns := soak.Pick(40, 100)
	if soak.IsLong() {
		turns = 1000
	}
	w.run(t, soak.Chosen(), turns)
}

func (w *world) run(t *testing.T, seed uint64, steps int) {
	w.now, w.snapshots, w.taken = model{}, map[string]model{}, map[uint64]storegc.Store{}
	w.random = rand.New(rand.NewPCG(seed, 0))
	for i := range w.clients {
		w.open(t, &w.clients[i])
	}
	actions := map[string]func(*testing.T){
		"small":    w.commit(4),
		"big":      w.commit(400),
		"sweep":    w.sweep,
		"snapshot": w.snapshot,
		"streak": func(t *testing.T) { // long enough for the client to think itself alone
			c := w.pick()
			for i := range 20 {
				changes := model{}.put(2, filler(i, w.random.Uint64()))
				w.change(t, c, func() {
					must(t, c.Commit(changes.changes()))
					w.now = w.now.with(changes)
				})
			}
		},
		"compact": func(t *testing.T) {
			c := w.pick()
			must(t, errors.Join(catchUp(c), c.Compact(noProgress)))
			c.seen, c.deletions = w.now, w.deletions
		},
		"reopen": func(t *testing.T) {
			c := w.pick()
			must(t, c.Close())
			maps.DeleteFunc(w.taken, func(_ uint64, owner storegc.Store) bool { return owner == c.Store })
			w.open(t, c)
		},
		"key":  func(t *testing.T) { w.newKey(t, w.pick(), 0) },
		"look": func(t *testing.T) { w.look(t, w.pick(), w.random.IntN(2) == 0) },
	}
	names := slices.Sorted(maps.Keys(actions))
	for range steps {
		actions[names[w.random.IntN(len(names))]](t)
	}
	for _, c := range append(w.visitors, w.clients[:]...) {
		verify(t, c.Store, c.seen)
		must(t, c.Close())
	}
}
