package compiler

import (
	"fmt"
	"math"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/types"
)

// expr emits code that pushes the value of e, if it has one.
func (g *generator) expr(e checked.Expr) {
	base := g.height
	switch e := e.(type) {
	case *checked.Literal:
		g.literal(e)
	case *checked.Standard:
		g.emit(bytecode.Standard, g.standards.index(bytecode.StandardRef{Name: e.Name, Type: e.Signature.Erased()}))
	case *checked.Load:
		g.load(e.Variable)
	case *checked.Holder:
		g.holder(e.Variable)
	case *checked.Store:
		g.store(e)
	case *checked.Procedure:
		g.closure(e)
	case *checked.Chain:
		g.chain(e.First, e.Steps)
	case *checked.Logic:
		g.logic(e)
	case *checked.Block:
		g.block(e)
	case *checked.If:
		g.choice(e)
	case *checked.Loop:
		g.loop(e)
	case *checked.For:
		g.countedLoop(e)
	case *checked.Try:
		g.try(e)
	case *checked.Leave:
		g.leave(e)
	case *checked.Return:
		if e.Value != nil {
			g.expr(e.Value)
		}
		g.emit(bytecode.Return, 0)
	case *checked.Abort:
		g.emit(bytecode.Abort, 0)
	default:
		panic(fmt.Sprintf("compiler: the checker made a %T where an expression belongs", e))
	}
	if g.height = base; e.Type() != types.Void {
		g.height++
	}
}

// statement emits e and leaves the height as it was. It suits an expression that
// is void, or whose value is the result of the form around it.
func (g *generator) statement(e checked.Expr) {
	base := g.height
	g.expr(e)
	g.height = base
}

func (g *generator) literal(e *checked.Literal) {
	switch e.Of {
	case types.Int:
		g.emit(bytecode.Int, e.Int)
	case types.Real:
		g.emit(bytecode.Real, int64(math.Float64bits(e.Real)))
	case types.Bool:
		g.emit(bytecode.Bool, e.Int)
	case types.String:
		g.emit(bytecode.String, g.strings.index(e.Text))
	default:
		g.emit(bytecode.Nil, g.types.index(e.Of.Erased()))
	}
}

func (g *generator) chain(first checked.Expr, steps []checked.Step) {
	base := g.height
	if first != nil {
		g.expr(first)
	}
	for i := range steps {
		if n := len(steps[i].Operands); n > len(g.code) {
			g.code = grow.To(g.code, len(g.code)+n+n/8+8)
		}
		for _, operand := range steps[i].Operands {
			g.expr(operand)
		}
		g.emitAt(steps[i].Pos, g.instruction(&steps[i]))
		g.height = base + 1
	}
}

func (g *generator) instruction(step *checked.Step) bytecode.Instr {
	in := bytecode.Instr{Op: step.Op}
	switch bytecode.Ops[step.Op].A {
	case bytecode.CountOperand:
		in.A = int64(len(step.Operands))
	case bytecode.RelationOperand:
		in.A = int64(step.Relation)
	case bytecode.ClassOperand:
		in.A = g.classes.index(step.Class)
	case bytecode.FieldOperand:
		in.A = g.fields.index(step.Field)
	case bytecode.TypeOperand:
		in.A = g.types.index(step.Result.Erased())
	}
	switch step.Op {
	case bytecode.ListVector:
		in.B = int32(len(step.Operands) - 1)
	case bytecode.FillVector:
		in.B = int32(len(step.Operands) / 2)
	}
	return in
}

func (g *generator) block(e *checked.Block) {
	base := g.height
	for _, item := range e.Items {
		g.item(item)
	}
	g.endScope(base)
	g.discard(g.height-base, e.Result)
}

// item emits an item of a block. Only a declaration adds to the height.
func (g *generator) item(item checked.Item) {
	g.pending = item.Pos
	if declaration, ok := item.Expr.(*checked.Declare); ok {
		g.expr(declaration.Value)
		g.bind(declaration.Variable)
	} else {
		g.statement(item.Expr)
	}
}

// discard drops n slots from under a result of the given type.
func (g *generator) discard(n int64, result types.Type) {
	switch {
	case n == 0:
	case result == types.Void:
		g.emit(bytecode.Drop, n)
	default:
		g.emit(bytecode.Retract, n)
	}
}
