package checkpoint

// spill makes room in the heap. The nursery must be empty.
func (t *Transaction) spill() {
	t.writer.SpillDirty()
	t.ledger.Trim()
}

// Flush spills the changes, which gives a key to all that they reach. It collects.
func (t *Transaction) Flush() {
	t.collector.Promote()
	t.writer.SpillDirty()
}

// A flow is the counts of objects written and faulted in at some moment.
type flow struct{ written, faulted int64 }

// streaming reports whether the program has lately committed many objects and read
// few, as a bulk load does. Keeping them would only grow the heap, and fresh memory
// costs more than the few faults that follow an eviction.
func (t *Transaction) streaming() bool {
	const many, fewer = 1 << 16, 64
	written, faulted := t.Written-t.flow.written, t.heap.Faulted-t.flow.faulted
	if written < many {
		return false
	}
	t.flow = flow{t.Written, t.heap.Faulted}
	return faulted < written/fewer
}
