package pstore_test

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

func snapshot(t reporter, f *pstore.File, name string) {
	t.Helper()
	_, err := f.CreateSnapshot(name)
	must(t, err)
}

func collect(t reporter, f *pstore.File) storegc.Result {
	t.Helper()
	result, err := storegc.Collect(f, nil, nil)
	must(t, err)
	return result
}

func TestSnapshotCostsLittle(t *testing.T) {
	f, _ := newFile(t)
	must(t, commit(f, records(firstKey, 300000, nil)))
	before := f.Counters()
	snapshot(t, f, "a")
	must(t, errors.Join(f.Restore("a"), f.DropSnapshot("a")))
	if after := f.Counters(); after.BytesRead-before.BytesRead > 60*block.Size || after.BytesWritten-before.BytesWritten > 30*block.Size {
		t.Errorf("the counters went from %+v to %+v", before, after)
	}
}

func TestSnapshotHoldsItsSpaceUntilDropped(t *testing.T) {
	f, path := newFile(t)
	want := fresh(t, f, 4000, 1000)
	must(t, commit(f, want.changes()))
	snapshot(t, f, "a")
	// Compacting what is left would copy it, beside the snapshot's pages.
	var some []pstore.Key
	for i, key := range want.keys() {
		if i%4 > 0 {
			some = append(some, key)
		}
	}
	must(t, commit(f, model{}.put(pstore.RootKey, nil, some...).changes()))
	if r := collect(t, f); r.Freed != 1000 || r.BytesAfter > r.BytesBefore+100<<10 {
		t.Errorf("beside the snapshot: %+v", r)
	}
	must(t, commit(f, model{}.put(pstore.RootKey, nil).changes()))
	collect(t, f)

	past := openPath(t, path, pstore.Options{At: "a"})
	must(t, f.DropSnapshot("a"))
	collect(t, f)
	verify(t, past, want)
	must(t, past.Close())
	if r := collect(t, f); r.BytesAfter > 500<<10 {
		t.Errorf("after dropping the snapshot: %+v", r)
	}
}

func TestOpenAtSnapshot(t *testing.T) {
	f, path := newFile(t)
	snapshot(t, f, "empty")
	want := fresh(t, f, 3, 10)
	must(t, commit(f, want.changes()))
	snapshot(t, f, "three")
	must(t, commit(f, fresh(t, f, 3, 10).changes()))
	verify(t, openPath(t, path, pstore.Options{At: "empty"}), model{})
	_, err := pstore.Open(path, pstore.Options{At: "four"})
	wantError(t, err, pstore.ErrNoSnapshot)

	past := openPath(t, path, pstore.Options{At: "three"})
	_, err = past.NewKey(0)
	for _, err := range []error{err, past.Lock(t.Context()), past.Claim(0), past.Restore("empty"), past.Commit(want.changes())} {
		wantError(t, err, pstore.ErrReadOnly)
	}
	if u, err := past.Newer(); u != nil || err != nil {
		t.Errorf("Newer returns %v, %v", u, err)
	}
	dest := filepath.Join(t.TempDir(), "backup")
	must(t, pstore.CreateCopy(dest, past))
	verify(t, openPath(t, dest, pstore.Options{}), want)
}

func TestManySnapshots(t *testing.T) {
	t.Parallel()
	f := openReader(t, newDisk(t, pstore.Options{}))
	for i := range stable.MaxKept {
		if i < 80 {
			must(t, commit(f, model{}.put(1, []byte{byte(i)}).changes()))
		}
		snapshot(t, f, fmt.Sprint(i))
	}
	if _, err := f.CreateSnapshot("more"); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got error %v", err)
	}
	must(t, errors.Join(f.DropSnapshot("0"), f.Restore("77")))
	verify(t, f, model{}.put(1, []byte{77}))
	list, err := f.Snapshots()
	must(t, err)
	if len(list) != stable.MaxKept-1 || list[76].Name != "77" || list[76].Generation != 78 {
		t.Errorf("listed %d, with %+v", len(list), list[76])
	}
}

func TestDropInFullStore(t *testing.T) {
	o := pstore.Options{MaxSize: 1 << 20}
	f := openWriter(t, newDisk(t, o), o)
	for commit(f, fresh(t, f, 20, 200).changes()) == nil {
		if stats(t, f).Generation == 100 {
			snapshot(t, f, "a")
		}
	}
	collect(t, f)
	big := fresh(t, f, 2500, 200).changes()
	wantError(t, commit(f, big), pstore.ErrFull)
	must(t, errors.Join(f.DropSnapshot("a"), commit(f, big)))
}

// TestDamagedSnapshot wipes each block in turn. Check must notice when that harms
// the snapshot, which can then be dropped.
func TestDamagedSnapshot(t *testing.T) {
	disk := newDisk(t, tinyLog)
	f := openReader(t, disk)
	then := fresh(t, f, 30, 500)
	must(t, commit(f, then.changes()))
	snapshot(t, f, "a")
	collect(t, f)
	must(t, f.Close())
	harmed := 0
	for at := logAt + int(tinyLog.LogSize); at < len(disk.Image()); at += block.Size {
		damaged := block.NewSimulator(disk.Image())
		damaged.Open().WriteAt(bytes.Repeat([]byte{1}, block.Size), int64(at))
		f := openReader(t, damaged)
		found := storegc.Check(f, nil, nil)
		past, err := pstore.OpenDevice(damaged.Open(), pstore.Options{At: "a"})
		if err == nil {
			err = errors.Join(then.within(past), past.Close())
		}
		if err != nil && !errors.Is(found, pstore.ErrDamaged) {
			t.Errorf("block %d: Check misses %v", at/block.Size, err)
		}
		if found != nil && strings.Contains(found.Error(), `in snapshot "a"`) {
			harmed++
			must(t, errors.Join(f.DropSnapshot("a"), storegc.Check(f, nil, nil)))
		}
	}
	if harmed == 0 {
		t.Error("no damage was found in the snapshot")
	}
}
