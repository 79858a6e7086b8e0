package pstore

import (
	"fmt"
	"slices"

	"github.com/pvm/pvm/stable"
)

// serials are those that a File has been given.
//
// Invariant: each serial that a live client has given out is either leased to it
// or no higher than the newest state's clock. A lease is only a lock, so what a
// client leaves unused above the clock goes to the next one.
type serials struct {
	issued uint64         // the highest that NewKey has given out
	end    uint64         // of the lease in use
	leases []stable.Lease // ascending
	count  uint64         // of serials in the last lease
}

// Leases double in size from the least to the most.
const leastLease, mostLease = 1 << 8, 1 << 16

// NewKey implements Store.
func (f *File) NewKey(group Group) (Key, error) {
	if err := f.changeable(group); err != nil {
		return 0, err
	}
	s := &f.serials
	for s.issued+1 >= s.end {
		if err := f.lease(); err != nil {
			return 0, err
		}
	}
	if (s.issued+1)>>serialBits != 0 {
		return 0, fmt.Errorf("%s: %w: it has no keys left", f.name, ErrFull)
	}
	s.issued++
	return Key(group)<<serialBits | Key(s.issued), nil
}

// lease obtains more serials, though others may turn out to have used them all.
func (f *File) lease() error {
	s := &f.serials
	s.count = min(max(2*s.count, leastLease), mostLease)
	first := max(s.issued, f.header.Clock.Serial, uint64(ChosenKeys)-1) + 1
	if first>>serialBits != 0 {
		return fmt.Errorf("%s: %w: it has no keys left", f.name, ErrFull)
	}
	l, err := f.volume.Lease(first, s.count)
	if err != nil {
		return named(f.name, err)
	}
	// Only now is it too late for another client to commit them, and leave.
	committed := f.header.Clock.Serial
	if u, err := f.newer(); err != nil {
		f.volume.EndLease(l)
		return err
	} else if u != nil {
		committed = u.next.header.Clock.Serial
		u.Discard()
	}
	s.issued, s.end = max(l.First-1, committed), l.End
	s.leases = slices.DeleteFunc(append(s.leases, l), func(l stable.Lease) bool {
		spent := l.End <= committed+1
		if spent {
			f.volume.EndLease(l)
		}
		return spent
	})
	return nil
}
