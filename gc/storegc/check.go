package storegc

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/pstore"
)

// Check makes all of f.Check's tests, and also reports each ref to an object that
// is absent. It needs no lock. If there were faults, it returns an error that
// counts them and wraps the first.
//
// It calls reachable once with the key of each readable object that the root
// leads to. That may read f, but not move its snapshot. Both callbacks may be nil.
func Check(f pstore.Whole, report func(error), reachable func(pstore.Key)) error {
	var faults int
	var first error
	count := func(err error) {
		if faults++; faults == 1 {
			first = err
		}
		if report != nil {
			report(err)
		}
	}
	f.Check(count)
	checkRefs(f, count, reachable, faults == 0)
	if faults > 1 {
		return fmt.Errorf("%d faults, the first of them: %w", faults, first)
	}
	return first
}

// checkRefs reports unreadable objects too, if that would be news.
func checkRefs(f pstore.Whole, report func(error), reachable func(pstore.Key), news bool) {
	reached, absent := newMarks(), newMarks()
	dangling := false
	follow := func(from pstore.Key, visit func(pstore.Key)) {
		reached.shade(from)
		for key := reached.next(); key != 0; key = reached.next() {
			switch err := f.Refs(key, reached.shade); {
			case errors.Is(err, pstore.ErrAbsent):
				absent.shade(key)
				dangling = dangling || key != pstore.RootKey
			case err != nil && news:
				report(err)
			case err == nil && visit != nil:
				visit(key)
			}
		}
	}
	follow(pstore.RootKey, reachable)
	// Garbage must be whole too, since a client may hold it. An error in listing
	// the keys is one that f.Check has reported.
	for key, err := range f.Keys(0) {
		if err == nil && !reached.has(key) {
			follow(key, nil)
		}
	}
	if !dangling {
		return
	}
	// The marks do not say who referred to what, so go round again.
	for key := range reached.all() {
		// Any error was met in the first round.
		_ = f.Refs(key, func(ref pstore.Key) {
			if absent.has(ref) {
				report(fmt.Errorf("%w: object %d refers to object %d, which does not exist", pstore.ErrDamaged, key, ref))
			}
		})
	}
}
