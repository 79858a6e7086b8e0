package pstore_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/pstore"
)

// TestFull fills a store with ever smaller commits until none fits. It must then
// be possible to unlink the data, collect it, and use the space again.
func TestFull(t *testing.T) {
	for _, limit := range []int64{256 << 10, 1 << 20, 8 << 20} {
		for _, by := range []string{"option", "disk"} {
			t.Run(fmt.Sprint(limit, " by ", by), func(t *testing.T) {
				o := pstore.Options{MaxSize: limit}
				disk := newDisk(t, o)
				if by == "disk" {
					disk.Capacity, o.MaxSize = limit, 0
				}
				f := openWriter(t, disk, o)
				want := model{}.put(pstore.RootKey, nil, 0, 0)
				must(t, commit(f, want.changes()))

				// Objects go to two lists in turn, so unlinking one empties no page.
				add := func(count, size int) error {
					changes, heads := fresh(t, f, count, size), [2]pstore.Key(want[pstore.RootKey].Refs)
					for i, key := range changes.keys() {
						changes.put(key, changes[key].Data, heads[i%5/3])
						heads[i%5/3] = key
					}
					err := commit(f, changes.put(pstore.RootKey, nil, heads[:]...).changes())
					for key, obj := range changes {
						if err == nil {
							want[key] = obj
						}
					}
					return err
				}
				written := f.Counters().BytesWritten
				wantError(t, add(1, int(limit)), pstore.ErrFull)
				if f.Counters().BytesWritten != written {
					t.Error("a hopeless commit was started")
				}
				for _, batch := range [][2]int{{500, 200}, {20, 200}, {1, 100}} {
					var err error
					for err == nil {
						err = add(batch[0], batch[1])
					}
					wantError(t, err, pstore.ErrFull)
					verify(t, f, want)
				}
				if s := stats(t, f); s.FileBytes > limit || s.UsedPages*s.PageBytes < limit/2 {
					t.Errorf("full at %+v", s)
				}

				// Changes that add nothing must not use up what is kept back either.
				keys := want.keys()
				for i := range 3000 {
					if err := commit(f, want.only(keys[i*7919%len(keys)]).changes()); err != nil {
						wantError(t, err, pstore.ErrFull)
					}
				}

				must(t, f.Close())
				f = openWriter(t, disk, o)
				must(t, commit(f, want.put(pstore.RootKey, nil, want[pstore.RootKey].Refs[0], 0).only(pstore.RootKey).changes()))
				before := stats(t, f)
				result, err := storegc.Collect(f, nil, nil)
				must(t, err)
				regained := (before.UsedPages - stats(t, f).UsedPages) * before.PageBytes
				if t.Logf("freeing %d objects regained %d bytes", result.Freed, regained); regained <= result.Freed*200/2 {
					t.Error("that is less than half their size")
				}
				must(t, errors.Join(add(5, 200), storegc.Check(f, nil, nil)))
			})
		}
	}
}

func (m model) only(key pstore.Key) model { return model{key: m[key]} }

// TestFullDespiteEstimate has a commit claim to be smaller than it is.
func TestFullDespiteEstimate(t *testing.T) {
	o := pstore.Options{MaxSize: 2 << 20}
	f := openWriter(t, newDisk(t, o), o)
	want := fresh(t, f, 10, 100)
	must(t, commit(f, want.changes()))
	changes := fresh(t, f, 3000, 1000).changes()
	changes.Count, changes.Bytes = 1, 1
	wantError(t, commit(f, changes), pstore.ErrFull)
	verify(t, f, want)
	if size := stats(t, f).FileBytes; size > 512<<10 {
		t.Errorf("the failed commit left the file at %d bytes", size)
	}
}

func wantAdvice(t *testing.T, err error, advice string) {
	t.Helper()
	if wantError(t, err, pstore.ErrFull); !strings.Contains(err.Error(), advice) {
		t.Fatalf("got %q, want the advice %q", err, advice)
	}
}

// fillUp stores objects of 400 bytes, all held by way of the root, until no more fit.
// Each has a spare ref, to one that nothing else holds.
func fillUp(t *testing.T, f *pstore.File) (want model, holders []pstore.Key) {
	want = model{}.put(pstore.RootKey, nil, 0)
	must(t, commit(f, want.changes()))
	for _, pairs := range []int{100, 5, 1} {
		for {
			changes, head := fresh(t, f, 2*pairs, 400), want[pstore.RootKey].Refs[0]
			var added []pstore.Key
			for pair := range slices.Chunk(changes.keys(), 2) {
				changes.put(pair[0], changes[pair[0]].Data, head, pair[1]).put(pair[1], changes[pair[1]].Data)
				head, added = pair[0], append(added, pair[0])
			}
			if err := commit(f, changes.put(pstore.RootKey, nil, head).changes()); err != nil {
				wantAdvice(t, err, "in small commits")
				break
			}
			maps.Copy(want, changes)
			holders = append(holders, added...)
		}
	}
	return want, holders
}

// TestFullStoreIsEmptied deletes as much as it can in each commit, and follows the
// advice of each refusal.
func TestFullStoreIsEmptied(t *testing.T) {
	for _, limit := range []int64{256 << 10, 1 << 20, 8 << 20} {
		for _, by := range []string{"option", "disk"} {
			o := pstore.Options{MaxSize: limit}
			disk := newDisk(t, o)
			if by == "disk" {
				disk.Capacity, o.MaxSize = limit, 0
			}
			f := openWriter(t, disk, o)
			want, holders := fillUp(t, f)
			rand.New(rand.NewPCG(1, 2)).Shuffle(len(holders), reflect.Swapper(holders))
			for batch := len(holders); len(holders) > 0; {
				changes := model{}
				for _, key := range holders[:min(batch, len(holders))] {
					changes.put(key, want[key].Data, want[key].Refs[0], 0)
				}
				if err := commit(f, changes.changes()); err == nil {
					holders, batch = holders[len(changes):], 2*batch
				} else if wantAdvice(t, err, "in a smaller commit"); batch == 1 {
					t.Fatalf("%d by %s: stuck with %d to go: %v", limit, by, len(holders), err)
				} else {
					batch /= 2
					continue
				}
				_, err := storegc.Collect(f, nil, nil)
				must(t, err)
			}
			must(t, commit(f, model{}.put(pstore.RootKey, nil, 0).changes()))
			_, err := storegc.Collect(f, nil, nil)
			if must(t, errors.Join(err, storegc.Check(f, nil, nil))); stats(t, f).Objects != 1 {
				t.Errorf("%d by %s: left with %+v", limit, by, stats(t, f))
			}
		}
	}
}

// TestFullStoreTakesABigDeletion has a commit that is too big for the log, and for
// the margin of an ordinary one.
func TestFullStoreTakesABigDeletion(t *testing.T) {
	o := pstore.Options{MaxSize: 8 << 20}
	f := openWriter(t, newDisk(t, o), o)
	want, holders := fillUp(t, f)
	changes := model{}
	for i := range 200 {
		key := holders[i*len(holders)/200]
		changes.put(key, want[key].Data, want[key].Refs[0], 0)
	}
	must(t, commit(f, changes.changes()))
	maps.Copy(want, changes)
	verify(t, f, want)
}
