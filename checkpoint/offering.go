package checkpoint

import (
	"errors"
	"slices"

	"github.com/pvm/pvm/checkpoint/internal/batch"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/pstore"
)

// errNotTaken has a batch put its objects back as they were.
var errNotTaken = errors.New("the offer was not taken")

// offer commits without the lock, if the store can validate the changes, and reports whether it
// did. The store knows only whole objects, so what it refuses may still be merged here. It collects.
func (t *Transaction) offer(databases map[pstore.Group]string) bool {
	const tries = 2
	mayOffer := func() bool {
		return t.run == nil && t.client.MayOffer() && !t.ledger.HasSpill() && t.ledger.Due.Len() == 0
	}
	for try := range tries {
		if !mayOffer() {
			return false
		} else if try > 0 && !t.validate() {
			t.conflict()
		}
		// An offer is made of the heap alone, and both a move and a collection can spill.
		if t.collector.Promote(); !mayOffer() {
			return false
		}
		if verdict := t.offerOnce(t.book.Unclaimed(databases)); verdict != pstore.Overtaken {
			return verdict == pstore.Taken
		}
	}
	t.client.OffersFail()
	return false
}

func (t *Transaction) offerOnce(groups []pstore.Group) (verdict pstore.Verdict) {
	var stale []pstore.Key
	known := t.ledger.Known()
	o := pstore.Offer{Reads: t.ledger.Reads, Groups: groups, Passed: func(key pstore.Key) {
		if known.Has(key) {
			stale = append(stale, key)
		}
	}}
	deliver := func(b *batch.Batch) {
		if t.ledger.Due.Len() > 0 {
			b.Spill()
			return
		}
		o.Changes = b.Changes()
		if verdict = t.client.Offer(o); verdict != pstore.Taken {
			fault.Throw(errNotTaken)
		}
		t.Written += o.Count
	}
	err := fault.Try(func() {
		defer t.ledger.Pin()()
		t.irrevocably(func() { t.writer.WriteDirty(deliver) })
	})
	if fault.Is(err, fault.Conflict) {
		t.conflict()
	} else if err != nil && err != errNotTaken {
		fault.Throw(err)
	}
	t.ledger.Revert(slices.Values(stale))
	return verdict
}
