package stdlib

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"syscall"

	"github.com/pvm/pvm/gc"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// dropped is the state for closing the files that programs drop without closing.
// Finding them takes a full collection, so it waits until many are open.
type dropped struct {
	collector *gc.Collector
	watched   map[word]closing // by number
	kept      int              // how many of them the last search left

	// No program is at hand to be told when such a file cannot be written out, so
	// the first failure, and the count of them, wait for the next Flush.
	failure  error
	failures int
}

// A closing is what becomes of a file whose object is not in the heap.
type closing int

const (
	// One that has never had a key has no other copy, so nothing can use it again.
	forGood closing = iota
	// The store or the spill may still lead to any other, so it only rests.
	untilUsed
)

func (d *dropped) noteKey(number word) {
	if _, ok := d.watched[number]; ok {
		d.watched[number] = untilUsed
	}
}

const (
	leastDropped = 32
	// fileWeight is about the memory that an open file's buffers take.
	fileWeight = 64 << 10
)

// withDescriptor calls open, which needs a file descriptor. It closes the dropped
// files first if that is due, and tries again if there was no descriptor to be
// had. It may collect.
func (l *Library) withDescriptor(open func() error) error {
	if l.mayHaveDropped() {
		l.closeDropped()
	}
	err := open()
	if (errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)) && len(l.files.dropped.watched) > 0 {
		if shed := l.heap.Spaces.Shed; shed != nil {
			shed()
		}
		l.closeDropped()
		err = open()
	}
	return err
}

// mayHaveDropped reports whether enough files have been opened to pay for a search.
// However large the heap, most descriptors are left for the store and the host.
func (l *Library) mayHaveDropped() bool {
	d, spaces := &l.files.dropped, l.heap.Spaces
	d.kept = min(d.kept, len(d.watched))
	added := len(d.watched) - d.kept
	if added == 0 || spaces.Stress {
		return added > 0
	}
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) == nil && uint64(added) >= limit.Cur/4 {
		return true
	}
	return added >= max(leastDropped, d.kept, int(spaces.OldSize()/fileWeight))
}

// closeDropped closes the files that nothing reaches, oldest first. It collects.
func (l *Library) closeDropped() {
	f, d := &l.files, &l.files.dropped
	unreached := maps.Clone(d.watched)
	d.collector.Survey(false, func(obj word) {
		if obj.Header().Shape() == f.shape.ID && !obj.Header().Is(object.Hollow) {
			delete(unreached, fileNumber(obj))
		}
	})
	for _, number := range slices.Sorted(maps.Keys(unreached)) {
		if err := fault.Try(func() { f.letGo(number) }); err != nil {
			if d.failures++; d.failure == nil {
				d.failure = err
			}
		}
	}
	d.kept = len(d.watched)
}

func (f *files) letGo(number word) {
	if f.dropped.watched[number] == forGood {
		f.close(number)
		return
	}
	delete(f.dropped.watched, number)
	f.last = nil
	if s := f.open[number]; s.Rest() {
		f.scans[s].rest()
	}
}

// takeFailure returns, once, what has gone wrong in closing dropped files.
func (d *dropped) takeFailure() error {
	err, others := d.failure, d.failures-1
	d.failure, d.failures = nil, 0
	if others > 0 {
		return fmt.Errorf("%w; %d more of the files that were left open failed too", err, others)
	}
	return err
}
