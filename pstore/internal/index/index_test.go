package index

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

func newIndex(t *testing.T) *Index {
	dev := new(block.Simulator).Open()
	err := stable.Format(dev, 0)
	v, openErr := stable.Open(dev, stable.Options{})
	if err := errors.Join(err, openErr, v.Lock(t.Context())); err != nil {
		t.Fatal(err)
	}
	return Open(v, State{}, 64<<10)
}

// TestGrowAndShrink takes a table to three levels and back to nothing.
func TestGrowAndShrink(t *testing.T) {
	x, want := newIndex(t), map[uint64]Update{}
	random := rand.New(rand.NewPCG(1, 2))
	apply := func(batch map[uint64]Update) {
		t.Helper()
		var updates []Update
		for _, key := range slices.Sorted(maps.Keys(batch)) {
			if updates, want[key] = append(updates, batch[key]), batch[key]; batch[key].Page == 0 {
				delete(want, key)
			}
		}
		if err := x.Apply(updates); err != nil {
			t.Fatal(err)
		}
		for key, u := range batch {
			if p, slot, err := x.Lookup(key); err != nil || p != u.Page || slot != u.Slot {
				t.Fatalf("key %d is at %d/%d, %v; want %v", key, p, slot, err, u)
			}
		}
		var keys, pages int
		x.Walk(func(stable.Page) bool { pages++; return true }, func(r Run) {
			for keys += int(r.Count); r.Count > 0; r = r.From(r.Key + 1) {
				if want[r.Key] != (Update{r.Key, r.Page, r.Slot}) {
					t.Fatalf("found run %v, want %v", r, want[r.Key])
				}
			}
		}, func(_, _ uint64, err error) { t.Fatal(err) })
		if keys != len(want) || x.Keys != int64(keys) || x.Pages != uint32(pages) || x.volume.Stats().Pages != int64(pages) {
			t.Fatalf("found %d keys of %d in %d pages; the state is %+v", keys, len(want), pages, x.State)
		}
	}
	for _, size := range []int{1, 30, 1000, 1000, 130000, 100} {
		batch := map[uint64]Update{}
		for range size {
			key, page := random.Uint64N(End-3), 1+stable.Page(random.Uint32N(1<<31))
			for slot := range uint8(1 + random.IntN(12)/10*2) {
				batch[key+uint64(slot)] = Update{key + uint64(slot), page, slot}
			}
		}
		apply(batch)
	}
	if x.Level != 2 {
		t.Fatalf("the root is at level %d", x.Level)
	}
	for len(want) > 0 {
		batch := map[uint64]Update{}
		for _, key := range slices.Sorted(maps.Keys(want)) {
			if random.IntN(10) > 0 {
				batch[key] = Update{Key: key}
			}
		}
		if apply(batch); int(x.Pages) > 3+len(want)/100 {
			t.Fatalf("%d keys take %d pages", len(want), x.Pages)
		}
	}
}

func TestConsecutiveKeysCostLittle(t *testing.T) {
	x := newIndex(t)
	var updates []Update
	for key := range uint64(300000) {
		updates = append(updates, Update{key, stable.Page(1 + key/30), uint8(key % 30)})
	}
	if err := x.Apply(updates); err != nil || x.Pages > 12 {
		t.Errorf("the keys of 10,000 pages take %d pages, %v", x.Pages, err)
	}
}

func FuzzDecodeNode(f *testing.F) {
	seed, _ := encodeNode(nil, 0, []Run{{1, 9, 0, 3}, {4, 2, 7, 1}, {End - 1, 1 << 31, 254, 1}}, capacity)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		entries, ok := decodeNode(data, 0)
		if !ok {
			return
		}
		for i, r := range entries {
			if r.End() <= r.Key || r.End() > End || i > 0 && r.Key < entries[i-1].End() {
				t.Fatalf("accepted %v", entries)
			}
		}
		encoded, n := encodeNode(nil, 0, entries, capacity)
		if again, _ := decodeNode(encoded, 0); len(encoded) > stable.PageSize || !slices.Equal(again, entries[:n]) {
			t.Fatalf("%v became %v", entries, again)
		}
	})
}
