package pstore_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/stable/block"
)

func openPath(t testing.TB, path string, o pstore.Options) *pstore.File {
	t.Helper()
	f, err := pstore.Open(path, o)
	must(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

// newFile returns a new store in the file system.
func newFile(t testing.TB) (f *pstore.File, path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "store")
	f = openPath(t, path, pstore.Options{Create: true})
	return f, path
}

func TestCreateAtOnce(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "store")
	_, err := pstore.Open(path, pstore.Options{})
	wantError(t, err, fs.ErrNotExist)

	const clients = 8
	var group sync.WaitGroup
	for i := range pstore.Key(clients) {
		group.Go(func() {
			f, err := pstore.Open(path, pstore.Options{Create: true})
			if err == nil {
				err = errors.Join(commit(f, model{}.put(1+i, nil).changes()), f.Close())
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	group.Wait()
	s := stats(t, openPath(t, path, pstore.Options{}))
	info, err := os.Stat(path)
	must(t, err)
	if files, _ := os.ReadDir(dir); s.Objects != clients || len(files) != 1 || info.Mode() != 0o600 || info.Size() > 400<<10 {
		t.Errorf("%d objects in %d files; mode %v, size %d", s.Objects, len(files), info.Mode(), info.Size())
	}
}

func TestOpenRefuses(t *testing.T) {
	// edited returns a store with a field of both roots set, and checksums to match.
	edited := func(offset int, value byte) []byte {
		image := newDisk(t, pstore.Options{}).Image()
		for _, root := range [][]byte{image[:block.Size], image[block.Size:][:block.Size]} {
			root[offset] = value
			clear(root[12:16])
			binary.LittleEndian.PutUint32(root[12:], crc32.Checksum(root, crc32.MakeTable(crc32.Castagnoli)))
		}
		return image
	}
	for name, test := range map[string]struct {
		contents []byte
		want     error
	}{
		"empty":   {nil, pstore.ErrNotStore},
		"text":    {[]byte("write 1\n"), pstore.ErrNotStore},
		"binary":  {filler(100000, 1), pstore.ErrNotStore},
		"version": {edited(8, 2), pstore.ErrNewer},
		"feature": {edited(16, 2), pstore.ErrNewer},
		"log":     {edited(43, 1), pstore.ErrDamaged},
	} {
		t.Run(name, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), name)
			must(t, os.WriteFile(path, test.contents, 0o600))
			_, err := pstore.Open(path, pstore.Options{Create: true})
			wantError(t, err, test.want)
			if after, _ := os.ReadFile(path); !bytes.Equal(after, test.contents) || !strings.Contains(err.Error(), path) {
				t.Errorf("the file was changed, or is not named in %q", err)
			}
		})
	}
	_, err := pstore.Open(t.TempDir(), pstore.Options{Create: true})
	wantError(t, err, pstore.ErrNotStore)
}

func TestReadOnlyFile(t *testing.T) {
	if os.Getuid() == 0 {
		t.Skip("root may write to any file")
	}
	f, path := newFile(t)
	want := fresh(t, f, 3, 10)
	must(t, errors.Join(commit(f, want.changes()), f.Close(), os.Chmod(path, 0o400)))
	f = openPath(t, path, pstore.Options{})
	verify(t, f, want)
	_, err := f.NewKey(0)
	for _, err := range []error{err, f.Lock(t.Context()), f.Claim(1)} {
		wantError(t, err, pstore.ErrReadOnly)
	}
	must(t, errors.Join(f.Claimed(1), catchUp(f)))
}

// TestReadersBesideWriter has every commit stamp all objects alike, so that a
// reader can tell a mixture.
func TestReadersBesideWriter(t *testing.T) {
	path := filepath.Join(t.TempDir(), "store")
	f := openPath(t, path, pstore.Options{Create: true, LogSize: 16 << 10})
	stamp := func(n int) model {
		m := model{}
		for key := range pstore.Key(20) {
			m.put(1+key, filler(100+n%7/6*2000, uint64(n)))
		}
		return m
	}
	must(t, commit(f, stamp(1).changes()))
	const last = 600
	var group sync.WaitGroup
	defer group.Wait()
	for range 2 {
		reader := openPath(t, path, pstore.Options{CacheSize: 1})
		group.Go(func() {
			for n := 0; n < last && !t.Failed(); {
				err := catchUp(reader)
				s, statsErr := reader.Stats()
				n = int(s.Generation)
				if err = errors.Join(err, statsErr, stamp(n).within(reader)); err != nil {
					t.Errorf("generation %d: %v", n, err)
				}
			}
		})
	}
	for n := 2; n <= last; n++ {
		must(t, commit(f, stamp(n).changes()))
	}
}

func TestIdleReaderKeepsOnlyItsSnapshot(t *testing.T) {
	f, path := newFile(t)
	first := fresh(t, f, 1000, 1000)
	must(t, commit(f, first.changes()))
	reader := openPath(t, path, pstore.Options{})
	for n := range uint64(20) {
		next := model{}
		for key := range first {
			next.put(key, filler(1000, n))
		}
		must(t, commit(f, next.changes()))
	}
	verify(t, reader, first)
	if size := stats(t, f).FileBytes; size > 4<<20 {
		t.Errorf("three copies of 1 MB take %d bytes", size)
	}
}

func TestScratch(t *testing.T) {
	dir := t.TempDir()
	scratch, err := pstore.OpenScratch(dir)
	must(t, err)
	defer scratch.Close()
	f, _ := newFile(t)
	want := model{}
	for range 5 {
		changes := fresh(t, f, 5000, 200)
		for i, key := range want.keys() {
			if i%7 == 0 {
				changes.put(key, filler(50, uint64(len(want))), key+1)
			}
		}
		must(t, scratch.Commit(changes.changes()))
		want = want.with(changes)
	}
	dead := want.keys()[100:200]
	must(t, scratch.Delete(dead))
	for _, key := range dead {
		delete(want, key)
	}
	changes := want.changes()
	changes.Objects = scratch.Objects()
	must(t, commit(f, changes))
	verify(t, f, want)
	if files, _ := os.ReadDir(dir); len(files) != 0 {
		t.Errorf("the scratch store has a name: %v", files)
	}
}
