package ledger_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/pstore"
)

// Eviction comes at random, and must never show.
func TestStatesAgainstAModel(t *testing.T) {
	type node struct {
		state          ledger.State
		now, committed int
	}
	r, random := rig.New(t, rig.NewPath(t)), rand.New(rand.NewPCG(1, 3))
	var keys []pstore.Key
	model := map[pstore.Key]*node{}
	for range 6 {
		key := r.Plant(1, 0)
		keys, model[key] = append(keys, key), &node{state: ledger.Unread}
	}
	for step := range 3000 {
		key := keys[random.IntN(len(keys))]
		switch m := model[key]; random.IntN(8) {
		case 0:
			r.Evict()
		case 1, 2:
			r.Hand = r.At(key)
		case 3, 4:
			if m.state = max(m.state, ledger.Read); r.Get(key) != m.now {
				t.Fatalf("step %d: the value is %d, not %d", step, r.Get(key), m.now)
			}
		case 5:
			r.Set(key, step)
			m.state, m.now = ledger.Changed, step
		case 6:
			r.Ledger.Undo()
			for _, m := range model {
				m.state, m.now = min(m.state, ledger.Read), m.committed
			}
		case 7:
			r.Set(key, m.now)
			r.Commit()
			for _, m := range model {
				m.state, m.committed = ledger.Unread, m.now
			}
		}
		reads := slices.Collect(r.Ledger.Reads)
		for key, m := range model {
			if got := r.Ledger.State(key); got != m.state || slices.Contains(reads, key) != (got >= ledger.Read) {
				t.Fatalf("step %d: the state is %d, not %d; the reads are %v", step, got, m.state, reads)
			}
		}
	}
}

func TestACommitMendsTheGuessOfASpill(t *testing.T) {
	path := rig.NewPath(t)
	r := rig.New(t, path)
	first, second := r.Plant(1, 0), r.Plant(2, 0)
	r.Hand = r.Node(7)
	r.Heap.Store(r.Hand, 0, r.Node(8))
	r.Link(first, r.Hand)
	r.Evict()
	r.Ledger.Undo()
	r.Link(second, r.Hand)
	r.Commit()
	other := rig.New(t, path)
	next := other.Next(second)
	if last := other.Next(next); next != *r.Hand.Key() || next.Group() != 2 || last.Group() != 2 || other.Get(last) != 8 {
		t.Errorf("the nodes are in groups %d and %d", next.Group(), last.Group())
	}
	if r.Ledger.HasSpill() {
		t.Error("the spill has outlived its use")
	}
}

func TestASavepointSeesEveryLaterWrite(t *testing.T) {
	r := rig.New(t, rig.NewPath(t))
	key := r.Plant(1, 0)
	if s := r.Ledger.Savepoint(); s != 0 || r.Ledger.ChangedSince(s) {
		t.Errorf("with no changes the savepoint is %d", s)
	}
	r.Set(key, 1)
	for i := range 4 {
		s := r.Ledger.Savepoint()
		if i == 2 {
			r.Evict()
		}
		if r.Get(key); r.Ledger.ChangedSince(s) {
			t.Errorf("%d: a read counts as a change", i)
		}
		if r.Set(key, 2); !r.Ledger.ChangedSince(s) {
			t.Errorf("%d: a write to a changed object is missed", i)
		}
	}
}
