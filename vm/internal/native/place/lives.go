package place

import (
	"math"
	"slices"

	"github.com/pvm/pvm/vm/internal/native/ir"
)

// removeUnused removes the values that nothing with an effect depends on.
func removeUnused(f *ir.Func) {
	needed := make([]bool, f.Values)
	var pending []*ir.Value
	need := func(v *ir.Value) {
		if !needed[v.ID] {
			needed[v.ID], pending = true, append(pending, v)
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
	unneeded := func(v *ir.Value) bool { return !needed[v.ID] }
	for _, b := range f.Blocks {
		b.Phis, b.Values = slices.DeleteFunc(b.Phis, unneeded), slices.DeleteFunc(b.Values, unneeded)
	}
}

// lives says when each value that is used must be kept. Its slices are indexed by ID.
type lives struct {
	used  []*ir.Value
	frame *ir.Value // nil if it is not used
	// working leaves out the times at which only exits need a value.
	whole, working []life
	// weights estimate how often each is written and read.
	weights []float64
	end     time

	born   []time
	uses   [][]use
	blocks []span
	seen   []int32 // by block, one more than the ID of the last value found alive at its start
}

// A use keeps a value alive in a block up to a time.
type use struct {
	block  *ir.Block
	until  time
	byExit bool
}

func findLives(f *ir.Func) *lives {
	n := f.Values
	l := &lives{
		whole: make([]life, n), working: make([]life, n), weights: make([]float64, n), born: make([]time, n), uses: make([][]use, n),
		blocks: make([]span, len(f.Blocks)), seen: make([]int32, len(f.Blocks)),
	}
	for _, b := range f.Blocks {
		l.findUses(b)
	}
	for _, v := range l.used {
		alive := life{{l.born[v.ID], l.born[v.ID] + 1}}
		l.working[v.ID] = l.extend(alive, v, false)
		l.whole[v.ID] = l.extend(slices.Clone(l.working[v.ID]), v, true)
	}
	return l
}

// frequency guesses how often a block runs.
func frequency(b *ir.Block) float64 {
	if b.Cold {
		return math.Ldexp(1, 3*b.Depth-6)
	}
	return math.Ldexp(1, 3*b.Depth)
}

func (l *lives) findUses(b *ir.Block) {
	start, often := l.end, frequency(b)
	for _, phi := range b.Phis {
		l.born[phi.ID] = start
	}
	read := func(v *ir.Value) {
		l.end += 2
		l.born[v.ID] = l.end + 1
		l.weights[v.ID] += often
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
	l.blocks[b.ID] = span{start, l.end}
	for _, e := range b.Edges {
		for _, phi := range e.To.Phis {
			l.weights[phi.ID] += often
			l.note(phi.Args[e.Index], use{b, l.end, false}, often)
		}
	}
}

func (l *lives) note(v *ir.Value, u use, often float64) {
	switch uses := l.uses[v.ID]; {
	case v.Op == ir.Frame:
		l.frame = v
	case v.Op == ir.Const:
	case len(uses) == 0:
		l.used, l.uses[v.ID] = append(l.used, v), append(uses, u)
	case uses[len(uses)-1].block == u.block && uses[len(uses)-1].byExit == u.byExit:
		uses[len(uses)-1] = u
	default:
		l.uses[v.ID] = append(uses, u)
	}
	l.weights[v.ID] += often
}

// extend adds the times on every way from the making of v to its uses, of one kind.
func (l *lives) extend(alive life, v *ir.Value, byExit bool) life {
	var reach func(b *ir.Block, until time)
	reach = func(b *ir.Block, until time) {
		if b == v.Block {
			alive = append(alive, span{l.born[v.ID], until})
			return
		}
		if alive = append(alive, span{l.blocks[b.ID].from, until}); l.seen[b.ID] != v.ID+1 {
			l.seen[b.ID] = v.ID + 1
			for _, pred := range b.Preds {
				reach(pred, l.blocks[pred.ID].to)
			}
		}
	}
	for _, u := range l.uses[v.ID] {
		if u.byExit == byExit {
			reach(u.block, u.until)
		}
	}
	return alive.tidy()
}
