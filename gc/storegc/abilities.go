package storegc

import (
	"math/rand/v2"

	"github.com/pvm/pvm/pstore"
)

// Deferring returns the store underneath, if it can put off its syncs, and otherwise nil.
func (a *AutoStore) Deferring() pstore.Deferring {
	d, _ := a.store.(pstore.Deferring)
	return d
}

// Telling returns the store underneath, if it hears of commits, and otherwise nil.
func (a *AutoStore) Telling() pstore.Telling {
	t, _ := a.store.(pstore.Telling)
	return t
}

// Offering returns nil unless the store takes offers, and the next commit may be one. A collection
// that is under way must see what others commit, and a docket may have to be rewritten.
func (a *AutoStore) Offering() pstore.Offering {
	if o, ok := a.store.(pstore.Offering); ok && a.cycle == nil && (a.holder == nil || a.holder.kept.Len() == 0) {
		return offering{o, a}
	}
	return nil
}

type offering struct {
	store pstore.Offering
	auto  *AutoStore
}

func (o offering) Offer(offer pstore.Offer) (pstore.Verdict, error) {
	// Clients that commit side by side would all find a collection due at once, and one is enough.
	const oneIn = 128
	hasCompany, passed := false, offer.Passed
	offer.Passed = func(key pstore.Key) {
		hasCompany = true
		passed(key)
	}
	verdict, err := o.store.Offer(offer)
	if verdict == pstore.Taken {
		if o.auto.count(offer.Changes); !hasCompany || rand.IntN(oneIn) == 0 {
			o.auto.collectAfter(offer.Changes)
		}
	}
	return verdict, err
}
