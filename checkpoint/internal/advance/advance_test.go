package advance_test

import (
	"testing"

	"github.com/pvm/pvm/checkpoint/internal/access"
	"github.com/pvm/pvm/checkpoint/internal/advance"
	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/pstore"
)

func moverOf(r *rig.Rig) *advance.Mover {
	return &advance.Mover{Heap: r.Heap, Collector: r.Collector, Client: r.Client, Ledger: r.Ledger, Book: access.New(r.Client, r.Owners), Owners: r.Owners}
}

func TestOnlyAReadOfWhatChangedStopsAMove(t *testing.T) {
	for _, test := range []struct {
		name  string
		use   func(*rig.Rig, pstore.Key)
		moves bool
		want  int
	}{
		{"held", func(r *rig.Rig, key pstore.Key) { r.Hand = r.At(key) }, true, 2},
		{"read before", func(r *rig.Rig, key pstore.Key) { r.Get(key); r.Hand = r.At(key); r.Ledger.Begin() }, true, 2},
		{"read", func(r *rig.Rig, key pstore.Key) { r.Get(key) }, false, 1},
		{"changed", func(r *rig.Rig, key pstore.Key) { r.Set(key, 3) }, false, 3},
		{"changed and undone", func(r *rig.Rig, key pstore.Key) { r.Set(key, 3); r.Ledger.Undo() }, false, 1},
	} {
		for _, evict := range []bool{false, true} {
			path := rig.NewPath(t)
			other := rig.New(t, path)
			key := other.Plant(1, 1)
			r := rig.New(t, path)
			if test.use(r, key); evict {
				r.Evict()
			}
			other.Set(key, 2)
			other.Commit()
			if moved := moverOf(r).IfValid(); moved != test.moves || r.Get(key) != test.want {
				t.Errorf("%s, evicted %v: moved %v, and the value is %d", test.name, evict, moved, r.Get(key))
			}
		}
	}
}

func TestWhatARestoreTakesAwayIsKeptUnderNewKeys(t *testing.T) {
	path := rig.NewPath(t)
	file := rig.Connect(t, path).Store.(*pstore.File)
	if _, err := file.CreateSnapshot("empty"); err != nil {
		t.Fatal(err)
	}
	r := rig.New(t, path)
	old := r.Plant(1, 1)
	r.Link(old, r.Node(2))
	r.Hand = r.At(old)
	r.Commit()
	r.Set(old, 9)
	if err := file.Restore("empty"); err != nil {
		t.Fatal(err)
	}
	if moverOf(r).IfValid() {
		t.Fatal("it moved past the loss of a changed object")
	}
	moverOf(r).Regardless()
	if key := *r.Hand.Key(); key == old || r.Ledger.State(key) != ledger.Private || r.Get(key) != 1 || r.Get(r.Next(key)) != 2 {
		t.Errorf("object %d has become %d, in state %d", old, key, r.Ledger.State(key))
	}
}
