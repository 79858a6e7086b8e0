package batch_test

import (
	"errors"
	"testing"

	"github.com/pvm/pvm/checkpoint/internal/batch"
	"github.com/pvm/pvm/checkpoint/internal/ledger"
	"github.com/pvm/pvm/checkpoint/internal/rig"
	"github.com/pvm/pvm/internal/fault"
)

func TestAFailedDeliveryLeavesTheObjectsAsTheyWere(t *testing.T) {
	r := rig.New(t, rig.NewPath(t))
	later, earlier := r.Plant(2, 0), r.Plant(1, 0)
	r.Hand = r.Node(1)
	r.Link(later, r.Hand)
	r.Link(earlier, r.Hand)
	r.Collector.Promote()
	failure := errors.New("no room")
	err := fault.Try(func() { r.Writer.WriteDirty(func(*batch.Batch) { fault.Throw(failure) }) })
	if !errors.Is(err, failure) || *r.Hand.Key() != 0 || r.Ledger.State(later) != ledger.Changed {
		t.Fatalf("error: %v; the new node has key %d", err, *r.Hand.Key())
	}
	var written int64
	r.Writer.WriteDirty(func(b *batch.Batch) {
		written = b.Changes().Count
		r.Client.Publish(b.Changes())
	})
	if group := r.Hand.Key().Group(); group != 1 || written != 3 || r.Ledger.HasChanges() {
		t.Errorf("%d objects were written, and the new one joined group %d", written, group)
	}
}
