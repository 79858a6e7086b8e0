package pstore

import (
	"fmt"

	"github.com/pvm/pvm/pstore/internal/body"
	"github.com/pvm/pvm/pstore/internal/index"
	"github.com/pvm/pvm/stable"
)

// Check reads the whole snapshot from the file and reports each fault in it:
// in the roots, the page table, the free map, the indirection table and the
// objects; and then does the same for each named snapshot. It goes on after a
// fault, needs no lock, and takes about two bytes of memory for each page. It
// does not follow refs; storegc.Check does.
func (f *File) Check(report func(error)) {
	if f.broken != nil {
		report(f.broken)
		return
	}
	f.volume.Copies().Scrub(func() { f.checkAll(report) }, report)
}

func (f *File) checkAll(report func(error)) {
	f.check(report)
	if f.at == "" {
		f.checkSnapshots(report)
	}
}

func (s *state) check(report func(error)) {
	c := &checker{state: s, report: report, whole: true}
	s.volume.Check(func(p stable.Page) { c.existing.add(p) }, report)
	s.heap.Index.Walk(c.node, c.run, func(first, end uint64, err error) {
		c.whole = false
		report(fmt.Errorf("any objects from %d to %d are lost: %w", first, end-1, err))
	})
	for _, key := range s.buffer.keys() {
		if _, _, err := body.Decode(nil, key, s.buffer.bodies[key]); err != nil {
			report(fmt.Errorf("object %d is lost: %w: in the log, %w", key, ErrDamaged, err))
		}
	}
	if c.whole {
		c.checkTotals()
	}
}

// A checker compares what the indirection table reaches with what exists.
type checker struct {
	*state
	report func(error)
	whole  bool // nothing was unreadable, so the totals should agree

	existing, owned, objectPages pageSet
	nodes                        uint32
	keys                         int64
}

func (c *checker) fault(format string, args ...any) {
	c.report(fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...)))
}

// own claims a page for one use. One that does not exist is left to fail when
// it is read.
func (c *checker) own(p stable.Page) bool {
	if c.existing.has(p) && !c.owned.add(p) {
		c.whole = false
		c.fault("page %d has two uses", p)
		return false
	}
	return true
}

func (c *checker) node(p stable.Page) bool {
	c.nodes++
	return c.own(p)
}

func (c *checker) run(r index.Run) {
	c.keys += int64(r.Count)
	// Neighbours that are lost for one reason are reported together.
	var first, last uint64
	var cause error
	for i := range r.Count {
		key := r.Key + uint64(i)
		if Key(key).Serial() > c.header.Clock.Serial {
			c.fault("object %d has a key that may be given out again", key)
		}
		err := c.heap.Verify(key, r.Page, r.Slot+i, func(p stable.Page) { c.own(p) })
		if err != nil && cause != nil && key == last+1 && err.Error() == cause.Error() {
			last = key
		} else if err != nil {
			c.lost(first, last, cause)
			first, last, cause = key, key, err
		}
	}
	c.lost(first, last, cause)
	if c.existing.has(r.Page) && c.objectPages.add(r.Page) && c.own(r.Page) && cause == nil {
		// The dead slots matter too, when the page comes to be emptied.
		if err := c.heap.Copies(r.Page, func(uint64, func() ([]byte, error)) {}); err != nil {
			c.report(err)
		}
	}
}

func (c *checker) lost(first, last uint64, cause error) {
	switch {
	case cause == nil:
		return
	case first == last:
		c.report(fmt.Errorf("object %d is lost: %w", first, cause))
	default:
		c.report(fmt.Errorf("objects %d to %d are lost: %w", first, last, cause))
	}
	c.whole = false
}

func (c *checker) checkTotals() {
	root := c.heap.State()
	if c.keys != root.Index.Keys || c.nodes != root.Index.Pages {
		c.fault("the indirection table has %d keys in %d pages, but the root says %d in %d", c.keys, c.nodes, root.Index.Keys, root.Index.Pages)
	}
	for _, p := range root.Tails {
		if p != 0 && !c.objectPages.has(p) {
			c.fault("page %d is said to be the last filled, but holds no object", p)
		}
	}
	for p := range stable.Page(64 * len(c.existing)) {
		if c.existing.has(p) && !c.owned.has(p) {
			c.fault("page %d is neither in use nor free", p)
		}
	}
}
