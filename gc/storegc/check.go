package storegc

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/pstore"
)

// Check makes all of f.Check's tests, and also reports each ref from a reachable
// object to one that is absent. (Garbage may have such refs, if a collection was
// cut short.) It needs no lock. report may be nil. If there were faults, Check
// returns an error that counts them and wraps the first.
func Check(f *pstore.File, report func(error)) error {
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
	checkRefs(f, count, faults == 0)
	if faults > 1 {
		return fmt.Errorf("%d faults, the first of them: %w", faults, first)
	}
	return first
}

// checkRefs reports unreadable objects too, if that would be news.
func checkRefs(s Store, report func(error), news bool) {
	reached, absent := newMarks(), newMarks()
	dangling := false
	reached.shade(pstore.RootKey)
	for key := reached.next(); key != 0; key = reached.next() {
		if err := s.Refs(key, reached.shade); errors.Is(err, pstore.ErrAbsent) {
			absent.shade(key)
			dangling = dangling || key != pstore.RootKey
		} else if err != nil && news {
			report(err)
		}
	}
	if !dangling {
		return
	}
	// The marks do not say who referred to what, so go round again.
	again := newMarks()
	again.shade(pstore.RootKey)
	for key := again.next(); key != 0; key = again.next() {
		// Any error was met in the first round.
		_ = s.Refs(key, func(ref pstore.Key) {
			if absent.has(ref) {
				report(fmt.Errorf("%w: object %d refers to object %d, which does not exist", pstore.ErrDamaged, key, ref))
			} else {
				again.shade(ref)
			}
		})
	}
}
