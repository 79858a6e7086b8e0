package stable

import (
	"errors"
	"testing"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
)

// FuzzCatalogue changes the list of kept roots, beneath a valid checksum. Reading
// it and what it names may fail, but only by finding damage or no such name.
func FuzzCatalogue(f *testing.F) {
	for at := uint16(0); at < 200; at += 4 {
		f.Add(at, []byte{0xff, 0xff})
	}
	f.Fuzz(func(t *testing.T, at uint16, patch []byte) {
		must := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		dev := new(block.Simulator).Open()
		must(Format(dev, 0))
		v, err := Open(dev, Options{Private: true})
		must(err)
		p, err := v.Allocate(1)
		must(errors.Join(err, v.Write(p, nil), v.Checkpoint(Header{}), v.Keep("a", 0)))
		var buf disk.Buffer
		must(v.disk.Get(v.root.Kept, &buf))
		copy(buf.Payload()[at%PageSize:], patch)
		v.root.Kept, err = v.disk.Put(v.root.Kept.Block, 0, buf.Payload())
		must(errors.Join(err, v.Checkpoint(Header{})))

		kept, err := v.OpenKept("a")
		if err == nil {
			kept.Check(func(Page) {}, func(error) {})
			err = errors.Join(v.Drop("a"), v.Checkpoint(Header{}))
		}
		if !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrNotKept) {
			must(err)
		}
	})
}
