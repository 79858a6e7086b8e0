package pstore_test

import (
	"errors"
	"fmt"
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
