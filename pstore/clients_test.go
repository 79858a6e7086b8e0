package pstore_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

func wantHolder(t *testing.T, err error) {
	t.Helper()
	if wantError(t, err, pstore.ErrLocked); !strings.Contains(err.Error(), fmt.Sprint("process ", os.Getpid(), " ")) {
		t.Errorf("the holder is not named in %q", err)
	}
}

func briefly(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Millisecond)
	t.Cleanup(cancel)
	return ctx
}

// TestLockIsFair has one client take the lock again as soon as it lets go.
func TestLockIsFair(t *testing.T) {
	greedy, path := newFile(t)
	patient := openPath(t, path, pstore.Options{})
	var turns atomic.Int64
	var done atomic.Bool
	var group sync.WaitGroup
	group.Go(func() {
		for !done.Load() && greedy.Lock(context.Background()) == nil {
			turns.Add(1)
			time.Sleep(time.Millisecond)
			greedy.Unlock()
		}
	})
	const waits = 20
	var passed int64
	for range waits {
		time.Sleep(time.Millisecond)
		before := turns.Load()
		must(t, patient.Lock(t.Context()))
		passed += turns.Load() - before
		patient.Unlock()
	}
	done.Store(true)
	if group.Wait(); passed > 3*waits {
		t.Errorf("the waiter was passed %d times in %d waits", passed, waits)
	}
}

// TestLoneWriterLetsGo has a client fall idle after a run of commits.
func TestLoneWriterLetsGo(t *testing.T) {
	disk := newDisk(t, pstore.Options{})
	clients, want := []*pstore.File{openReader(t, disk), openReader(t, disk)}, model{}
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	for i := range 200 {
		f := clients[i/50%2]
		changes := fresh(t, f, 1, 10)
		must(t, errors.Join(f.Lock(ctx), commit(f, changes.changes())))
		want = want.with(changes)
	}
	verify(t, openReader(t, disk.PowerCut(0)), want)
}

func TestKeysAreDense(t *testing.T) {
	_, path := newFile(t)
	next := firstKey.Serial()
	for _, count := range []int{1, 3, 3000, 1} {
		f := openPath(t, path, pstore.Options{})
		changes := fresh(t, f, count, 0)
		for _, key := range changes.keys() {
			if next++; key.Serial() != next-1 {
				t.Fatalf("got serial %d, want %d", key.Serial(), next-1)
			}
		}
		must(t, errors.Join(commit(f, changes.changes()), f.Close()))
	}
}

func TestCostOfCatchingUp(t *testing.T) {
	const count = 200000
	disk := newDisk(t, pstore.Options{})
	f := openReader(t, disk)
	must(t, commit(f, records(firstKey, count, nil)))
	all := keySet{}
	for i := range pstore.Key(count) {
		all[firstKey+i] = true
	}
	reader, calls := openReader(t, disk), 0
	look := func(wantChanged, mostCalls int) {
		t.Helper()
		calls = 0
		disk.Before = func(block.Op) error { calls++; return nil }
		u, err := reader.Newer()
		changed := 0
		if must(t, err); u != nil {
			for _, err := range u.Changed(all) {
				must(t, err)
				changed++
			}
			must(t, u.Adopt())
		}
		if disk.Before = nil; changed != wantChanged || calls > mostCalls {
			t.Errorf("found %d changes in %d calls, want %d in at most %d", changed, calls, wantChanged, mostCalls)
		}
	}
	look(0, 2)
	must(t, commit(f, model{}.put(1, nil).changes()))
	look(0, 2)
	must(t, commit(f, model{}.put(firstKey+count/2, nil).changes()))
	snapshot(t, f, "to force a checkpoint")
	look(1, 40)
}

// TestChangedInLargeTable compares indirection tables of many leaves, which a few
// scattered changes, a compaction and a restoration have made to differ.
func TestChangedInLargeTable(t *testing.T) {
	const count = 30000
	disk, random := newDisk(t, tinyLog), rand.New(rand.NewPCG(1, 2))
	f, now := openReader(t, disk), model{}
	for i := range pstore.Key(count) {
		now.put(firstKey+2*i, filler(20, uint64(i))) // no two keys share a run
	}
	must(t, commit(f, now.changes()))
	snapshot(t, f, "start")
	reader, start := openReader(t, disk), now
	for round := range 12 {
		seen, changes := now, model{}
		for range 1 << (round % 6 * 2) {
			changes.put(firstKey+pstore.Key(random.IntN(2*count)), filler(3000>>(round%6), random.Uint64()))
		}
		must(t, commit(f, changes.changes()))
		switch now = now.with(changes); round % 4 {
		case 2:
			must(t, f.Compact(noProgress))
		case 3:
			must(t, f.Restore("start"))
			now = start
		}
		u, err := reader.Newer()
		must(t, err)
		got := keySet{}
		for key, err := range u.Changed(nil) {
			must(t, err)
			got[key] = true
		}
		for key := firstKey; key < firstKey+2*count; key++ {
			if got[key] == same(seen[key], now[key]) {
				t.Fatalf("round %d: object %d is said to have changed: %v", round, key, got[key])
			}
		}
		must(t, u.Adopt())
	}
}

// A teller moves parcels between the shelves of a bank, optimistically. A parcel is
// a chain of two objects, the second of which holds money. Moving one makes its
// first object anew, so there is garbage, and refs move behind a collector's back.
type teller struct {
	store  pstore.Store
	random *rand.Rand
	read   keySet
}

const shelves = 16

func (c *teller) load(key pstore.Key) (obj pstore.Object, err error) {
	c.read[key] = true
	return obj, c.store.Load(key, &obj)
}

// swap exchanges the contents of two parcels, unless that conflicts.
func (c *teller) swap() error {
	c.read = keySet{}
	changes, order := model{}, c.random.Perm(shelves)
	for i := range 2 {
		shelf, err := c.load(2 + pstore.Key(order[i]))
		if err != nil {
			return err
		}
		parcel, err := c.load(shelf.Refs[0])
		key, keyErr := c.store.NewKey(1)
		if err := errors.Join(err, keyErr); err != nil {
			return err
		}
		changes.put(key, make([]byte, 3000), parcel.Refs[0]).put(2+pstore.Key(order[1-i]), nil, key)
	}
	if err := c.store.Lock(context.Background()); err != nil {
		return err
	}
	defer c.store.Unlock()
	if u, err := c.store.Newer(); err != nil {
		return err
	} else if u != nil {
		conflict := false
		for _, err := range u.Changed(c.read) {
			if conflict = true; err != nil {
				return err
			}
		}
		if err := u.Adopt(); err != nil || conflict {
			return err
		}
	}
	return c.store.Commit(changes.changes())
}

// audit returns an error unless the newest state is sound and has every sum once.
func audit(f storegc.Store) error {
	if err := catchUp(f); err != nil {
		return err
	}
	var sums uint64
	err := storegc.Check(f, nil, func(key pstore.Key) {
		if obj := new(pstore.Object); f.Load(key, obj) == nil && len(obj.Data) == 8 {
			sums += binary.LittleEndian.Uint64(obj.Data)
		}
	})
	if err == nil && sums != 1<<shelves-1 {
		err = fmt.Errorf("the sums come to %#x", sums)
	}
	return err
}

// testBank runs writers that collect automatically, beside whole collections,
// checks, backups and, in a file, restorations.
func testBank(t *testing.T, p place) {
	open := func() storegc.Store { return p.client(t) }
	f, bank := open(), model{}
	var all []pstore.Key
	for i := range pstore.Key(shelves) {
		parcel, sum := newKey(t, f), newKey(t, f)
		bank.put(2+i, nil, parcel).put(parcel, nil, sum).put(sum, binary.LittleEndian.AppendUint64(nil, 1<<i))
		all = append(all, 2+i)
	}
	must(t, commit(f, bank.put(pstore.RootKey, nil, all...).changes()))
	rounds := soak.Pick(20, 60)
	if file, ok := f.(*pstore.File); ok {
		snapshot(t, file, "opening")
		rounds = soak.Pick(80, 250)
	}

	var writers, tools sync.WaitGroup
	var done atomic.Bool
	check := func(err error) bool {
		if err != nil {
			t.Error(err)
		}
		return !t.Failed()
	}
	for seed := range uint64(4) {
		store := storegc.Auto(open(), nil)
		c := &teller{store: store, random: rand.New(rand.NewPCG(seed, 0))}
		writers.Go(func() {
			for i, hasTime := 0, soak.Begin(); (i < rounds || hasTime()) && check(errors.Join(c.swap(), store.Err())); i++ {
			}
			check(store.Close())
		})
	}
	backup := filepath.Join(t.TempDir(), "backup")
	for _, tool := range []func(storegc.Store) error{
		audit,
		func(f storegc.Store) error {
			return errors.Join(catchUp(f), pstore.CreateCopy(backup, f), os.Remove(backup))
		},
		func(f storegc.Store) error {
			if file, ok := f.(*pstore.File); ok {
				return file.Restore("opening")
			}
			return nil
		},
		func(f storegc.Store) error {
			_, err := storegc.Collect(f, nil, nil)
			return err
		},
	} {
		f := open()
		tools.Go(func() {
			for pause := time.Millisecond; !done.Load() && check(tool(f)); pause += pause / 2 {
				time.Sleep(min(pause, 200*time.Millisecond))
			}
		})
	}
	writers.Wait()
	done.Store(true)
	tools.Wait()
	must(t, audit(f))
}
