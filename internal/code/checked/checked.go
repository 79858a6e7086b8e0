// Package checked defines the tree that the checker hands to the compiler.
//
// Every decision that needs a type or a scope has been made: names are
// resolved, coercions are explicit, and forms such as write and case are
// spelt in simpler ones. What a source may repeat without limit is a slice
// here, so the tree is only as deep as the source is nested, and recursion
// over it is safe. Its types may have tags, which the compiler erases.
package checked

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
)

// Never is the type of an expression that does not finish, such as abort. It
// fits wherever any type is expected, and no variable has it.
const Never types.Type = "never"

// A Program is a checked source, or one entry of an interactive session.
type Program struct {
	Main    *Procedure
	Sources *source.Set
}

// A Test is a test block of a source.
type Test struct {
	Name string
	Pos  source.Pos
	// Program returns one that runs the test, after the declarations that it needs.
	Program func() *Program
}

// A Variable is a named value of a procedure, whether or not it may be assigned.
type Variable struct {
	Name     string
	Type     types.Type
	Assigned bool // somewhere after its declaration
	Captured bool // by a procedure inside the one that declares it
	// Home is its declaration if that is outside all blocks of a file, Inner if not, and 0 if it has no file.
	Home source.Pos

	// The compiler sets these when it reaches the declaration.
	Slot  int32
	Frame *Procedure
}

// Inner is the Home of a variable of a block, a loop or a procedure.
const Inner source.Pos = -1

// InCell reports whether closures must share v rather than copy it.
func (v *Variable) InCell() bool { return v.Assigned && v.Captured }

// HeldAs returns the type of the slot or capture that holds v.
func (v *Variable) HeldAs() types.Type {
	if v.InCell() {
		return types.CellOf(v.Type)
	}
	return v.Type
}

// An Expr is a node of the tree. It leaves one value on the stack, or none if
// its type is void.
type Expr interface {
	Type() types.Type
}

// statement is embedded in the nodes that are always void.
type statement struct{}

func (statement) Type() types.Type { return types.Void }

// A Literal is a value known before the program runs. One of a type that has a
// nil is that nil.
type Literal struct {
	Of   types.Type
	Int  int64 // also a bool, as 0 or 1
	Real float64
	Text string
}

// An Abort ends the program.
type Abort struct{}

// A Standard is a standard procedure with one of its signatures.
type Standard struct {
	Name      string
	Signature types.Type
}

// A Load reads a variable.
type Load struct{ Variable *Variable }

// A Holder is what holds a variable: its cell if it has one, or else its value.
type Holder struct{ Variable *Variable }

// A Store assigns a variable.
type Store struct {
	statement
	Variable *Variable
	Value    Expr
}

// A Declare starts a variable's life, which lasts to the end of the Block that
// it is an item of.
type Declare struct {
	statement
	Variable *Variable
	Value    Expr
}

// A Procedure makes a closure.
type Procedure struct {
	Name      string
	Pos       source.Pos
	End       source.Pos // just past its text; 0 for a program, or if it has no text
	Signature types.Type
	Self      *Variable // the procedure's name within its body; nil if it has none
	Params    []*Variable
	Body      Expr
}

// A Chain starts with a value and passes it through steps, each of which takes
// the result so far as its first operand. Operators, calls, subscripts and
// selections are all steps.
type Chain struct {
	First Expr // nil if the first step has all its operands itself
	Steps []Step
}

// A Step evaluates its operands and applies one operation of the machine.
type Step struct {
	Op       bytecode.Op
	Relation bytecode.Relation // of a comparison
	Pos      source.Pos
	Operands []Expr
	Result   types.Type

	Class *bytecode.Declaration // of New and Is
	Field *bytecode.FieldRef    // of GetField and SetField
}

// A Logic evaluates bools until one equals Decisive, which is true for or and
// false for and.
type Logic struct {
	Decisive bool
	Operands []Expr
}

// A Block runs its items in order. The last one gives its value.
type Block struct {
	Items  []Item
	Result types.Type
}

// An Item is a member of a block, and the place where it starts.
type Item struct {
	Pos  source.Pos
	Expr Expr
}

// An If runs the body of the first arm whose test holds.
type If struct {
	Arms   []Arm
	Else   Expr // may be nil if the result is void
	Result types.Type
}

// An Arm is one choice of an If.
type Arm struct{ Test, Body Expr }

// A Loop runs Before, leaves unless Test holds, runs After and starts again.
// Before and After may be nil.
type Loop struct {
	statement
	Pos                 source.Pos
	Before, Test, After Expr
}

// A Leave ends the innermost Loop or For, or with Continue goes on to what follows the
// body that it is in.
type Leave struct{ Continue bool }

// A Return ends the call. Value is nil if the procedure has no result.
type Return struct{ Value Expr }

// A For is a counted loop. If it has a While, it also ends when that fails before a turn.
type For struct {
	statement
	Pos                source.Pos
	Control            *Variable
	From, To, By, Body Expr
	While              Expr
}

// A Try runs Body and, if that raises, Handler.
type Try struct {
	Body, Handler Expr
	Raised        *Variable
	Result        types.Type
}

func (e *Literal) Type() types.Type   { return e.Of }
func (e *Abort) Type() types.Type     { return Never }
func (e *Leave) Type() types.Type     { return Never }
func (e *Return) Type() types.Type    { return Never }
func (e *Standard) Type() types.Type  { return e.Signature }
func (e *Load) Type() types.Type      { return e.Variable.Type }
func (e *Holder) Type() types.Type    { return e.Variable.HeldAs() }
func (e *Procedure) Type() types.Type { return e.Signature }
func (e *Chain) Type() types.Type     { return e.Steps[len(e.Steps)-1].Result }
func (e *Logic) Type() types.Type     { return types.Bool }
func (e *Block) Type() types.Type     { return e.Result }
func (e *If) Type() types.Type        { return e.Result }
func (e *Try) Type() types.Type       { return e.Result }
