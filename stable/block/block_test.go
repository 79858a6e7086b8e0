package block_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/pvm/pvm/stable/block"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// newFile returns a function that opens a new file of the given contents.
func newFile(t testing.TB, contents []byte) func() block.Device {
	path := filepath.Join(t.TempDir(), "file")
	must(t, block.Create(path, func(dev block.Device) error {
		_, err := dev.WriteAt(contents, 0)
		return errors.Join(err, dev.Sync())
	}))
	return func() block.Device {
		dev, err := block.Open(path)
		must(t, err)
		t.Cleanup(func() { dev.Close() })
		return dev
	}
}

// onBoth holds the simulator to what a real file does.
func onBoth(t *testing.T, test func(t *testing.T, a, b block.Device)) {
	for name, open := range map[string]func() block.Device{"file": newFile(t, nil), "simulator": new(block.Simulator).Open} {
		t.Run(name, func(t *testing.T) { test(t, open(), open()) })
	}
}

func TestWritesAreShared(t *testing.T) {
	onBoth(t, func(t *testing.T, a, b block.Device) {
		must(t, a.Resize(3*block.Size))
		got := make([]byte, 2*block.Size)
		for i := range byte(20) {
			data := bytes.Repeat([]byte{i + 1}, block.Size)
			must(t, a.WriteDurably(data, block.Size))
			_, err := b.ReadAt(got, block.Size)
			if must(t, err); !bytes.Equal(got, append(data, make([]byte, block.Size)...)) {
				t.Fatalf("write %d is not seen", i)
			}
		}
		must(t, a.Resize(block.Size+1))
		size, err := b.Size()
		if n, readErr := b.ReadAt(got, block.Size); err != nil || size != block.Size+1 || n != 1 || readErr == nil {
			t.Errorf("after truncation: size %d, %v; read %d, %v", size, err, n, readErr)
		}
	})
}

func TestLocks(t *testing.T) {
	onBoth(t, func(t *testing.T, a, b block.Device) {
		try := func(dev block.Device, r block.Range, mode block.LockMode, want bool) {
			t.Helper()
			if ok, err := dev.Lock(r, mode); err != nil || ok != want {
				t.Fatalf("locking %v: got %v, %v", r, ok, err)
			}
		}
		low, high, all := block.Range{Start: 5, End: 9}, block.Range{Start: 1 << 62, End: 1<<62 + 1}, block.Range{End: 1<<63 - 1}
		try(a, high, block.Shared, true)
		try(b, high, block.Shared, true)
		if held, found, err := a.FindLock(all); err != nil || !found || held != high {
			t.Fatalf("found %v, %v, %v", held, found, err)
		}
		must(t, b.Unlock(high))
		if held, found, err := a.FindLock(all); err != nil || found {
			t.Fatalf("found its own lock: %v, %v", held, err)
		}
		try(a, low, block.Exclusive, true)
		try(b, low, block.Shared, false)
		try(b, high, block.Exclusive, false)
		must(t, a.Close())
		try(b, all, block.Exclusive, true)
	})
}

func TestLocksJoinAndSplit(t *testing.T) {
	onBoth(t, func(t *testing.T, a, b block.Device) {
		want := func(at int64, want block.Range) {
			t.Helper()
			if held, _, err := b.FindLock(block.Range{Start: at, End: at + 1}); err != nil || held != want {
				t.Fatalf("at %d found %v, %v; want %v", at, held, err, want)
			}
		}
		for _, r := range []block.Range{{Start: 10, End: 20}, {Start: 30, End: 40}, {Start: 15, End: 30}} {
			_, err := a.Lock(r, block.Exclusive)
			must(t, err)
		}
		_, err := a.Lock(block.Range{Start: 40, End: 50}, block.Shared)
		must(t, err)
		want(25, block.Range{Start: 10, End: 40})
		must(t, a.Unlock(block.Range{Start: 20, End: 25}))
		want(19, block.Range{Start: 10, End: 20})
		want(20, block.Range{})
		want(25, block.Range{Start: 25, End: 40})
	})
}

func TestCreateIsAllOrNothing(t *testing.T) {
	dir := t.TempDir()
	path, failure := filepath.Join(dir, "file"), errors.New("failure")
	if err := block.Create(path, func(block.Device) error { return failure }); !errors.Is(err, failure) {
		t.Errorf("got error %v", err)
	}
	err := block.Create(path, func(block.Device) error { return os.WriteFile(path, []byte("rival"), 0o600) })
	contents, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(dir); !errors.Is(err, fs.ErrExist) || string(contents) != "rival" || len(files) != 1 {
		t.Errorf("got error %v, contents %q, files %v", err, contents, files)
	}
}

func TestOpenPipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "pipe")
	must(t, syscall.Mkfifo(path, 0o400))
	if _, err := block.Open(path); !errors.Is(err, block.ErrNotRegular) {
		t.Errorf("got error %v", err)
	}
}

func TestFileSizeLimitIsFull(t *testing.T) {
	dev := newFile(t, nil)()
	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 1 << 20, Max: limit.Max}))
	err := dev.Resize(2 << 20)
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	if size, _ := dev.Size(); !errors.Is(err, block.ErrFull) || size != 0 {
		t.Errorf("got error %v and size %d", err, size)
	}
}

func TestPowerCut(t *testing.T) {
	disk := block.NewSimulator(make([]byte, 3*block.SectorSize))
	dev := disk.Open()
	dev.WriteAt(bytes.Repeat([]byte{1}, 3*block.SectorSize), 0)
	must(t, dev.Sync())
	dev.WriteAt(bytes.Repeat([]byte{2}, 3*block.SectorSize), 0)
	outcomes := map[[3]byte]bool{}
	for seed := range uint64(200) {
		image := disk.PowerCut(seed).Image()
		if bytes.IndexByte(image, 0) >= 0 {
			t.Fatal("a synced write was lost")
		}
		outcomes[[3]byte{image[0], image[block.SectorSize], image[2*block.SectorSize]}] = true
	}
	if len(outcomes) != 8 {
		t.Errorf("three unsynced sectors had only these fates: %v", outcomes)
	}
}

func TestFailedSyncForgets(t *testing.T) {
	disk := block.NewSimulator([]byte{1})
	dev := disk.Open()
	dev.WriteAt([]byte{2}, 0)
	disk.Before = func(block.Op) error { return syscall.EIO }
	failure := dev.Sync()
	disk.Before = nil
	must(t, dev.Sync())
	if seen, kept := disk.Image()[0], disk.PowerCut(1).Image()[0]; failure == nil || seen != 2 || kept != 1 {
		t.Errorf("error %v; %d is seen and %d kept", failure, seen, kept)
	}
}

// BenchmarkWriteAndSync is the limit on the rate of commits.
func BenchmarkWriteAndSync(b *testing.B) {
	const blocks = 64
	data := make([]byte, block.Size)
	for _, how := range []string{"cached", "direct"} {
		b.Run(how, func(b *testing.B) {
			dev := newFile(b, make([]byte, blocks*block.Size))()
			for i := int64(0); b.Loop(); i++ {
				if how == "direct" {
					must(b, dev.WriteDurably(data, i%blocks*block.Size))
				} else {
					_, err := dev.WriteAt(data, i%blocks*block.Size)
					must(b, errors.Join(err, dev.Sync()))
				}
			}
		})
	}
}
