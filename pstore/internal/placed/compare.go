package placed

import (
	"iter"

	"github.com/pvm/pvm/pstore/internal/index"
)

// SamePlace reports whether two heaps in views of one volume both lack key, or
// have it in one slot of one block, so that its object is the same.
func SamePlace(a, b *Heap, key uint64) (bool, error) {
	p, slot, err := a.Index.Lookup(key)
	if err != nil {
		return false, err
	}
	q, other, err := b.Index.Lookup(key)
	if err != nil || p != q || slot != other {
		return false, err
	}
	if p == 0 {
		return true, nil
	}
	return a.volume.Shares(b.volume, p)
}

// A Step is the progress of a comparison: the keys below Key are dealt with.
type Step struct {
	Key     uint64
	Suspect bool // Key is not in the same place in both heaps
	Work    int  // since the last step, in keys or runs looked at
}

// Compare goes through two heaps in views of one volume in order of key, and
// passes over the parts of the indirection table that they share.
func Compare(a, b *Heap) iter.Seq2[Step, error] {
	return func(yield func(Step, error) bool) {
		for at := uint64(0); at < index.End; {
			var these, those []index.Run
			var endA, endB uint64
			var err error
			if at, err = index.SkipShared(a.Index, b.Index, at); err == nil && at < index.End {
				if these, endA, err = a.Index.Runs(at); err == nil {
					those, endB, err = b.Index.Runs(at)
				}
			}
			if err != nil {
				yield(Step{}, err)
				return
			}
			if at == index.End || !yield(Step{Key: at, Work: len(these) + len(those)}, nil) {
				return
			}
			end := min(endA, endB)
			if !compareRuns(a, b, these, those, at, end, yield) {
				return
			}
			at = end
		}
	}
}

// compareRuns yields the suspects from at up to end, and reports whether to go on.
func compareRuns(a, b *Heap, these, those []index.Run, at, end uint64, yield func(Step, error) bool) bool {
	// front returns the first run that goes beyond at, cut to start no earlier.
	front := func(runs *[]index.Run) index.Run {
		for len(*runs) > 0 && (*runs)[0].End() <= at {
			*runs = (*runs)[1:]
		}
		if len(*runs) == 0 {
			return index.Run{Key: index.End}
		}
		return (*runs)[0].From(max(at, (*runs)[0].Key))
	}
	for {
		r, s := front(&these), front(&those)
		if at = min(r.Key, s.Key); at >= end {
			return true
		}
		if r.Key == s.Key && r.Page == s.Page && r.Slot == s.Slot {
			if same, err := a.volume.Shares(b.volume, r.Page); err != nil {
				yield(Step{}, err)
				return false
			} else if same {
				at = min(r.End(), s.End())
				continue
			}
		}
		if !yield(Step{Key: at, Suspect: true, Work: 1}, nil) {
			return false
		}
		at++
	}
}
