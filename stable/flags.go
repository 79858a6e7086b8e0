package stable

import (
	"iter"

	"github.com/pvm/pvm/stable/block"
)

// flagBytes returns the bytes whose locks are the flags from first to last.
func flagBytes(first, last uint64) block.Range {
	return block.Range{Start: flagStart + int64(first), End: flagStart + int64(last) + 1}
}

// RaiseFlag takes a flag, below 1<<57, for this client until LowerFlag or Close. It does
// not wait, and reports false if another has the flag.
func (v *Volume) RaiseFlag(flag uint64) (bool, error) {
	return v.disk.Device.Lock(flagBytes(flag, flag), block.Exclusive)
}

// LowerFlag gives up a flag, if RaiseFlag took it.
func (v *Volume) LowerFlag(flag uint64) error { return v.disk.Device.Unlock(flagBytes(flag, flag)) }

// CountFlags counts the flags from first to last that other clients have.
func (v *Volume) CountFlags(first, last uint64) (count int, err error) {
	for held, err := range v.locksIn(flagBytes(first, last)) {
		if err != nil {
			return 0, err
		}
		count += int(held.End - held.Start)
	}
	return count, nil
}

// locksIn yields the parts of a range that other clients have locked, in no order.
func (v *Volume) locksIn(whole block.Range) iter.Seq2[block.Range, error] {
	return func(yield func(block.Range, error) bool) {
		for pending := []block.Range{whole}; len(pending) > 0; {
			r := pending[len(pending)-1]
			if pending = pending[:len(pending)-1]; r.Start >= r.End {
				continue
			}
			// The system joins one client's neighbouring locks, and names any lock in the range.
			held, found, err := v.disk.Device.FindLock(r)
			if found && held.Start < signStart {
				err = errWholeFileLocked()
			}
			if err != nil {
				yield(block.Range{}, err)
				return
			}
			if !found {
				continue
			}
			if !yield(block.Range{Start: max(held.Start, r.Start), End: min(held.End, r.End)}, nil) {
				return
			}
			pending = append(pending, block.Range{Start: r.Start, End: held.Start}, block.Range{Start: held.End, End: r.End})
		}
	}
}
