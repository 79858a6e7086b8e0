package flow

import (
	"slices"

	"github.com/pvm/pvm/vm/internal/native/ir"
)

// A Label is a place to jump to. Only that of a Loop may be jumped to once it is bound.
type Label struct {
	// Cold says that it will seldom be reached.
	Cold bool

	arrivals []arrival
	loop     *Loop
}

// An arrival is an edge to a label, and what is known on it.
type arrival struct {
	from *ir.Block
	edge int
	state
	holds Test // if it has an X
}

// Reached reports whether anything has jumped to the label.
func (l *Label) Reached() bool { return len(l.arrivals) > 0 }

func (b *Builder) arrive(l *Label, from *ir.Block, edge int, holds Test) {
	a := arrival{from, edge, state{b.helds.Copy(b.slots), b.versions}, holds}
	if l.loop != nil {
		b.repeat(l.loop, &a)
	} else {
		l.arrivals = b.arrivals.Append(l.arrivals, a)
	}
}

func (b *Builder) connect(from *ir.Block, edge int, to *ir.Block) {
	from.Edges[edge] = ir.Edge{To: to, Index: len(to.Preds)}
	to.Preds = b.preds.Append(to.Preds, from)
}

// Jump goes to the label.
func (b *Builder) Jump(to *Label) {
	if b.reachable {
		b.arrive(to, b.end(ir.Value{Op: ir.Jump}, 1), 0, Test{})
	}
}

// Branch goes to the label if the test holds, and otherwise on.
func (b *Builder) Branch(t Test, to *Label) {
	if t = b.simplify(t); !b.reachable || b.holds(t.Not()) {
		return
	} else if b.holds(t) {
		b.Jump(to)
		return
	}
	from, fails := b.end(t.as(ir.Branch), 2, t.X, t.Y), t.Not()
	b.arrive(to, from, 0, t)
	b.open(from, from.Cold)
	b.connect(from, 1, b.block)
	b.Assume(fails)
	b.Pin()
}

// Switch goes to the label with an index, which must be in range.
func (b *Builder) Switch(index *ir.Value, labels []*Label) {
	if !b.reachable {
		return
	}
	from, edges := b.end(ir.Value{Op: ir.Switch}, 0, index), map[*Label]int{}
	for _, l := range labels {
		if _, seen := edges[l]; !seen {
			edges[l], from.Edges = len(from.Edges), append(from.Edges, ir.Edge{})
			b.arrive(l, from, edges[l], Test{})
		}
		from.Table = append(from.Table, edges[l])
	}
}

// Bind puts the label here.
func (b *Builder) Bind(l *Label) {
	if !l.Reached() {
		return
	}
	b.Jump(l)
	for i := range l.arrivals {
		if a := &l.arrivals[i]; len(l.arrivals) > 1 && len(a.from.Edges) > 1 && a.from.Depth > len(b.loops) {
			// Whatever the merge adds to this way out of a loop should not run at each turn.
			b.open(a.from, a.from.Cold)
			b.connect(a.from, a.edge, b.block)
			a.from, a.edge = b.end(ir.Value{Op: ir.Jump}, 1), 0
		}
	}
	dominator, cold := l.arrivals[0].from, true
	for i := range l.arrivals {
		from := l.arrivals[i].from
		dominator, cold = commonDominator(dominator, from), cold && from.Cold
	}
	b.open(dominator, cold || l.Cold)
	for i := range l.arrivals {
		b.connect(l.arrivals[i].from, l.arrivals[i].edge, b.block)
	}
	b.slots, b.versions, b.saves = append(b.slots[:0], l.arrivals[0].slots...), l.arrivals[0].versions, nil
	if b.Pin(); len(l.arrivals) > 1 {
		b.merge(l.arrivals)
	} else if t := l.arrivals[0].holds; t.X != nil {
		b.Assume(t)
	}
	l.arrivals = nil
}

func commonDominator(a, b *ir.Block) *ir.Block {
	for a != b {
		if a.ID > b.ID {
			a = a.Dominator
		} else {
			b = b.Dominator
		}
	}
	return a
}

// merge keeps what is known on all the ways to a block.
func (b *Builder) merge(arrivals []arrival) {
	offsets := make([]int32, 0, 2*mostHeld)
	for i := range arrivals {
		for c, v := range arrivals[i].versions {
			if v != b.versions[c] && b.origins[b.versions[c]] != b.block {
				b.Renew(Class(c))
			}
		}
		for _, s := range arrivals[i].slots {
			offsets = append(offsets, s.offset)
		}
	}
	slices.Sort(offsets)
	b.slots = b.slots[:0]
	for _, offset := range slices.Compact(offsets) {
		if s, held := b.mergeSlot(arrivals, offset); held {
			b.slots = append(b.slots, s)
		}
	}
}

func (b *Builder) mergeSlot(arrivals []arrival, offset int32) (merged slot, held bool) {
	merged = slot{offset: offset, saved: true}
	same, isReal := true, false
	for i := range arrivals {
		at, found := arrivals[i].find(offset)
		if !found {
			same = false
			continue
		}
		s := arrivals[i].slots[at]
		same = same && (merged.value == nil || merged.value == s.value)
		merged.value, merged.saved, isReal = s.value, merged.saved && s.saved, isReal || s.value.Real
	}
	if same || merged.saved {
		return merged, same
	}
	merged.value = b.phi(isReal)
	for i := range arrivals {
		merged.value.Args = b.lists.Append(merged.value.Args, b.slotAtEnd(arrivals[i].from, &arrivals[i].state, offset, isReal))
	}
	return merged, true
}

func (b *Builder) phi(isReal bool) *ir.Value {
	v := b.newValue(ir.Value{Op: ir.Phi, Real: isReal, Block: b.block})
	b.block.Phis = b.lists.Append(b.block.Phis, v)
	return v
}
