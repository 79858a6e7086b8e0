package syntax

import (
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/pvm/pvm/internal/code/types"
)

// The forms that participle reads. Their tags are its grammar, and they are
// also nodes of the tree.

// A Part is a piece of a form that a hook reads (productions.go), as one reads a
// Clause. participle lets only an interface have a hook. An absent Part is nil.
type Part[T any] interface{ Get() *T }

// A Structure declares a class.
type Structure struct {
	place
	Name   Part[Name]       `parser:"'structure' @@"`
	Class  Part[Name]       `parser:"( '=' @@ )?"` // if Name is only a local name for it
	Opens  Part[typesAhead] `parser:"( @@"`
	Groups []FieldGroup     `parser:"  '(' @@* ')' )?"`
}

// A FieldGroup declares fields of one type.
type FieldGroup struct {
	Type   Part[Type]    `parser:"@@"`
	Fields Part[[]Field] `parser:"@@"`
}

// A Field declares one field.
type Field struct {
	Name    Name
	Default Clause // may be nil
}

// A Forward promises a procedure that is declared later.
type Forward struct {
	place
	Name      Part[Name]       `parser:"'forward' @@"`
	Opens     Part[typesAhead] `parser:"( @@"`
	Signature Part[Type]       `parser:"  @@ )?"`
}

// Type returns the type of the promised procedure.
func (n *Forward) Type() Type {
	if n.Signature == nil {
		return Type{Of: types.ProcOf(nil, types.Void)}
	}
	return *n.Signature.Get()
}

// An Include inserts another file.
type Include struct {
	place
	Literal lexer.Token `parser:"'include' @String"`
	Nesting Nesting     // around it, which the other file adds to
}

// Path returns the name of the file, as written.
func (n *Include) Path() string { return unquote(n.Literal.Value) }

// A While is a loop with its test first.
type While struct {
	place
	Test Clause `parser:"'while' @@"`
	Body Clause `parser:"'do' @@"`
}

// A Repeat is a loop with its test in the middle or at the end.
type Repeat struct {
	place
	Before Clause `parser:"'repeat' @@"`
	Test   Clause `parser:"'while' @@"`
	After  Clause `parser:"( 'do' @@ )?"`
}

// A Try catches what its guarded clause raises.
type Try struct {
	place
	Guarded Clause     `parser:"'try' @@"`
	Raised  Part[Name] `parser:"'catch' @@ 'do'"`
	Body    Clause     // comes next, and is read once Raised is in scope
}

// A Raise raises a pntr.
type Raise struct {
	place
	Value Clause `parser:"'raise' @@"`
}

// A Migrate converts the stored objects of a class.
type Migrate struct {
	place
	Class     Part[Name] `parser:"'migrate' @@"`
	Converter Clause     `parser:"'by' @@"`
}

// An OutBytes writes part of an int to a file in binary.
type OutBytes struct {
	place
	Word     string   `parser:"@( 'out.byte' | 'out.16' | 'out.32' )"`
	File     Clause   `parser:"@@"`
	Operands []Clause `parser:"',' @@ ( ',' @@ )*"`
}

// A FilledVector makes a vector whose elements start alike.
type FilledVector struct {
	place
	Bounds []Bounds `parser:"'vector' @@ ( ',' @@ )*"`
	Value  Clause   `parser:"'of' @@"`
}

// Bounds gives one dimension of a FilledVector.
type Bounds struct {
	Lower Clause `parser:"@@"`
	Upper Clause `parser:"'::' @@"`
}

// A ListedVector makes a vector from its elements.
type ListedVector struct {
	place
	Lower    Clause         `parser:"'@' @@"`
	Elem     Part[Type]     `parser:"'of' @@"`
	Elements Part[[]Clause] `parser:"'[' @@ ']'"`
}
