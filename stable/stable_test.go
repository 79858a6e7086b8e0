package stable_test

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

type fataler interface {
	Helper()
	Fatal(...any)
}

func must(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t fataler, dev block.Device, write bool) *stable.Volume {
	t.Helper()
	v, err := stable.Open(dev, stable.Options{CacheSize: 4 * block.Size})
	must(t, err)
	if write {
		must(t, v.Lock(context.Background()))
	}
	return v
}

// A state is what a volume should hold. Each page is filled with one byte.
type state struct {
	pages  map[stable.Page]byte
	header stable.Header
	log    [][]byte
}

func (s state) clone() state { return state{maps.Clone(s.pages), s.header, slices.Clone(s.log)} }

func fill(b byte) []byte { return bytes.Repeat([]byte{b}, stable.PageSize) }

func (s state) verifyPages(t fataler, v *stable.Volume) {
	t.Helper()
	for p, b := range s.pages {
		data, err := v.Read(p)
		if must(t, err); !bytes.Equal(data, fill(b)) {
			t.Fatal("wrong contents in page ", p)
		}
	}
}

func (s state) verify(t fataler, v *stable.Volume) {
	t.Helper()
	s.verifyPages(t, v)
	var pages []stable.Page
	v.Check(func(p stable.Page) { pages = append(pages, p) }, func(err error) { t.Fatal(err) })
	if !slices.Equal(pages, slices.Sorted(maps.Keys(s.pages))) || v.Header() != s.header || !slices.EqualFunc(v.Log(), s.log, bytes.Equal) {
		t.Fatal("wrong set of pages, header or log")
	}
}

func TestAgainstModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		disk := new(block.Simulator)
		must(t, stable.Format(disk.Open(), 4*block.Size))
		v, reader := open(t, disk.Open(), true), open(t, disk.Open(), false)
		durable := state{pages: map[stable.Page]byte{}}
		now, seen := durable.clone(), durable.clone()
		write := func(t *rapid.T, p stable.Page) {
			now.pages[p] = rapid.Byte().Draw(t, "contents")
			must(t, v.Write(p, fill(now.pages[p])))
		}
		pick := func(t *rapid.T) []stable.Page {
			pages := slices.Sorted(maps.Keys(now.pages))
			from := rapid.IntRange(0, len(pages)).Draw(t, "from")
			return pages[from:rapid.IntRange(from, len(pages)).Draw(t, "to")]
		}
		checkpoint := func(t *rapid.T) {
			now.header[0], now.log = now.header[0]+1, nil
			must(t, errors.Join(v.Checkpoint(now.header), v.Trim(0)))
			durable = now.clone()
		}
		t.Repeat(map[string]func(*rapid.T){
			"allocate": func(t *rapid.T) {
				n := rapid.IntRange(1, 20).Draw(t, "pages")
				first, err := v.Allocate(n)
				must(t, err)
				for p := first; p < first+stable.Page(n); p++ {
					if _, used := now.pages[p]; used {
						t.Fatal("allocated a page that is in use: ", p)
					}
					write(t, p)
				}
			},
			"rewrite": func(t *rapid.T) {
				for _, p := range pick(t) {
					write(t, p)
				}
			},
			"free": func(t *rapid.T) {
				for _, p := range pick(t) {
					must(t, v.Free(p))
					delete(now.pages, p)
				}
			},
			"append": func(t *rapid.T) {
				record := bytes.Repeat([]byte{byte(len(now.log))}, rapid.IntRange(1, 5000).Draw(t, "length"))
				if len(record) <= v.LogRoom() {
					must(t, v.Append(record))
					now.log, durable.log = append(now.log, record), append(durable.log, record)
				} else if v.Append(record) == nil {
					t.Fatal("appended more than there is room for")
				}
				must(t, v.Lock(t.Context()))
			},
			"checkpoint": checkpoint,
			"lower": func(t *rapid.T) {
				checkpoint(t)
				_, err := v.Lower(10)
				must(t, err)
			},
			"abort": func(*rapid.T) {
				v.Abort()
				now = durable.clone()
			},
			"kill": func(t *rapid.T) {
				durable.verify(t, open(t, disk.PowerCut(rapid.Uint64().Draw(t, "seed")).Open(), false))
				must(t, v.Close())
				v, now = open(t, disk.Open(), true), durable.clone()
			},
			"refresh": func(t *rapid.T) {
				seen.verify(t, reader)
				next, err := reader.Newer()
				if must(t, err); next != nil {
					reader = reader.Adopt(next)
				}
				seen = durable.clone()
			},
			"": func(t *rapid.T) { now.verifyPages(t, v) },
		})
	})
}

// TestLargeVolume spans two blocks of the free map, and three levels of the page table.
func TestLargeVolume(t *testing.T) {
	const count = 34000
	dev, err := block.Temporary(t.TempDir())
	must(t, err)
	must(t, stable.Format(dev, 0))
	v := open(t, dev, true)
	defer v.Close()
	s := state{pages: map[stable.Page]byte{}}
	for range count {
		p, err := v.Allocate(20)
		must(t, errors.Join(err, v.Write(p, fill(byte(p)))))
		s.pages[p] = byte(p)
	}
	must(t, v.Checkpoint(s.header))
	s.verify(t, v)
	for _, p := range slices.Sorted(maps.Keys(s.pages))[:count-100] {
		must(t, v.Free(p))
		delete(s.pages, p)
	}
	for range 3 {
		must(t, v.Checkpoint(s.header))
		_, err := v.Lower(count)
		must(t, err)
	}
	must(t, errors.Join(v.Checkpoint(s.header), v.Trim(0)))
	s.verify(t, v)
	if stats := v.Stats(); stats.Blocks > 130 {
		t.Errorf("100 pages are left: %+v", stats)
	}
}

// TestOlderRootIsNotTakenSilently loses the newest root before it has a copy.
func TestOlderRootIsNotTakenSilently(t *testing.T) {
	disk := new(block.Simulator)
	must(t, stable.Format(disk.Open(), block.Size))
	oldRoot := disk.Image()[:block.Size]
	v := open(t, disk.Open(), true)
	must(t, errors.Join(v.Checkpoint(stable.Header{1}), v.Close()))
	disk.Open().WriteAt(append(make([]byte, block.Size), oldRoot...), 0)
	if _, err := stable.Open(disk.Open(), stable.Options{}); !errors.Is(err, stable.ErrDamaged) {
		t.Errorf("got error %v", err)
	}
}

// TestLostWrite puts back a block's earlier contents, which are valid in themselves.
func TestLostWrite(t *testing.T) {
	disk := new(block.Simulator)
	must(t, stable.Format(disk.Open(), 0))
	v := open(t, disk.Open(), true)
	p, err := v.Allocate(1)
	must(t, errors.Join(err, v.Write(p, fill(1)), v.Checkpoint(stable.Header{})))
	old := disk.Image()[3*block.Size : 4*block.Size]
	for b := range byte(2) { // the second goes to the first block again
		must(t, errors.Join(v.Write(p, fill(2+b)), v.Checkpoint(stable.Header{})))
	}
	disk.Open().WriteAt(old, 3*block.Size)
	if _, err := v.Read(p); !errors.Is(err, stable.ErrDamaged) || !strings.Contains(err.Error(), "page 1") {
		t.Errorf("got error %v", err)
	}
}
