package syntax

import (
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
)

// A Clause is a node of the tree. Declarations are clauses too, but stand only
// among the items of a file or a Block. grammar.go and everyday.go have the other nodes.
type Clause interface {
	// Pos returns the place where the clause starts.
	Pos() source.Pos
}

type place struct{ start source.Pos }

func (p *place) Pos() source.Pos       { return p.start }
func (p *place) setPos(pos source.Pos) { p.start = pos }

// A Name is a use or a declaration of a name.
type Name struct {
	place
	Text string
}

// NameAt returns a name that stands at a place.
func NameAt(pos source.Pos, text string) *Name { return &Name{place{pos}, text} }

// A Literal is a number, a string, true, false, nil or nullfile.
type Literal struct {
	place
	Type types.Type
	Int  int64 // also a bool, as 0 or 1
	Real float64
	Text string
	// Interpolated marks a $"..." that has no clauses, and with Markup an html"...".
	Interpolated, Markup bool
}

// An Abort ends the program.
type Abort struct{ place }

// A Block is a sequence between begin and end, or in braces.
type Block struct {
	place
	Items []Clause
}

// An If is a chain of tests. Else is nil if the last arm says do.
type If struct {
	place
	Arms []IfArm
	Else Clause
}

// A Let declares a constant or a variable.
type Let struct {
	place
	Name     Name
	Variable bool
	Value    Clause
}

// A Procedure declares a procedure.
type Procedure struct {
	place
	Name    Name
	Heading Heading
	Body    Clause
	End     source.Pos // just past the body
}

// A ProcLiteral is a procedure without a name.
type ProcLiteral struct {
	place
	Heading Heading
	Body    Clause     // nil for nullproc
	End     source.Pos // just past the body
}

// A Heading gives a procedure's parameters and result.
type Heading struct {
	Groups []ParamGroup
	Result Type
}

// A ParamGroup declares parameters of one type.
type ParamGroup struct {
	Type  Type
	Names []Name
}

// An IfArm is a test and what it guards.
type IfArm struct{ Test, Body Clause }

// A For is a counted loop.
type For struct {
	place
	Control Name
	From    Clause
	To      Clause
	By      Clause
	Body    Clause
}

// A Case chooses by comparing a value with labels.
type Case struct {
	place
	Subject Clause
	Arms    []CaseArm
	Default Clause
}

// A CaseArm is one choice of a Case.
type CaseArm struct {
	Labels []Clause
	Body   Clause
}

// A Write prints to the standard output.
type Write struct {
	place
	Items []WriteItem
}

// An Output prints to a file.
type Output struct {
	place
	File  Clause
	Items []WriteItem
}

// A WriteItem is a value to print, and perhaps a width.
type WriteItem struct {
	Value Clause
	Width Clause
}

// A Prefix applies ~ or a sign.
type Prefix struct {
	place
	Operator string
	Operand  Clause
}

// An Infix applies operators from left to right. Precedence is already in the
// tree: a tighter operation on the right is an Infix of its own.
type Infix struct {
	place
	First Clause
	Rest  []Operation
}

// An Operation is an infix operator with its right operand.
type Operation struct {
	place
	Operator string
	Operand  Clause
}

// A Postfix is a clause followed by brackets. Only its type tells whether they
// call, construct, index or select.
type Postfix struct {
	place
	Base     Clause
	Suffixes []Suffix
}

// A Suffix is one pair of brackets.
type Suffix struct {
	place
	Args      []Clause
	Substring bool // the Args are start | length
}

// A Qualified is class::field, as an argument of a Suffix.
type Qualified struct {
	place
	Class, Field *Name
}

// An Assign is target := value. The target is a Name or a Postfix.
type Assign struct {
	place
	Target, Value Clause
}
