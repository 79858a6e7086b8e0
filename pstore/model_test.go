package pstore_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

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
func (m model) within(f *pstore.File) error {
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

// A reporter is a testing.TB or a rapid.T.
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
func verify(t reporter, f *pstore.File, m model) {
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

func stats(t reporter, f *pstore.File) pstore.Stats {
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

func lock(f *pstore.File) error {
	if err := f.Lock(); err != nil {
		return err
	}
	_, err := f.Refresh()
	return err
}

func openWriter(t reporter, disk *block.Simulator, o pstore.Options) *pstore.File {
	t.Helper()
	f, err := pstore.OpenDevice(disk.Open(), o)
	must(t, err)
	must(t, lock(f))
	return f
}

func newKey(t reporter, f *pstore.File) pstore.Key {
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
func fresh(t reporter, f *pstore.File, count, size int) model {
	m := model{}
	for range count {
		key := newKey(t, f)
		m.put(key, filler(size, uint64(key)))
	}
	return m
}

func noProgress(_, _ int64) {}

// randomChanges returns new and changed objects of every size and shape.
func randomChanges(t reporter, f *pstore.File, old []pstore.Key, count int, random *rand.Rand) model {
	m := model{}
	for range count {
		key, err := f.NewKey([]pstore.Group{0, 1, 1, 1, 1, pstore.MaxGroup}[random.IntN(6)])
		must(t, err)
		if n := random.IntN(10); n == 0 {
			key = 1 + pstore.Key(random.IntN(int(pstore.ChosenKeys)-1))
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

// TestAgainstModel runs a writer, and readers that must keep their snapshots.
func TestAgainstModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := pstore.Options{LogSize: 32 << 10, CacheSize: rapid.SampledFrom([]int64{1, 64 << 10}).Draw(t, "cache")}
		disk := newDisk(t, o)
		f, now := openWriter(t, disk, o), model{}
		readers := []*pstore.File{openReader(t, disk), openReader(t, disk)}
		seen := []model{now, now}
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		commit := func(most int) func(*rapid.T) {
			return func(t *rapid.T) {
				changes := randomChanges(t, f, now.keys(), rapid.IntRange(0, most).Draw(t, "count"), random)
				must(t, f.Commit(changes.changes()))
				now = now.with(changes)
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"small": commit(4),
			"big":   commit(400),
			"delete": func(t *rapid.T) {
				share := rapid.IntRange(1, 4).Draw(t, "quarters")
				dead := slices.DeleteFunc(now.keys(), func(pstore.Key) bool { return random.IntN(4) >= share })
				must(t, f.Delete(dead))
				now = maps.Clone(now)
				for _, key := range dead {
					delete(now, key)
					wantError(t, f.Load(key, new(pstore.Object)), pstore.ErrAbsent)
				}
			},
			"compact": func(t *rapid.T) { must(t, f.Compact(noProgress)) },
			"reopen": func(t *rapid.T) {
				must(t, f.Close())
				f = openWriter(t, disk, o)
			},
			"refresh": func(t *rapid.T) {
				i := rapid.IntRange(0, 1).Draw(t, "reader")
				verify(t, readers[i], seen[i])
				before := stats(t, readers[i]).Generation
				moved, err := readers[i].Refresh()
				must(t, err)
				if want := before != stats(t, f).Generation; moved != want {
					t.Fatalf("Refresh reports %v, want %v", moved, want)
				}
				seen[i] = now
			},
		})
		verify(t, f, now)
		for i, reader := range readers {
			verify(t, reader, seen[i])
		}
	})
}
