// Package emit turns a Func whose values have places into a processor's code. It lays out the
// blocks, the moves on their edges and the exits; an Assembler encodes each piece.
//
// The code names no address of its own, so it runs wherever it is put.
package emit

import (
	"slices"

	"github.com/pvm/pvm/vm/internal/native/ir"
)

// An Assembler encodes for one kind of processor. It keeps a few registers for its own use.
type Assembler interface {
	// Text returns what it writes to.
	Text() *Text
	// Start begins the code, at the label that CallSelf calls.
	Start()
	// Align pads the code so that a loop may start here.
	Align()
	// Move copies a word. It leaves Spare alone, unless it moves to that.
	Move(to, from ir.Place)
	// Spare returns a place that no value has.
	Spare() ir.Place
	// Compute encodes a value that is not the end of a block. If that has an Exit it goes to fail.
	Compute(v *ir.Value, fail Label)
	// Undo restores whatever the failure of v has overwritten.
	Undo(v *ir.Value)
	// Branch goes to the label if the condition holds of the arguments of v.
	Branch(c ir.Cond, v *ir.Value, to Label)
	Jump(to Label)
	Switch(index ir.Place, to []Label)
	// Return returns the word in a place, which may be Nowhere.
	Return(result ir.Place)
	// Leave gives Go the number of an exit, with all the registers. If Go comes back, it is to here.
	Leave(number int)
	// LeaveToRead is Leave by way of the routine that notes the first read of an object. That
	// usually comes back without Go.
	LeaveToRead(number int, obj ir.Place)
	// Finish adds what the code refers to. It fails if something is out of reach.
	Finish() error
}

// A Link holds the addresses through which code reaches Go.
type Link struct {
	Context          int64
	Leave, Read, Ask int64 // the routines, in assembly
	// Unit is added to the number of each exit.
	Unit int64
}

type emitter struct {
	Assembler
	text   *Text
	labels []Label // by block
	stubs  []stub
	exits  []*ir.Value
}

// A stub is the code, out of line, that takes the exit of a value.
type stub struct {
	of          *ir.Value
	fail, retry Label
}

// Code returns the code of f, and by their numbers the values whose exits it may take.
func Code(f *ir.Func, a Assembler) ([]byte, []*ir.Value, error) {
	e := &emitter{Assembler: a, text: a.Text()}
	for range f.Blocks {
		e.labels = append(e.labels, e.text.NewLabel())
	}
	var order []*ir.Block
	for _, cold := range [...]bool{false, true} {
		for _, b := range f.Blocks {
			if b.Cold == cold && (b.ID == 0 || e.follow(b) == b) {
				order = append(order, b)
			}
		}
	}
	e.Start()
	for i, b := range order {
		var next *ir.Block
		if i+1 < len(order) {
			next = order[i+1]
		}
		e.block(b, next)
	}
	for _, s := range e.stubs {
		e.text.Bind(s.fail)
		e.Undo(s.of)
		if e.leave(s.of); s.of.Exit.Reason.Retries() {
			e.Jump(s.retry)
		}
	}
	err := e.Finish()
	return e.text.Bytes, e.exits, err
}

// follow returns the first block from b on that does anything.
func (e *emitter) follow(b *ir.Block) *ir.Block {
	for len(b.Values) == 0 && b.End.Op == ir.Jump && b.Edges[0].To.ID > b.ID && len(movesOn(b.Edges[0])) == 0 {
		b = b.Edges[0].To
	}
	return b
}

func (e *emitter) block(b, next *ir.Block) {
	if b.Header && !b.Cold {
		e.Align()
	}
	e.text.Bind(e.labels[b.ID])
	for _, v := range b.Values {
		var s stub
		if v.Exit != nil {
			s = stub{v, e.text.NewLabel(), e.text.NewLabel()}
			e.stubs = append(e.stubs, s)
			e.text.Bind(s.retry)
		}
		if e.Compute(v, s.fail); v.Copy.Kind != ir.Nowhere {
			e.Move(v.Copy, v.Place)
		}
	}
	switch v := b.End; v.Op {
	case ir.Jump:
		e.cross(b.Edges[0], next)
	case ir.Branch:
		e.branch(b, next)
	case ir.Switch:
		e.dispatch(b)
	case ir.Leave:
		e.leave(v)
	case ir.Return:
		if len(v.Args) == 0 {
			e.Return(ir.Place{})
		} else {
			e.Return(v.Args[0].Place)
		}
	}
}

func (e *emitter) leave(v *ir.Value) {
	if v.Exit.Reason == ir.FirstRead {
		e.LeaveToRead(len(e.exits), v.Args[0].Place)
	} else {
		e.Leave(len(e.exits))
	}
	e.exits = append(e.exits, v)
}

// cross takes an edge, given the block that will come next, if any.
func (e *emitter) cross(edge ir.Edge, next *ir.Block) {
	e.moveAll(movesOn(edge))
	if to := e.follow(edge.To); to != next {
		e.Jump(e.labels[to.ID])
	}
}

func (e *emitter) branch(b, next *ir.Block) {
	cond, taken, other := b.End.Cond, b.Edges[0], b.Edges[1]
	plain := func(edge ir.Edge) bool { return len(movesOn(edge)) == 0 }
	if plain(other) && (!plain(taken) || e.follow(taken.To) == next) {
		cond, taken, other = cond.Not(), other, taken
	}
	if plain(taken) {
		e.Branch(cond, b.End, e.labels[e.follow(taken.To).ID])
	} else {
		past := e.text.NewLabel()
		e.Branch(cond.Not(), b.End, past)
		e.cross(taken, nil)
		e.text.Bind(past)
	}
	e.cross(other, next)
}

func (e *emitter) dispatch(b *ir.Block) {
	ways := make([]Label, len(b.Edges))
	for i, edge := range b.Edges {
		if ways[i] = e.labels[e.follow(edge.To).ID]; len(movesOn(edge)) > 0 {
			ways[i] = e.text.NewLabel()
		}
	}
	table := make([]Label, len(b.Table))
	for i, edge := range b.Table {
		table[i] = ways[edge]
	}
	e.Switch(b.End.Args[0].Place, table)
	for i, edge := range b.Edges {
		if len(movesOn(edge)) > 0 {
			e.text.Bind(ways[i])
			e.cross(edge, nil)
		}
	}
}

type move struct{ to, from ir.Place }

// movesOn returns the moves that give the phis at the end of an edge their values.
func movesOn(edge ir.Edge) (moves []move) {
	for _, phi := range edge.To.Phis {
		if from := phi.Args[edge.Index].Place; from != phi.Place {
			moves = append(moves, move{phi.Place, from})
		}
	}
	return moves
}

// moveAll makes the moves as if all at once.
func (e *emitter) moveAll(moves []move) {
	isRead := func(p ir.Place) bool { return slices.ContainsFunc(moves, func(m move) bool { return m.from == p }) }
	for len(moves) > 0 {
		i := slices.IndexFunc(moves, func(m move) bool { return !isRead(m.to) })
		if i < 0 {
			// Only cycles are left. This opens one, which is then finished before the next.
			e.Move(e.Spare(), moves[0].from)
			moves[0].from = e.Spare()
			continue
		}
		e.Move(moves[i].to, moves[i].from)
		moves = slices.Delete(moves, i, i+1)
	}
}
