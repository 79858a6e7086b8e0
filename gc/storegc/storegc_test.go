package storegc_test

import (
	"context"
	"errors"
	"iter"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

const first = pstore.ChosenKeys

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDisk(t *testing.T) *block.Simulator {
	disk := new(block.Simulator)
	must(t, pstore.Format(disk.Open(), pstore.Options{LogSize: 64 << 10}))
	return disk
}

func open(t *testing.T, disk *block.Simulator) *pstore.File {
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

// A graph gives the refs of objects.
type graph map[pstore.Key][]pstore.Key

// changes writes the graph, with size bytes of data in each object.
func (g graph) changes(size int) pstore.Changes {
	return pstore.Changes{Count: int64(len(g)), Bytes: int64(len(g) * size), Objects: func(yield func(*pstore.Object, error) bool) {
		data := make([]byte, size)
		for _, key := range slices.Sorted(maps.Keys(g)) {
			if !yield(&pstore.Object{Key: key, Refs: g[key], Data: data}, nil) {
				return
			}
		}
	}}
}

// list returns a root that leads to a list of n new objects.
func list(t *testing.T, s pstore.Store, n int) graph {
	g, head := graph{}, pstore.Key(0)
	for range n {
		key, err := s.NewKey(0)
		must(t, err)
		g[key], head = []pstore.Key{head}, key
	}
	g[pstore.RootKey] = []pstore.Key{head}
	return g
}

func keys(t *testing.T, f *pstore.File) (all []pstore.Key) {
	for key, err := range f.Keys(0) {
		must(t, err)
		all = append(all, key)
	}
	return all
}

func TestCollect(t *testing.T) {
	disk := newDisk(t)
	f := open(t, disk)
	must(t, commit(f, graph{
		pstore.RootKey: {5, 0, first},
		5:              {},
		6:              {first + 2}, // a chosen key is no root
		first:          {first + 1},
		first + 1:      {first},
		first + 2:      {first + 3}, // a cycle of garbage
		first + 3:      {first + 2, first},
		first + 4:      {first + 5}, // held
		first + 5:      {},
	}.changes(10)))
	reader := open(t, disk)
	result, err := storegc.Collect(f, slices.Values([]pstore.Key{first + 4, first + 99}), nil)
	must(t, err)
	want := []pstore.Key{pstore.RootKey, 5, first, first + 1, first + 4, first + 5}
	if got := keys(t, f); !slices.Equal(got, want) || result.Live != 6 || result.Freed != 3 {
		t.Errorf("kept %v, want %v; %+v", got, want, result)
	}
	must(t, reader.Load(first+3, new(pstore.Object)))
}

// TestShrinks leaves garbage in every page, and the live objects at the end.
func TestShrinks(t *testing.T) {
	const count = 60000
	disk := newDisk(t)
	f := open(t, disk)
	g := graph{}
	for i := range pstore.Key(count) {
		if g[first+i] = nil; i >= count/2 && i%3 > 0 {
			g[pstore.RootKey] = append(g[pstore.RootKey], first+i)
		}
	}
	must(t, commit(f, g.changes(200)))
	disk.Capacity = int64(len(disk.Image()))
	var last storegc.Progress
	var phases []storegc.Phase
	result, err := storegc.Collect(f, nil, func(p storegc.Progress) {
		if p.Done > p.Total || p.Phase == last.Phase && p.Done < last.Done {
			t.Errorf("progress went from %v to %v", last, p)
		}
		last, phases = p, append(phases, p.Phase)
	})
	must(t, errors.Join(err, storegc.Check(f, nil, nil)))
	if want := []storegc.Phase{storegc.Marking, storegc.Sweeping, storegc.Compacting}; !slices.Equal(slices.Compact(phases), want) {
		t.Errorf("the phases were %v", phases)
	}
	if data := int64(count / 3 * 200); result.BytesAfter > data+data/5 {
		t.Errorf("for %d bytes of data: %+v", data, result)
	}
}

func TestDamageStopsCollection(t *testing.T) {
	disk := newDisk(t)
	f := open(t, disk)
	must(t, errors.Join(commit(f, list(t, f, 1000).changes(100)), f.Close()))
	disk.Open().WriteAt([]byte("damage"), 30*block.Size+100)
	f = open(t, disk)
	if _, err := storegc.Collect(f, nil, nil); !errors.Is(err, pstore.ErrDamaged) || len(keys(t, f)) != 1001 {
		t.Errorf("got error %v, and %d objects are left", err, len(keys(t, f)))
	}
}

func TestCheckFollowsRefs(t *testing.T) {
	f := open(t, newDisk(t))
	must(t, storegc.Check(f, nil, nil))
	must(t, commit(f, graph{pstore.RootKey: {2}, 2: {0, 3, 2}, 4: {5}}.changes(0)))
	var faults []string
	var reachable []pstore.Key
	err := storegc.Check(f, func(err error) { faults = append(faults, err.Error()) }, func(key pstore.Key) {
		must(t, f.Load(key, new(pstore.Object)))
		reachable = append(reachable, key)
	})
	want := "the store is damaged: object 2 refers to object 3, which does not exist\n" +
		"the store is damaged: object 4 refers to object 5, which does not exist"
	if !errors.Is(err, pstore.ErrDamaged) || strings.Join(faults, "\n") != want || !slices.Equal(reachable, []pstore.Key{1, 2}) {
		t.Errorf("got error %v, faults %q, and reached %v", err, faults, reachable)
	}
}

func TestMemoryIsBounded(t *testing.T) {
	n := pstore.Key(1e6)
	if soak.IsLong() {
		n = 1e7
	}
	shapes := map[string]iter.Seq2[*pstore.Object, error]{
		"list": func(yield func(*pstore.Object, error) bool) {
			obj := &pstore.Object{Key: pstore.RootKey, Refs: []pstore.Key{first + n - 1}}
			for i := pstore.Key(0); yield(obj, nil) && i < n; i++ {
				obj.Key, obj.Refs[0] = first+i, (first+i-1)*min(i, 1)
			}
		},
		"vector": func(yield func(*pstore.Object, error) bool) {
			obj := &pstore.Object{Key: pstore.RootKey}
			for i := range n {
				obj.Refs = append(obj.Refs, first+i*618041%n)
			}
			for i := pstore.Key(0); yield(obj, nil) && i < n; i++ {
				obj.Key, obj.Refs = first+i, nil
			}
		},
	}
	live := func() int64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return int64(m.HeapAlloc)
	}
	for name, objects := range shapes {
		f, err := pstore.Open(filepath.Join(t.TempDir(), name), pstore.Options{Create: true, CacheSize: 1 << 20})
		must(t, err)
		must(t, commit(f, pstore.Changes{Objects: objects, Count: int64(n)}))
		base, peak, read := live(), int64(0), f.Counters().BytesRead
		result, err := storegc.Collect(f, nil, func(storegc.Progress) { peak = max(peak, live()-base) })
		read = f.Counters().BytesRead - read
		must(t, errors.Join(err, f.Close()))
		t.Logf("%s of %d: %d KB of memory; read %d KB of a %d KB file", name, n, peak>>10, read>>10, result.BytesBefore>>10)
		if result.Live != int64(n)+1 || peak > 2<<20+int64(n)/2 || read > 4*result.BytesBefore {
			t.Errorf("%s: %+v", name, result)
		}
	}
}

func TestSteadySize(t *testing.T) {
	for _, process := range []string{"one process", "a process for each commit"} {
		disk := newDisk(t)
		s := storegc.Auto(open(t, disk), nil)
		// More is live than one step can mark.
		kept := list(t, s, 10000)
		must(t, commit(s, kept.changes(20)))
		var peaks [2]int
		for i := range 3000 {
			g := list(t, s, 5)
			g[pstore.RootKey] = append(g[pstore.RootKey], kept[pstore.RootKey]...)
			must(t, commit(s, g.changes(1000)))
			if process != "one process" {
				must(t, errors.Join(s.Close(), s.Err()))
				s = storegc.Auto(open(t, disk), nil)
			}
			size, _ := disk.Open().Size()
			peaks[i/1500] = max(peaks[i/1500], int(size))
		}
		must(t, errors.Join(s.Close(), s.Err(), storegc.Check(open(t, disk), nil, nil)))
		if t.Logf("%s: peaks of %v bytes", process, peaks); peaks[1] > peaks[0]*11/10 || peaks[1] > 2<<20 {
			t.Error("the file is not steady and small")
		}
	}
}

// A counting store notes the work that a collector does.
type counting struct {
	*pstore.File
	scans, cycles int
	failure       error
}

func (c *counting) Refs(key pstore.Key, visit func(pstore.Key)) error {
	c.scans++
	return errors.Join(c.failure, c.File.Refs(key, visit))
}

func (c *counting) Sweep(live func(pstore.Key) bool) (int64, error) {
	c.cycles++
	return c.File.Sweep(live)
}

// TestMovingRefs has a program hide objects from the collector as well as it
// can: it carries refs from object to object, by way of its held keys.
func TestMovingRefs(t *testing.T) {
	const cells = 6000
	random := rand.New(rand.NewPCG(1, 2))
	f := &counting{File: open(t, newDisk(t))}
	var held [8]pstore.Key
	s := storegc.Auto(f, func(yield func(pstore.Key) bool) { slices.Values(held[:])(yield) })

	// Each cell of a list carries a parcel, which alone refers to its contents.
	g := list(t, s, cells)
	cellKeys := slices.Sorted(maps.Keys(g))[1:]
	parcel := func(g graph) pstore.Key {
		contents := list(t, s, 2)
		key := contents[pstore.RootKey][0]
		delete(contents, pstore.RootKey)
		maps.Copy(g, contents)
		return key
	}
	for _, cell := range cellKeys {
		g[cell] = append(g[cell], parcel(g))
	}
	must(t, commit(s, g.changes(0)))

	var obj pstore.Object
	for f.cycles < 6 {
		g := graph{}
		for i := range held {
			cell := cellKeys[random.IntN(cells/len(held))*len(held)+i]
			if held[i] == 0 || random.IntN(20) == 0 {
				held[i] = parcel(g)
			} else if random.IntN(4) > 0 {
				continue // it stays in no object for another step
			} else {
				must(t, s.Load(held[i], &obj))
				must(t, s.Load(obj.Refs[0], &obj))
			}
			must(t, s.Load(cell, &obj))
			g[cell], held[i] = []pstore.Key{obj.Refs[0], held[i]}, obj.Refs[1]
		}
		for range 20 { // garbage, to bring on the next cycle
			parcel(g)
		}
		f.scans = 0
		must(t, errors.Join(commit(s, g.changes(100)), s.Err()))
		if f.scans > cells {
			t.Fatalf("one step scanned %d objects", f.scans)
		}
	}
	must(t, storegc.Check(f.File, nil, nil))
}

func TestFailureDoesNotFailCommit(t *testing.T) {
	f := &counting{File: open(t, newDisk(t)), failure: errors.New("failure")}
	s := storegc.Auto(f, nil)
	must(t, commit(s, list(t, s, 1000).changes(1000)))
	must(t, commit(s, list(t, s, 1).changes(1000)))
	if !errors.Is(s.Err(), f.failure) || f.scans != 1 {
		t.Errorf("got error %v after %d tries", s.Err(), f.scans)
	}
	f.failure = nil
	must(t, commit(s, list(t, s, 1000).changes(1000)))
	if n := len(keys(t, f.File)); s.Err() != nil || n != 1001 {
		t.Errorf("got error %v, and %d objects are left", s.Err(), n)
	}
}

func TestCollectsWhenFull(t *testing.T) {
	disk := newDisk(t)
	disk.Capacity = 4 << 20
	f := open(t, disk)
	s := storegc.Auto(f, nil)
	old := list(t, s, 3000)
	must(t, commit(s, old.changes(1000)))
	must(t, commit(s, list(t, s, 0).changes(0)))
	// Only the refused commit refers to this object.
	g := list(t, s, 2000)
	g[pstore.RootKey] = append(g[pstore.RootKey], slices.Sorted(maps.Keys(old))[1])
	must(t, errors.Join(commit(s, g.changes(1000)), storegc.Check(f, nil, nil)))
	if err := commit(s, list(t, s, 3000).changes(1000)); !errors.Is(err, pstore.ErrFull) {
		t.Errorf("got error %v", err)
	}
}

// TestCollectBesideWriter has another client link an object again after the
// collector has found it unreachable.
func TestCollectBesideWriter(t *testing.T) {
	for _, size := range []int{0, 100000} { // by way of the log, and of a checkpoint
		disk := newDisk(t)
		f, other := open(t, disk), open(t, disk)
		must(t, commit(f, graph{pstore.RootKey: {2}, 2: {}, 3: {4}, 4: {}, 5: {3}}.changes(0)))
		_, err := storegc.Collect(f, nil, func(p storegc.Progress) {
			if p.Phase == storegc.Sweeping && p.Done == 0 {
				must(t, commit(other, graph{2: {3}}.changes(size)))
			}
		})
		must(t, errors.Join(err, storegc.Check(f, nil, nil)))
		if got := keys(t, f); !slices.Equal(got, []pstore.Key{1, 2, 3, 4}) {
			t.Errorf("kept %v", got)
		}
	}
}

// An overtaken store lets another client commit after each of its own commits.
type overtaken struct {
	*counting
	other func()
}

func (o overtaken) CommitOr(changes pstore.Changes, makeRoom func() bool) error {
	defer o.other()
	return o.File.CommitOr(changes, makeRoom)
}

func TestAutoBesideBusyWriter(t *testing.T) {
	disk := newDisk(t)
	f, other := &counting{File: open(t, disk)}, open(t, disk)
	must(t, commit(f, graph{2: {}, 3: {4}, 4: {}}.changes(0)))
	commits := 0
	s := storegc.Auto(overtaken{f, func() {
		commits++
		must(t, commit(other, graph{2: {3}}.changes(commits)))
	}}, nil)
	for f.cycles == 0 && commits < 10 {
		g := list(t, s, 1000)
		g[pstore.RootKey] = append(g[pstore.RootKey], 2)
		must(t, errors.Join(commit(s, g.changes(1000)), s.Err()))
		var obj pstore.Object
		if must(t, s.Load(2, &obj)); len(obj.Data) != commits-1 {
			t.Fatal("the snapshot has moved past the other client's commit")
		}
	}
	if must(t, storegc.Check(f.File, nil, nil)); f.cycles == 0 {
		t.Error("the collection was starved")
	}
}

// TestSweepInFullStore has the worst case for the indirection table: every other
// one of many tiny objects is garbage.
func TestSweepInFullStore(t *testing.T) {
	const count = 200000
	disk := newDisk(t)
	f, g := open(t, disk), graph{pstore.RootKey: {first}}
	for i := range pstore.Key(count) {
		g[first+i] = []pstore.Key{first + (i+2)%count}
	}
	must(t, commit(f, g.changes(0)))
	disk.Capacity = int64(len(disk.Image()))
	result, err := storegc.Collect(f, nil, nil)
	if must(t, errors.Join(err, storegc.Check(f, nil, nil))); result.Freed != count/2 {
		t.Errorf("got %+v", result)
	}
}

func TestShortClientLeavesLargeStoreUntilOverdue(t *testing.T) {
	path := filepath.Join(t.TempDir(), "store")
	reopen := func() *counting {
		f, err := pstore.Open(path, pstore.Options{Create: true})
		must(t, err)
		return &counting{File: f}
	}
	f := reopen()
	defer f.Close()
	grow := func(megabytes int) { must(t, commit(f, list(t, f, 250*megabytes).changes(4000))) }
	collects := func(commits, size int) bool {
		c := reopen()
		s := storegc.Auto(c, nil)
		for range commits {
			must(t, commit(s, graph{2: nil}.changes(size)))
		}
		must(t, errors.Join(s.Close(), s.Err()))
		return c.scans > 0
	}
	grow(8)
	if !collects(1, 1) {
		t.Error("a short client did not collect a small store")
	}
	if grow(10); collects(1, 1) || !collects(10, 50000) {
		t.Error("a large store must wait for a busy client, and no longer")
	}
	if grow(35); !collects(1, 1) {
		t.Error("a short client did not collect an overdue store")
	}
}
