package table_test

import (
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A world is a table in a real heap and store, and a map that it must match.
// The map's keys are numbers, which keyText turns into strings of the same order.
type world struct {
	*table.Tables
	heap        *heap.Heap
	collector   *gc.Collector
	transaction *checkpoint.Transaction
	side        table.Side
	table       object.Word
	cursor      table.Cursor
	model       map[int]int
}

func newWorld(t *testing.T, side table.Side, fanout int) *world {
	h, err := heap.New(64 << 20)
	if err != nil {
		t.Fatal(err)
	}
	w := &world{Tables: table.New(h, fanout), heap: h, collector: gc.New(h.Spaces, false), side: side, model: map[int]int{}}
	scratch := func() (pstore.Store, error) { return pstore.OpenScratch(t.TempDir()) }
	w.transaction = checkpoint.New(h, w.collector, checkpoint.Backend{
		Open: func(bool, iter.Seq[pstore.Key]) (pstore.Store, error) { return scratch() }, Scratch: scratch,
	})
	w.collector.AddRoots(func(_ bool, visit func(*object.Word)) {
		visit(&w.table)
		visit(&w.cursor.Leaf)
		if side == table.Strings {
			visit(&w.cursor.Key)
		}
	})
	t.Cleanup(func() {
		w.transaction.Close()
		h.Spaces.Free()
	})
	w.table = w.Make()
	return w
}

// keyText gives keys that share prefixes of every length, tie in their ranks,
// and are sometimes too long to be stored in line.
func keyText(n int) string {
	return fmt.Sprintf("%02d%s%d\x00%s", n/10, strings.Repeat("-", n/10%4*5), n%10, strings.Repeat("z", n%7*50))
}

func (w *world) key(n int) object.Word {
	if w.side == table.Strings {
		return w.heap.String(keyText(n))
	}
	return object.Word(n-500) << 40
}

func (w *world) box(n int) object.Word {
	return w.heap.MakeWith(w.heap.Spaces.Shapes.Structure(&types.Class{Name: "box", Fields: []types.Field{{Name: "n", Type: types.Int}}}), object.Word(n))
}

func unbox(p object.Word) int {
	if p == object.Nil {
		return 0
	}
	return int(*p.Slot(0))
}

func TestAgainstMap(t *testing.T) {
	for seed := range uint64(24) {
		side, fanout := table.Side(seed%2), []int{4, 5, 16, table.Fanout}[seed/2%4]
		t.Run(fmt.Sprint(seed), func(t *testing.T) { newWorld(t, side, fanout).wander(t, rand.New(rand.NewPCG(seed, 0))) })
	}
}

func (w *world) wander(t *testing.T, random *rand.Rand) {
	const keys, steps = 1000, 8000
	var committed map[int]int
	storedAt, at := random.IntN(steps), -1
	for step := 1; step <= steps; step++ {
		n, shrinking := random.IntN(keys), step/2000%2 == 1
		if step/500%3 == 0 {
			n = step % keys
		}
		switch choice := random.IntN(200); {
		case step == storedAt:
			root := w.transaction.Root(w.transaction.OpenOrCreate("db", w.Make))
			w.Enter(root, table.Ints, 1, w.table)
			fallthrough
		case choice == 0 && committed != nil:
			w.transaction.Commit()
			committed = maps.Clone(w.model)
		case choice == 1 && committed != nil:
			w.transaction.Rollback()
			w.model = maps.Clone(committed)
		case choice == 2:
			w.collector.Promote()
			w.collector.Spill()
			w.collector.Compact()
		case choice == 3 && step > steps/4:
			w.compare(t)
		case choice < 30 && step > steps/4:
			at = w.advance(t, at)
		case choice < 60:
			if got := unbox(w.Lookup(w.table, w.side, w.key(n))); got != w.model[n] {
				t.Fatalf("step %d: key %d has %d, not %d", step, n, got, w.model[n])
			}
		case shrinking || choice < 70:
			for i := n; i < min(n+3, keys); i++ {
				w.Enter(w.table, w.side, w.key(i), object.Nil)
				delete(w.model, i)
			}
		default:
			w.Enter(w.table, w.side, w.key(n), w.box(step))
			w.model[n] = step
		}
	}
	w.compare(t)
}

// advance moves a cursor that lives through all the changes, and returns its key.
func (w *world) advance(t *testing.T, at int) int {
	var found bool
	if at < 0 {
		w.cursor, found = w.Seek(w.table, w.side, table.Cursor{Key: w.key(0)})
	} else {
		w.cursor, found = w.Next(w.table, w.side, w.cursor)
	}
	for n := at + 1; n < 1000; n++ {
		if want := w.model[n]; want != 0 {
			if !found || unbox(w.Value(w.cursor)) != want {
				t.Fatalf("the cursor did not move from key %d to %d", at, n)
			}
			return n
		}
	}
	if found {
		t.Fatalf("the cursor found a key after %d", at)
	}
	return -1
}

func (w *world) compare(t *testing.T) {
	load, never := func() object.Word { return w.table }, func() bool { return false }
	w.Verify(load, never)
	var got, want []int
	for c := range w.All(load, w.side, never) {
		got = append(got, unbox(w.Value(c)))
	}
	for _, n := range slices.Sorted(maps.Keys(w.model)) {
		want = append(want, w.model[n])
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("values in order (-want +got):\n%s", diff)
	}
}
