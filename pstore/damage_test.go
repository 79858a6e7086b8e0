package pstore_test

import (
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/testkit/soak"
	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

const logAt = 3 * block.Size

// closedStore returns the image and contents of a cleanly closed store that has
// every kind of page, stale copies of objects, and three records in its log.
func closedStore(t *testing.T) ([]byte, model) {
	tr := newTrial(1, nil)
	big := func() error { return tr.commit(50, 300, 0) }
	must(t, run(tr.create, tr.reopen, big, func() error { return tr.commit(2, 9000, 0) }, big, tr.small, tr.small, tr.small))
	must(t, tr.file.Close())
	return tr.disk.Image(), tr.now
}

func TestFlippedBit(t *testing.T) {
	image, want := closedStore(t)
	random := rand.New(rand.NewPCG(1, 1))
	var harmless, noticed int
	for at := 0; at < len(image); at++ {
		disk := block.NewSimulator(image)
		disk.Open().WriteAt([]byte{image[at] ^ 1<<random.IntN(8)}, int64(at))
		f, err := pstore.OpenDevice(disk.Open(), pstore.Options{})
		if err == nil {
			if err = want.within(f); err != nil && storegc.Check(f, nil, nil) == nil {
				t.Fatalf("byte %d: Check misses %v", at, err)
			}
		}
		if err == nil {
			harmless++
		} else if noticed++; !errors.Is(err, pstore.ErrDamaged) {
			t.Fatalf("byte %d: %v", at, err)
		}
		// Try every byte of the headers in the roots and the log, and a sample of the rest.
		if !soak.IsLong() && (at > 5*block.Size || at%block.SectorSize > 32) {
			at = min(at+random.IntN(200), at|(block.SectorSize-1))
		}
	}
	if t.Logf("%d flips were harmless and %d noticed", harmless, noticed); noticed == 0 {
		t.Error("no flip was noticed")
	}
}

func TestDamagedLog(t *testing.T) {
	disk := newDisk(t, pstore.Options{})
	f := openWriter(t, disk, pstore.Options{})
	for range 5 {
		must(t, commit(f, fresh(t, f, 1, 10).changes()))
	}
	open := func(zeroed int) (*pstore.File, error) {
		image := disk.Image()
		clear(image[logAt+zeroed*block.SectorSize:][:block.SectorSize])
		return pstore.OpenDevice(block.NewSimulator(image).Open(), pstore.Options{})
	}
	for record := range 4 {
		_, err := open(record)
		wantError(t, err, pstore.ErrDamaged)
	}
	// While its writer may have died, the last record may have been torn.
	torn, err := open(4)
	must(t, err)
	if got := stats(t, torn).Generation; got != 4 {
		t.Errorf("after a torn fifth commit the generation is %d", got)
	}
	must(t, f.Close())
	_, err = open(4)
	wantError(t, err, pstore.ErrDamaged)
}

func TestTruncated(t *testing.T) {
	image, want := closedStore(t)
	for size := 8; size < len(image); size += 1500 {
		f, err := pstore.OpenDevice(block.NewSimulator(image[:size]).Open(), pstore.Options{})
		if err == nil {
			verify(t, f, want) // only free blocks are gone
		} else {
			wantError(t, err, pstore.ErrDamaged)
		}
	}
}

func salvage(t *testing.T, image []byte) (*pstore.File, pstore.Salvaged) {
	t.Helper()
	path, dest := filepath.Join(t.TempDir(), "old"), filepath.Join(t.TempDir(), "new")
	must(t, os.WriteFile(path, image, 0o400))
	result, err := pstore.Salvage(path, dest)
	must(t, err)
	f, err := pstore.Open(dest, pstore.Options{})
	must(t, err)
	t.Cleanup(func() { f.Close() })
	f.Check(func(err error) { t.Fatal(err) })
	return f, result
}

// TestLostBlock wipes each block in turn, and then checks and salvages.
func TestLostBlock(t *testing.T) {
	image, want := closedStore(t)
	kinds := map[string]int{}
	for at := 0; at < len(image); at += block.Size {
		damaged := slices.Clone(image)
		clear(damaged[at:][:block.Size])
		inLog := at/block.Size == 3 || at/block.Size == 4
		if slices.Equal(damaged, image) || inLog {
			continue
		}
		old, err := pstore.OpenDevice(block.NewSimulator(damaged).Open(), pstore.Options{})
		must(t, err)
		var faults string
		old.Check(func(err error) { faults += err.Error() + "\n" })
		kind := "free"
		for _, k := range []string{"is lost", "are lost", "indirection table", "page table", "free map", "root page"} {
			if strings.Contains(faults, k) {
				kind = k
			}
		}
		kinds[kind]++

		f, result := salvage(t, damaged)
		for key, obj := range want {
			err, lost := model{key: obj}.within(f), slices.Contains(result.Lost, key)
			if lost != errors.Is(err, pstore.ErrAbsent) || !lost && err != nil {
				t.Fatalf("block %d (%s): listed as lost: %v; loading: %v", at/block.Size, kind, lost, err)
			}
			if lost && old.Load(key, new(pstore.Object)) == nil {
				t.Fatalf("block %d (%s): object %d was readable, and is lost", at/block.Size, kind, key)
			}
		}
		if len(result.Lost) > 0 && !strings.HasSuffix(kind, "lost") {
			t.Errorf("block %d (%s): lost %d objects", at/block.Size, kind, len(result.Lost))
		}
	}
	if len(kinds) != 7 {
		t.Errorf("not every kind of block was met: %v", kinds)
	}
}

func TestSalvageWithoutRoots(t *testing.T) {
	image, want := closedStore(t)
	clear(image[:2*block.Size])
	f, result := salvage(t, image)
	verify(t, f, want)
	if len(result.Faults) == 0 || len(result.Lost) != 0 {
		t.Errorf("got %+v", result)
	}
	if key := newKey(t, f); key <= slices.Max(want.keys()) {
		t.Errorf("key %d is given out again", key)
	}
}

func TestSalvageAroundLostRecord(t *testing.T) {
	disk := newDisk(t, pstore.Options{})
	f := openWriter(t, disk, pstore.Options{})
	a, b := newKey(t, f), newKey(t, f)
	want := model{}.put(a, []byte("first")).put(pstore.RootKey, nil, a, b)
	for _, changes := range []model{{a: want[a]}, model{}.put(b, []byte("second")), {pstore.RootKey: want[pstore.RootKey]}} {
		must(t, commit(f, changes.changes()))
	}
	image := disk.Image()
	image[logAt+block.SectorSize+40] ^= 1
	saved, result := salvage(t, image)
	verify(t, saved, want)
	if !slices.Equal(result.Lost, []pstore.Key{b}) || result.Objects != 2 || len(result.Faults) != 1 {
		t.Errorf("got %+v", result)
	}
}

func TestSalvageRefuses(t *testing.T) {
	image, _ := closedStore(t)
	dir := t.TempDir()
	store, text, dest := filepath.Join(dir, "store"), filepath.Join(dir, "text"), filepath.Join(dir, "dest")
	must(t, os.WriteFile(store, image, 0o600))
	must(t, os.WriteFile(text, filler(50000, 1), 0o600))
	_, err := pstore.Salvage(store, text)
	wantError(t, err, fs.ErrExist)
	_, err = pstore.Salvage(text, dest)
	wantError(t, err, pstore.ErrNotStore)
	_, err = os.Stat(dest)
	wantError(t, err, fs.ErrNotExist)
}

func TestBackup(t *testing.T) {
	image, want := closedStore(t)
	disk := block.NewSimulator(image)
	reader, writer := openReader(t, disk), openWriter(t, disk, pstore.Options{})
	must(t, remove(writer, want.keys()))
	must(t, writer.Compact(noProgress))

	dir := t.TempDir()
	dest := filepath.Join(dir, "backup")
	must(t, pstore.CreateCopy(dest, reader))
	wantError(t, pstore.CreateCopy(dest, writer), fs.ErrExist)
	f, err := pstore.Open(dest, pstore.Options{})
	must(t, err)
	defer f.Close()
	verify(t, f, want)
	if got, want := newKey(t, f), newKey(t, writer); got != want {
		t.Errorf("the copy's next key is %d, want %d", got, want)
	}

	clear(image[5*block.Size:])
	wantError(t, pstore.CreateCopy(dest+"2", openReader(t, block.NewSimulator(image))), pstore.ErrDamaged)
	if files, _ := os.ReadDir(dir); len(files) != 1 {
		t.Errorf("a failed backup left files behind: %v", files)
	}
}
