package run_test

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/record"
	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/checkpoint/internal/run"
	"github.com/pvm/pvm/pstore"
)

func TestAHeaderComesBack(t *testing.T) {
	s := rig.NewSpill(t)
	for _, keeper := range []pstore.Key{0, 4} {
		h := run.Header{State: 2, Manifest: 3, Keeper: keeper, Steps: []run.Step{{Name: []byte("\xff"), Root: 5}}, Spoilt: true}
		s.Add(record.Changes(h.Encode(9)))
		if diff := cmp.Diff(h, run.ReadHeader(s, 9)); diff != "" {
			t.Error(diff)
		}
	}
}

func TestStepsAreRepeatedInOrder(t *testing.T) {
	name := []byte("d")
	r := run.New("job", 9, run.Header{Steps: []run.Step{{Name: name, Created: true, Root: 1}, {Name: name, Root: 1}}})
	_, droppedFirst := r.Repeats("d", false)
	_, created := r.Repeats("d", true)
	if listed := r.AsForeseen(nil); droppedFirst || !created || !r.WillDrop(1) || len(listed) != 1 {
		t.Errorf("dropped first: %v; created: %v; listed: %v", droppedFirst, created, listed)
	}
}

func TestAManifestCarriesATransactionToAnotherProcess(t *testing.T) {
	path := rig.NewPath(t)
	r := rig.New(t, path)
	read, changed, unread := r.Plant(1, 1), r.Plant(1, 2), r.Plant(1, 3)
	r.Set(changed, r.Get(read)+10)
	r.Evict()
	manifest, keeper := run.WriteManifest(r.Ledger, r.Client)
	r.Ledger.Durable = true
	r.Ledger.Restate(run.Header{Manifest: manifest, Keeper: keeper}.Encode(r.Ledger.NewKey(record.RunGroup)))
	r.Ledger.Publish(false, r.Client.Publish)
	if kept := record.Copy(r.Client, keeper).Refs; !slices.Contains(kept, read) {
		t.Errorf("the keeper has only %v", kept)
	}
	for _, key := range []pstore.Key{unread, read} {
		other := rig.New(t, path)
		other.Set(key, 0)
		other.Commit()
		resumed := rig.New(t, path)
		valid := run.ApplyManifest(resumed.Ledger, resumed.Client, manifest)
		if valid != (key == unread) || resumed.Ledger.State(read) != ledger.Read || resumed.Get(changed) != 11 || other.Get(changed) != 2 {
			t.Errorf("after a change to %d: valid %v, with the value %d", key, valid, resumed.Get(changed))
		}
	}
}
