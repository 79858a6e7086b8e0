package table

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Verify throws a fault unless the table's keys ascend, each is found where a
// lookup seeks it, and they number what the table says. It calls load for the
// table's address whenever relieve reports that addresses have gone stale.
func (ts *Tables) Verify(load func() object.Word, relieve func() bool) {
	for side := range Side(len(ts.nodes)) {
		count := object.Word(0)
		for c := range ts.All(load, side, relieve) {
			count++
			leaf, i, found := ts.descend(load(), side, c.Key)
			if !found || leaf.obj != c.Leaf || object.Word(i) != c.At || leaf.values()[i] == object.Nil ||
				i > 0 && ts.compare(side, leaf.key(ts.heap, i-1), c.Key) >= 0 {
				fault.Throwf(fault.Damaged, "the store is damaged: a table's keys are out of order")
			}
		}
		if said := *load().Slot(countSlot + int(side)); count != said {
			fault.Throwf(fault.Damaged, "the store is damaged: a table of %d entries has %d in order", said, count)
		}
	}
}
