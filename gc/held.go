package gc

import (
	"iter"
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// Held yields every key that the program could yet load, or write into another
// object: those of the live objects, and those in their slots. It takes all of
// the nursery to be live, and moves nothing, so it may be used during a commit.
func (c *Collector) Held() iter.Seq[pstore.Key] {
	return func(yield func(pstore.Key) bool) {
		s, m := c.spaces, &c.marks
		m.reset(s.Old.Base, s.OldTop)
		pending := slices.Collect(s.Young())
		reach := func(obj object.Word) {
			if s.Old.Base <= obj && obj < s.NurseryBase && !m.has(obj) {
				m.add(obj)
				pending = append(pending, obj)
			}
		}
		c.visitRoots(false, func(slot *object.Word) { reach(*slot) })
		for _, obj := range s.Dirty {
			reach(obj)
		}
		for len(pending) > 0 {
			obj := pending[len(pending)-1]
			pending = pending[:len(pending)-1]
			for _, pointer := range obj.Body()[:s.Shapes.Pointers(*obj.Header())] {
				if reach(pointer); pointer.IsKey() && !yield(pointer.AsKey()) {
					return
				}
			}
		}
		for key, obj := range s.Keys.Entries() {
			if (obj < s.Old.Base || m.has(obj)) && !yield(key) {
				return
			}
		}
	}
}
