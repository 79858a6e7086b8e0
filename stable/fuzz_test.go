package stable_test

import (
	"bytes"
	"encoding/binary"
	"io/fs"
	"testing"

	"github.com/pvm/pvm/internal/copies"
	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/mirror"
)

// siteOf returns the site of one of some simulated files.
func siteOf(files map[string]*block.Simulator, path string) copies.Site {
	return copies.Site{
		Path: path, Same: func(a, b string) bool { return a == b }, Warn: func(string) {},
		Open: func(path string) (block.Device, error) {
			if files[path] == nil {
				return nil, fs.ErrNotExist
			}
			return files[path].Open(), nil
		},
		Create: func(path string, fill func(block.Device) error) error {
			files[path] = new(block.Simulator)
			dev := files[path].Open()
			defer dev.Close()
			return fill(dev)
		},
	}
}

// FuzzLabel alters the labels of two copies that are alike, behind their checksums. Each copy must then be
// refused, or give all that was committed to the pair, and keep a further commit.
func FuzzLabel(f *testing.F) {
	const start, size = int64(mirror.NoticeBlock)*block.Size + block.SectorSize, 3 * block.SectorSize
	pair := map[string]*block.Simulator{"a": new(block.Simulator)}
	must(f, stable.Format(pair["a"].Open(), 4*block.Size))
	v, err := stable.OpenAt(pair["a"].Open(), siteOf(pair, "a"), false, stable.Options{})
	must(f, err)
	must(f, v.Lock(f.Context()))
	must(f, v.Copies().Begin("b"))
	page, err := v.Allocate(1)
	must(f, err)
	must(f, v.Write(page, fill(7)))
	must(f, v.Checkpoint(stable.Header{1}))
	must(f, v.Copies().Restore())
	must(f, v.Close())
	const stateField = 25
	for state := range byte(5) {
		f.Add(append(make([]byte, stateField), state), append(make([]byte, stateField), state/2), state%2 == 0)
	}
	f.Fuzz(func(t *testing.T, a, b []byte, first bool) {
		files := map[string]*block.Simulator{}
		for path, flips := range map[string][]byte{"a": a, "b": b} {
			image := pair[path].Image()
			label := image[start:][:size]
			for i, flip := range flips[:min(len(flips), size-4)] {
				label[4+i] ^= flip
			}
			binary.LittleEndian.PutUint32(label, disk.Checksum(label[4:])|1)
			files[path] = block.NewSimulator(image)
		}
		path, want := map[bool]string{true: "a", false: "b"}[first], byte(7)
		for range 2 {
			v, err := stable.OpenAt(files[path].Open(), siteOf(files, path), false, stable.Options{CacheSize: 4 * block.Size})
			if err != nil && want == 7 {
				return
			}
			must(t, err)
			if data, err := v.Read(page); err != nil || !bytes.Equal(data, fill(want)) {
				t.Fatalf("the page does not hold %d: %v", want, err)
			}
			if v.Lock(t.Context()) == nil && v.Write(page, fill(want+1)) == nil && v.Checkpoint(stable.Header{2}) == nil {
				want++
			}
			v.Close()
		}
	})
}
