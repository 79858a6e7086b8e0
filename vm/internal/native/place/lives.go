package place

import (
	"slices"

	"github.com/pvm/pvm/vm/internal/native/ir"
	"github.com/pvm/pvm/vm/internal/native/slab"
)

// lives says when each value that is used must be kept.
type lives struct {
	used   []*ir.Value
	frame  *ir.Value // nil if it is not used
	of     []facts   // by ID
	blocks []extent  // by ID
	end    time

	alive life // that is being gathered
	spans slab.Slab[span]
	uses  slab.Slab[use]
}

// facts are what is known of one value.
type facts struct {
	needed bool
	born   time
	uses   []use
	// working leaves out the times at which only exits need it.
	whole, working life
	// weight estimates how often it is written and read.
	weight float64
	group  *group
}

// A use keeps a value alive in a block up to a time.
type use struct {
	block  *ir.Block
	until  time
	byExit bool
}

// An extent is the times of a block, and the last value that was found to be alive at its start.
type extent struct {
	span
	entering *ir.Value
}

func zeroed[T any](s []T, n int) []T { return append(s[:0], make([]T, n)...) }

func (l *lives) find(f *ir.Func) {
	l.spans.Reset()
	l.uses.Reset()
	l.frame, l.of, l.blocks, l.end = nil, zeroed(l.of, f.Values), zeroed(l.blocks, len(f.Blocks)), 0
	l.removeUnneeded(f)
	for _, b := range f.Blocks {
		l.findUses(b)
	}
	for _, v := range l.used {
		of := &l.of[v.ID]
		l.alive = append(l.alive[:0], span{of.born, of.born + 1})
		of.working = l.extend(v, false)
		of.whole = l.extend(v, true)
	}
}

// removeUnneeded removes the values that nothing with an effect depends on.
func (l *lives) removeUnneeded(f *ir.Func) {
	pending := l.used[:0]
	need := func(v *ir.Value) {
		if of := &l.of[v.ID]; !of.needed {
			of.needed, pending = true, append(pending, v)
		}
	}
	for _, b := range f.Blocks {
		need(b.End)
		for _, v := range b.Values {
			if v.HasEffect() {
				need(v)
			}
		}
	}
	for len(pending) > 0 {
		v := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		for _, arg := range v.Args {
			need(arg)
		}
		if v.Exit != nil {
			for _, save := range v.Exit.Saves {
				need(save.Value)
			}
		}
	}
	l.used = pending
	unneeded := func(v *ir.Value) bool { return !l.of[v.ID].needed }
	for _, b := range f.Blocks {
		b.Phis, b.Values = slices.DeleteFunc(b.Phis, unneeded), slices.DeleteFunc(b.Values, unneeded)
	}
}

// frequency guesses how often a block runs.
func frequency(b *ir.Block) float64 {
	often := float64(int64(1) << min(3*b.Depth, 60))
	if b.Cold {
		return often / 64
	}
	return often
}

func (l *lives) findUses(b *ir.Block) {
	start, often := l.end, frequency(b)
	for _, phi := range b.Phis {
		l.of[phi.ID].born = start
	}
	read := func(v *ir.Value) {
		l.end += 2
		l.of[v.ID].born = l.end + 1
		l.of[v.ID].weight += often
		for _, arg := range v.Args {
			l.note(arg, use{b, l.end + 1, false}, often)
		}
		if v.Exit != nil {
			for _, save := range v.Exit.Saves {
				l.note(save.Value, use{b, l.end + 1, true}, 0)
			}
		}
	}
	for _, v := range b.Values {
		read(v)
	}
	read(b.End)
	l.end += 2
	l.blocks[b.ID].span = span{start, l.end}
	for _, e := range b.Edges {
		for _, phi := range e.To.Phis {
			l.of[phi.ID].weight += often
			l.note(phi.Args[e.Index], use{b, l.end, false}, often)
		}
	}
}

func (l *lives) note(v *ir.Value, u use, often float64) {
	of := &l.of[v.ID]
	switch last := len(of.uses) - 1; {
	case v.Op == ir.Frame:
		l.frame = v
	case v.Op == ir.Const:
	case last >= 0 && of.uses[last].block == u.block && of.uses[last].byExit == u.byExit:
		of.uses[last] = u
	case last < 0:
		l.used = append(l.used, v)
		fallthrough
	default:
		of.uses = l.uses.Append(of.uses, u)
	}
	of.weight += often
}

// extend gathers the times on every way from the making of v to its uses of one kind, and
// returns all that have been gathered.
func (l *lives) extend(v *ir.Value, byExit bool) life {
	for _, u := range l.of[v.ID].uses {
		if u.byExit == byExit {
			l.reach(v, u.block, u.until)
		}
	}
	return l.keep()
}

func (l *lives) reach(v *ir.Value, b *ir.Block, until time) {
	if b == v.Block {
		l.alive = append(l.alive, span{l.of[v.ID].born, until})
		return
	}
	block := &l.blocks[b.ID]
	if block.entering != v {
		block.entering = v
		for _, pred := range b.Preds {
			l.reach(v, pred, l.blocks[pred.ID].to)
		}
	}
	// The blocks mostly come in order, and then their spans join.
	if last := &l.alive[len(l.alive)-1]; last.from <= block.from && block.from <= last.to {
		last.to = max(last.to, until)
	} else {
		l.alive = append(l.alive, span{block.from, until})
	}
}

func (l *lives) keep() life {
	l.alive = l.alive.tidy()
	return l.spans.Copy(l.alive)
}
