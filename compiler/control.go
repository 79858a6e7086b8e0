package compiler

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
)

// A label is a place in the code, which jumps may name before it is known.
type label struct {
	placed  bool
	target  int64
	waiting []int // the jumps emitted before it was placed
}

func (g *generator) jump(op bytecode.Op, to *label, pos source.Pos) {
	if !to.placed {
		to.waiting = grow.Append(to.waiting, len(g.code))
	}
	g.emitAt(pos, bytecode.Instr{Op: op, A: to.target})
}

func (g *generator) place(l *label) {
	l.placed, l.target = true, int64(len(g.code))
	for _, at := range l.waiting {
		g.code[at].A = l.target
	}
}

// branch emits code that jumps if the bool e equals when, and otherwise goes
// on. It makes no bool where jumps will do. The jumps get the position pos.
func (g *generator) branch(e checked.Expr, when bool, to *label, pos source.Pos) {
	base := g.height
	switch e := e.(type) {
	case *checked.Literal:
		if (e.Int != 0) == when {
			g.jump(bytecode.Jump, to, pos)
		}
		return
	case *checked.Logic:
		g.branchLogic(e, when, to, pos)
		return
	case *checked.Chain:
		steps := e.Steps
		for len(steps) > 0 && steps[len(steps)-1].Op == bytecode.Not {
			steps, when = steps[:len(steps)-1], !when
		}
		if len(steps) == 0 {
			g.branch(e.First, when, to, pos)
			return
		}
		g.chain(e.First, steps)
	default:
		g.expr(e)
	}
	if g.height = base; when {
		g.jump(bytecode.JumpIf, to, pos)
	} else {
		g.jump(bytecode.JumpUnless, to, pos)
	}
}

func (g *generator) branchLogic(e *checked.Logic, when bool, to *label, pos source.Pos) {
	var past label
	decided := to
	if e.Decisive != when {
		decided = &past
	}
	last := len(e.Operands) - 1
	for _, operand := range e.Operands[:last] {
		g.branch(operand, e.Decisive, decided, pos)
	}
	g.branch(e.Operands[last], when, to, pos)
	g.place(&past)
}

// logic emits an and or an or whose value is needed.
func (g *generator) logic(e *checked.Logic) {
	truth := func(n int64) checked.Expr { return &checked.Literal{Of: types.Bool, Int: n} }
	g.choice(&checked.If{Arms: []checked.Arm{{Test: e, Body: truth(1)}}, Else: truth(0), Result: types.Bool})
}

func (g *generator) choice(e *checked.If) {
	var end label
	base := g.height
	for i, arm := range e.Arms {
		var next label
		g.branch(arm.Test, false, &next, 0)
		g.expr(arm.Body)
		if e.Else != nil || i < len(e.Arms)-1 {
			g.jump(bytecode.Jump, &end, 0)
		}
		g.height = base
		g.place(&next)
	}
	if e.Else != nil {
		g.expr(e.Else)
	}
	g.place(&end)
}

// An exits is where break and continue go, from the part of a loop that is being emitted.
type exits struct {
	height    int64
	end, next *label
}

// turn emits a part of a loop, after which control goes to next.
func (g *generator) turn(body checked.Expr, end, next *label) {
	outer := g.exits
	g.exits = exits{g.height, end, next}
	if body != nil {
		g.statement(body)
	}
	g.exits = outer
}

func (g *generator) leave(e *checked.Leave) {
	g.discard(g.height-g.exits.height, types.Void)
	if e.Continue {
		g.jump(bytecode.Jump, g.exits.next, 0)
	} else {
		g.jump(bytecode.Jump, g.exits.end, 0)
	}
}

// loop puts the test at the bottom, so that each turn takes one jump.
func (g *generator) loop(e *checked.Loop) {
	var top, entry, test, end label
	if e.After != nil {
		g.jump(bytecode.Jump, &entry, e.Pos)
	}
	g.place(&top)
	g.turn(e.After, &end, &entry)
	g.place(&entry)
	g.turn(e.Before, &end, &test)
	g.place(&test)
	outer := g.exits
	g.pending, g.exits = e.Pos, exits{g.height, &end, &entry}
	g.branch(e.Test, true, &top, e.Pos)
	g.exits = outer
	g.place(&end)
}

func (g *generator) countedLoop(e *checked.For) {
	var body, next, exit label
	g.expr(e.From)
	g.bind(e.Control)
	g.expr(e.To)
	g.expr(e.By)
	g.jump(bytecode.ForEnter, &exit, e.Pos)
	g.place(&body)
	if e.While != nil {
		g.branch(e.While, false, &exit, e.Pos)
	}
	g.turn(e.Body, &exit, &next)
	g.place(&next)
	g.jump(bytecode.ForNext, &body, e.Pos)
	g.place(&exit)
	g.endScope(int64(e.Control.Slot))
	g.emit(bytecode.Drop, 3)
}

// try leaves either the guard or what was raised in one slot, under the result.
func (g *generator) try(e *checked.Try) {
	var handler, end label
	g.jump(bytecode.Try, &handler, 0)
	g.height++
	g.bind(e.Raised)
	g.statement(e.Body)
	g.discard(1, e.Result)
	g.jump(bytecode.Jump, &end, 0)
	g.place(&handler)
	g.statement(e.Handler)
	g.endScope(int64(e.Raised.Slot))
	g.discard(1, e.Result)
	g.place(&end)
}
