package pstore_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/testkit/pgtest"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres"
)

// A place is where a store is, or can be made.
type place struct {
	open       func(pstore.Options) (storegc.Store, error)
	createCopy func(from pstore.Whole) error
}

// client opens the store until the test ends, and makes it if need be.
func (p place) client(t *testing.T) storegc.Store {
	t.Helper()
	s, err := p.open(pstore.Options{Create: true, LogSize: 64 << 10})
	must(t, err)
	t.Cleanup(func() { s.Close() })
	return s
}

func inFile(t *testing.T) place {
	path := filepath.Join(t.TempDir(), "store")
	return place{
		func(o pstore.Options) (storegc.Store, error) { return pstore.Open(path, o) },
		func(from pstore.Whole) error { return pstore.CreateCopy(path, from) },
	}
}

func onServers(t *testing.T, servers []*pgtest.Server) place {
	urls := pgtest.NewDatabases(t, servers)
	return place{
		func(o pstore.Options) (storegc.Store, error) {
			return postgres.Open(urls, postgres.Options{Create: o.Create, CacheSize: o.CacheSize})
		},
		func(from pstore.Whole) error { return postgres.CreateCopy(urls, from) },
	}
}

// TestContract holds every kind of store to the same promises.
func TestContract(t *testing.T) {
	t.Parallel()
	suite := func(t *testing.T, newPlace func(*testing.T) place) {
		for name, test := range map[string]func(*testing.T, place){
			"model": testModel, "lock": testLock, "claims": testClaims, "flags": testFlags, "signs": testSigns,
			"bad commits": testBadCommits, "bank": testBank, "creation": testCreation, "copy": testCopy, "many changes": testManyChanges,
			"sparing": testSparing,
		} {
			t.Run(name, func(t *testing.T) { test(t, newPlace(t)) })
		}
	}
	t.Run("file", func(t *testing.T) { suite(t, inFile) })
	t.Run("postgres", func(t *testing.T) {
		servers := pgtest.Servers(t, 3)
		for _, count := range []int{1, 3} {
			t.Run(fmt.Sprint(count), func(t *testing.T) {
				suite(t, func(t *testing.T) place { return onServers(t, servers[:count]) })
			})
		}
	})
}

func testLock(t *testing.T, p place) {
	first, second, third := p.client(t), p.client(t), p.client(t)
	want := fresh(t, first, 1, 10)
	if first.Commit(want.changes()) == nil {
		t.Error("a commit was made without the lock")
	}
	must(t, errors.Join(first.Lock(t.Context()), first.Lock(t.Context())))
	err := second.Lock(briefly(t))
	wantHolder(t, err)
	wantError(t, err, context.DeadlineExceeded)
	// A wait that was given up keeps nobody out, nor anything of a closed client.
	must(t, third.Claim(1))
	wantHolder(t, third.Lock(briefly(t)))
	must(t, errors.Join(third.Close(), first.Claim(1)))
	must(t, errors.Join(first.Commit(want.changes()), second.Lock(t.Context())))
	wantHolder(t, first.Lock(briefly(t)))
	if second.Commit(model{}.put(1, nil).changes()) == nil {
		t.Error("a commit was built on a stale snapshot")
	}
	must(t, errors.Join(first.Lock(t.Context()), catchUp(second)))
	verify(t, second, want)
}

func testClaims(t *testing.T, p place) {
	first, second := p.client(t), p.client(t)
	must(t, errors.Join(first.Claim(1), first.Claim(1), first.Claim(pstore.MaxGroup), first.Claimed(1), second.Claim(2), second.Claimed(0)))
	wantHolder(t, second.Claim(1))
	wantHolder(t, second.Claimed(pstore.MaxGroup))
	wantHolder(t, first.Claimed(2))
	// A group that was free in one turn with the lock may not be in the next.
	must(t, errors.Join(first.Lock(t.Context()), first.Claimed(3)))
	first.Unlock()
	must(t, errors.Join(second.Claim(3), first.Lock(t.Context())))
	wantHolder(t, first.Claimed(3))
	must(t, errors.Join(second.Release(3), first.Claimed(3), first.Close(), second.Claim(1)))
}

func testFlags(t *testing.T, p place) {
	first, second := p.client(t), p.client(t)
	raise := func(s pstore.Store, flag pstore.Flag, want bool) {
		t.Helper()
		if got, err := s.Raise(flag); got != want || err != nil {
			t.Fatalf("raising %d gave %v, %v", flag, got, err)
		}
	}
	count := func(s pstore.Store, first, last pstore.Flag, want int) {
		t.Helper()
		if got, err := s.Raised(first, last); got != want || err != nil {
			t.Fatalf("%d of the flags from %d to %d are raised, not %d: %v", got, first, last, want, err)
		}
	}
	for _, flag := range []pstore.Flag{0, 7, 7, 8, 9, pstore.MaxFlag} {
		raise(first, flag, true)
		raise(second, flag, false)
	}
	raise(second, 6, true)
	count(second, 0, pstore.MaxFlag, 5)
	count(second, 1, 8, 2)
	count(first, 0, pstore.MaxFlag, 1)
	must(t, errors.Join(first.Lower(7), second.Lower(8)))
	raise(second, 7, true)
	raise(second, 8, false)
	must(t, first.Close())
	count(second, 0, pstore.MaxFlag, 0)
}

func testSigns(t *testing.T, p place) {
	clients := []storegc.Store{p.client(t), p.client(t), p.client(t)}
	first, second, third := clients[0].(pstore.Signs), clients[1].(pstore.Signs), clients[2].(pstore.Signs)
	sees := func(s pstore.Signs, want ...pstore.Sign) {
		t.Helper()
		got, err := s.Shown()
		if slices.Sort(got); !slices.Equal(got, want) || err != nil {
			t.Fatalf("the signs shown are %v, not %v: %v", got, want, err)
		}
	}
	sees(first)
	must(t, errors.Join(first.Show(0), first.Show(7), first.Show(7), first.Show(8), first.Show(pstore.MaxSign), second.Show(8), second.Show(9)))
	if first.Show(pstore.MaxSign+1) == nil {
		t.Error("showed a sign that cannot be")
	}
	sees(first, 8, 9)
	sees(third, 0, 7, 8, 9, pstore.MaxSign)
	// Signs and flags are apart, and neither waits for the lock.
	must(t, clients[1].Lock(t.Context()))
	if raised, err := clients[1].Raise(0); !raised || err != nil {
		t.Fatalf("raising a flag gave %v, %v", raised, err)
	}
	if count, err := clients[2].Raised(0, pstore.MaxFlag); count != 1 || err != nil {
		t.Fatalf("%d flags are raised: %v", count, err)
	}
	for _, sign := range []pstore.Sign{7, 8, 9, pstore.MaxSign + 1} {
		first.Hide(sign)
	}
	must(t, first.Show(1))
	sees(third, 0, 1, 8, 9, pstore.MaxSign)
	must(t, clients[0].Close())
	sees(third, 8, 9)
	if first.Hide(0); first.Show(0) == nil {
		t.Error("a closed client showed a sign")
	}
}

// testSparing has a client hold one of two objects that another unlinks.
func testSparing(t *testing.T, p place) {
	other := p.client(t)
	objects := fresh(t, other, 2, 10)
	held := objects.keys()[:1]
	must(t, commit(other, objects.put(pstore.RootKey, nil, objects.keys()...).changes()))
	holder := storegc.Auto(p.client(t), slices.Values(held))
	must(t, errors.Join(holder.Hold(), commit(other, model{}.put(pstore.RootKey, nil).changes())))
	collects := func(freed, spared int64) {
		t.Helper()
		got, err := storegc.Collect(other, nil, nil)
		if must(t, errors.Join(err, storegc.Check(other, nil, nil))); got.Freed != freed || got.Spared != spared || got.Live != 1+spared {
			t.Fatalf("got %+v, want %d freed and %d spared", got, freed, spared)
		}
	}
	collects(0, 2)
	collects(0, 2)
	must(t, catchUp(holder))
	collects(1, 1)
	must(t, errors.Join(catchUp(holder), holder.Load(held[0], new(pstore.Object)), holder.Close()))
	collects(1, 0)
	wantError(t, other.Load(pstore.DocketKey, new(pstore.Object)), pstore.ErrAbsent)
}

func testBadCommits(t *testing.T, p place) {
	s := p.client(t)
	want := fresh(t, s, 3, 10)
	must(t, commit(s, want.changes()))
	for name, objects := range map[string][]pstore.Object{
		"nil key":    {{Key: 0}},
		"top bit":    {{Key: 1 << 63}},
		"bad ref":    {{Key: 1, Refs: []pstore.Key{1 << 63}}},
		"descending": {{Key: 2}, {Key: 1}},
		"repeated":   {{Key: 2}, {Key: 2}},
		"failing":    {{Key: 2, Data: make([]byte, 1<<20)}, {Key: want.keys()[0], Data: make([]byte, 1<<20)}, {}},
	} {
		for _, claimed := range []int64{0, 1 << 20} {
			err := commit(s, pstore.Changes{Bytes: claimed, Objects: func(yield func(*pstore.Object, error) bool) {
				for i, obj := range objects {
					if name == "failing" && i == 2 {
						yield(nil, errInjected)
					} else if !yield(&obj, nil) {
						return
					}
				}
			}})
			if err == nil || name == "failing" && !errors.Is(err, errInjected) {
				t.Errorf("%s: got error %v", name, err)
			}
			verify(t, s, want)
		}
	}
	more := fresh(t, s, 1, 10)
	must(t, commit(s, more.changes()))
	verify(t, p.client(t), want.with(more))
	if _, err := s.NewKey(pstore.MaxGroup + 1); err == nil {
		t.Error("got a key in a group that cannot be")
	}
	must(t, s.Close())
	if s.Load(want.keys()[0], new(pstore.Object)) == nil {
		t.Error("loaded from a closed store")
	}
}

func testCreation(t *testing.T, p place) {
	_, err := p.open(pstore.Options{})
	wantError(t, err, fs.ErrNotExist)
	var group sync.WaitGroup
	want := model{}
	for i := range pstore.Key(6) {
		want.put(1+i, []byte{byte(i)})
		group.Go(func() {
			s, err := p.open(pstore.Options{Create: true})
			if err == nil {
				err = errors.Join(commit(s, model{}.put(1+i, []byte{byte(i)}).changes()), s.Close())
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	verify(t, p.client(t), want)
}

// testCopy copies a file to the place and back.
func testCopy(t *testing.T, p place) {
	source, back := inFile(t).client(t), inFile(t)
	want := fresh(t, source, 3000, 100).with(fresh(t, source, 3, 3<<20))
	want.put(pstore.PoliciesKey, pstore.Policies{1: {Servers: 0b110}}.Encode()).put(pstore.RootKey, nil, want.keys()...)
	unused := newKey(t, source) // as a saved run's uncommitted object has
	must(t, commit(source, want.changes()))
	must(t, p.createCopy(source))
	wantError(t, p.createCopy(source), fs.ErrExist)
	must(t, back.createCopy(p.client(t)))
	for _, s := range []storegc.Store{p.client(t), back.client(t)} {
		if verify(t, s, want); newKey(t, s) <= unused {
			t.Error("the copy gives out a key again")
		}
	}
}

// testManyChanges has more change than a store would list to answer about a few.
func testManyChanges(t *testing.T, p place) {
	writer, reader := p.client(t), p.client(t)
	seen := fresh(t, writer, 6000, 8)
	must(t, errors.Join(commit(writer, seen.changes()), catchUp(reader), seen.within(reader)))
	changes, few, all := model{}, keySet{}, keySet{}
	for i, key := range seen.keys() {
		if all[key] = true; i%50 < 2 {
			few[key] = true
		}
		changes.put(key, filler(8, uint64(key)+uint64(i%2)))
	}
	must(t, commit(writer, changes.changes()))
	u, err := reader.Newer()
	must(t, err)
	for _, among := range []pstore.KeySet{few, nil, all} {
		got, want := keySet{}, len(all)/2
		for key, err := range u.Changed(among) {
			if must(t, err); got[key] || same(seen[key], changes[key]) {
				t.Fatalf("object %d is said to have changed", key)
			}
			got[key] = true
		}
		if among != nil {
			want = among.Len() / 2
		}
		if len(got) != want {
			t.Fatalf("%d objects are said to have changed, not %d", len(got), want)
		}
	}
	must(t, u.Adopt())
	verify(t, reader, changes)
}
