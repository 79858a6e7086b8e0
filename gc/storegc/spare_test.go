package storegc_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

// holding starts a program that holds the keys, as they are from time to time.
func holding(t *testing.T, s storegc.Store, held ...pstore.Key) *storegc.AutoStore {
	t.Helper()
	a := storegc.Auto(s, slices.Values(held))
	must(t, a.Hold())
	return a
}

func collect(t *testing.T, f *pstore.File) storegc.Result {
	t.Helper()
	result, err := storegc.Collect(f, nil, nil)
	must(t, errors.Join(err, storegc.Check(f, nil, nil)))
	return result
}

func TestSteadySizeInCompany(t *testing.T) {
	look := func(s pstore.Store) error {
		u, err := s.Newer()
		if u != nil {
			u.Discard()
		}
		return err
	}
	every := func(turns int) func(pstore.Store, int) error {
		return func(s pstore.Store, i int) error {
			if i%turns > 0 {
				return nil
			}
			return catchUp(s)
		}
	}
	for name, turn := range map[string]func(other pstore.Store, i int) error{
		"idle":      func(pstore.Store, int) error { return nil },
		"looking":   func(s pstore.Store, _ int) error { return look(s) },
		"reading":   func(s pstore.Store, _ int) error { return catchUp(s) },
		"writing":   func(s pstore.Store, _ int) error { return commit(s, list(t, s, 1).changes(1000)) },
		"slow":      every(35),
		"very slow": every(110),
	} {
		disk := newDisk(t)
		f := open(t, disk)
		s := holding(t, f)
		g := list(t, s, 100)
		must(t, commit(s, g.changes(1000)))
		other := holding(t, open(t, disk), g[pstore.RootKey]...)
		var peaks [2]int64
		for i := range 600 {
			must(t, errors.Join(commit(s, list(t, s, 20).changes(1000)), s.Err(), turn(other, i), other.Err()))
			size, _ := f.Growth()
			peaks[i/300] = max(peaks[i/300], size)
		}
		must(t, errors.Join(catchUp(other), other.Load(first, new(pstore.Object)), storegc.Check(f, nil, nil)))
		if t.Logf("%s: peaks of %v bytes", name, peaks); peaks[1] > peaks[0]*5/4 || peaks[1] > 2<<20 {
			t.Errorf("%s: the store is not steady and small", name)
		}
	}
}

// TestHoldingMuch has a program hold more garbage than it has signs for.
func TestHoldingMuch(t *testing.T) {
	disk := newDisk(t)
	f := open(t, disk)
	g := list(t, f, 1000)
	must(t, commit(f, g.changes(0)))
	s := holding(t, open(t, disk), g[pstore.RootKey]...)
	must(t, errors.Join(commit(f, list(t, f, 1000).changes(0)), commit(f, list(t, f, 0).changes(0))))
	collect(t, f)
	must(t, catchUp(s))
	signs, err := f.Shown()
	if result := collect(t, f); err != nil || len(signs) > 32 || result.Spared < 1000 || result.Spared > 1100 {
		t.Errorf("got %+v with %d signs: %v", result, len(signs), err)
	}
}

// A tardy store lets something happen before it next shows a sign.
type tardy struct {
	*pstore.File
	before func()
}

func (s *tardy) Show(sign pstore.Sign) error {
	if before := s.before; before != nil {
		s.before = nil
		before()
	}
	return s.File.Show(sign)
}

// TestRoundEndsBeforeItIsShown has a program come upon a state whose objects are
// freed before it can say that it is there.
func TestRoundEndsBeforeItIsShown(t *testing.T) {
	disk := newDisk(t)
	f, late := open(t, disk), &tardy{File: open(t, disk)}
	s := holding(t, late)
	collect(t, f)
	must(t, commit(f, list(t, f, 2).changes(0)))
	late.before = func() {
		must(t, commit(f, graph{pstore.RootKey: {0}}.changes(0)))
		if result := collect(t, f); result.Freed == 0 {
			t.Fatalf("got %+v", result)
		}
	}
	var root pstore.Object
	if must(t, errors.Join(catchUp(s), s.Load(pstore.RootKey, &root))); root.Refs[0] != 0 {
		t.Error("the program can reach an object that has been freed")
	}
}

// A cramped store is always due for a collection, which can end only with a commit.
// Each commit has to make room, and lets something happen before it returns.
type cramped struct {
	*pstore.File
	after func()
}

func (s cramped) Growth() (now, collected int64) { return 1 << 20, 0 }

func (s cramped) Lock(ctx context.Context) error {
	if ctx.Err() != nil {
		return pstore.ErrLocked
	}
	return s.File.Lock(ctx)
}

func (s cramped) CommitOr(changes pstore.Changes, makeRoom func() bool) error {
	defer s.after()
	makeRoom()
	return s.File.Commit(changes)
}

// TestRoundEndsAsItBegins has another client collect just after a commit that begins a round.
func TestRoundEndsAsItBegins(t *testing.T) {
	disk := newDisk(t)
	f, held, collects := open(t, disk), []pstore.Key{first + 1}, false
	holding(t, open(t, disk))
	s := holding(t, cramped{open(t, disk), func() {
		if collects && collect(t, f).Freed > 0 {
			t.Error("a held object was freed")
		}
	}}, held...)
	must(t, commit(s, graph{pstore.RootKey: {}}.changes(0)))
	collects = true
	must(t, errors.Join(commit(s, graph{held[0]: {}}.changes(0)), s.Err()))
}

// TestRestoreLeavesOutDocket has a snapshot list an object that is linked in again later.
func TestRestoreLeavesOutDocket(t *testing.T) {
	disk := newDisk(t)
	f := open(t, disk)
	linked, unlinked := graph{pstore.RootKey: {first}, first: {}}.changes(0), graph{pstore.RootKey: {}}.changes(0)
	must(t, commit(f, linked))
	s := holding(t, open(t, disk), first)
	must(t, commit(f, unlinked))
	collect(t, f)
	_, err := f.CreateSnapshot("listed")
	must(t, errors.Join(err, commit(s, linked), f.Restore("listed")))
	if result := collect(t, f); result.Freed != 0 {
		t.Errorf("a held object was freed: %+v", result)
	}
}

// TestFullInCompany empties a full store whose garbage is too scattered for its docket to fit.
func TestFullInCompany(t *testing.T) {
	const count = 40000
	disk := newDisk(t)
	f, g := open(t, disk), graph{}
	for i := range pstore.Key(count) {
		if g[first+i] = nil; i%2 == 0 {
			g[pstore.RootKey] = append(g[pstore.RootKey], first+i)
		}
	}
	must(t, commit(f, g.changes(20)))
	disk.Capacity = int64(len(disk.Image()))
	s := holding(t, open(t, disk), first+1)
	for tries := 0; len(keys(t, f)) > count/2+3; tries++ {
		if collect(t, f); tries == 40 {
			t.Fatalf("%d objects are left", len(keys(t, f)))
		}
		must(t, errors.Join(catchUp(s), s.Load(first+1, new(pstore.Object))))
	}
}

// TestCollectsWhenFullInCompany has a refused commit get in once the other program has moved.
func TestCollectsWhenFullInCompany(t *testing.T) {
	disk := newDisk(t)
	disk.Capacity = 4 << 20
	s := holding(t, open(t, disk))
	must(t, commit(s, list(t, s, 3000).changes(1000)))
	other := holding(t, open(t, disk))
	must(t, commit(s, list(t, s, 0).changes(0)))
	changes := list(t, s, 2000).changes(1000)
	for tries := 0; ; tries++ {
		err := commit(s, changes)
		if err == nil {
			break
		} else if !errors.Is(err, pstore.ErrFull) || tries == 2 {
			t.Fatal(err)
		}
		must(t, catchUp(other))
	}
}

func TestDamagedDocket(t *testing.T) {
	disk := newDisk(t)
	f := open(t, disk)
	// This docket has pages of its own, and is full of a byte that nothing else is.
	docket := &pstore.Object{Key: pstore.DocketKey, Data: slices.Repeat([]byte{0xd0}, 100000)}
	must(t, commit(f, pstore.Changes{Count: 1, Objects: func(yield func(*pstore.Object, error) bool) { yield(docket, nil) }}))
	must(t, errors.Join(commit(f, list(t, f, 1).changes(0)), f.Close()))
	image := disk.Image()
	for at := 100; at < len(image); at += block.Size {
		if image[at] == 0xd0 && image[at+1] == 0xd0 {
			image[at] = 0
		}
	}
	s := holding(t, open(t, block.NewSimulator(image)))
	if err := s.Load(pstore.DocketKey, docket); !errors.Is(err, pstore.ErrDamaged) {
		t.Fatalf("got error %v", err)
	}
	must(t, commit(s, list(t, s, 1).changes(0)))

	path := filepath.Join(t.TempDir(), "store")
	must(t, os.WriteFile(path, image, 0o600))
	if saved, err := pstore.Salvage(path, path+".saved"); err != nil || len(saved.Lost) > 0 || saved.Objects != 2 {
		t.Errorf("salvaged %+v: %v", saved, err)
	}
}
