package syntax

import "github.com/alecthomas/participle/v2/lexer"

// The forms that start with a keyword. Their tags are the participle grammar,
// and they are also the nodes of the tree. A Body without a tag comes next in
// the text; the parser reads it once the names that it may use are in scope.

// A Let declares a constant or a variable.
type Let struct {
	place
	Name     Name   `parser:"'let' @@"`
	Variable bool   `parser:"( '=' | @':=' )"`
	Value    Clause `parser:"@@"`
}

// A Structure declares a class.
type Structure struct {
	place
	Name   Name         `parser:"'structure' @@"`
	Class  *Name        `parser:"( '=' @@ )?"` // if Name is only a local name for it
	Opens  typesAhead   `parser:"( @@"`
	Groups []FieldGroup `parser:"  '(' @@* ')' )?"`
}

// A FieldGroup declares fields of one type.
type FieldGroup struct {
	Type   Type     `parser:"@@"`
	Fields []Field  `parser:"@@ ( ',' @@ )*"`
	End    groupEnd `parser:"@@"`
}

// A Field declares one field.
type Field struct {
	Name    Name   `parser:"@@"`
	Default Clause `parser:"( ':=' @@ )?"`
}

// A Procedure declares a procedure.
type Procedure struct {
	place
	Name    Name    `parser:"'procedure' @@"`
	Heading Heading `parser:"@@"`
	Body    Clause
}

// A ProcLiteral is a procedure without a name.
type ProcLiteral struct {
	place
	Heading Heading `parser:"'proc' @@"`
	Body    Clause  // nil for nullproc
}

// A Heading gives a procedure's parameters and result.
type Heading struct {
	Opens  typesAhead   `parser:"( @@"`
	Groups []ParamGroup `parser:"  '(' @@*"`
	Result Type         `parser:"  ( '->' @@ )? ')' )?"`
	End    separator    `parser:"@@"`
}

// A ParamGroup declares parameters of one type.
type ParamGroup struct {
	Type  Type     `parser:"@@"`
	Names []Name   `parser:"@@ ( ',' @@ )*"`
	End   groupEnd `parser:"@@"`
}

// A Forward promises a procedure that is declared later.
type Forward struct {
	place
	Name      Name       `parser:"'forward' @@"`
	Opens     typesAhead `parser:"( @@"`
	Signature Type       `parser:"  @@ )?"`
}

// An Include inserts another file.
type Include struct {
	place
	Literal lexer.Token `parser:"'include' @String"`
	Nesting Nesting     // around it, which the other file adds to
}

// Path returns the name of the file, as written.
func (n *Include) Path() string { return unquote(n.Literal.Value) }

// An IfArm is a test and what it guards. The clause after else is left to the
// parser, which gathers a chain of else ifs into one If.
type IfArm struct {
	place
	Test    Clause `parser:"'if' @@"`
	Body    Clause `parser:"( 'do' @@ | 'then' @@"`
	HasElse bool   `parser:"  @'else' )"`
}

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

// A For is a counted loop.
type For struct {
	place
	Control Name   `parser:"'for' @@"`
	From    Clause `parser:"'=' @@"`
	To      Clause `parser:"'to' @@"`
	By      Clause `parser:"( 'by' @@ )? 'do'"`
	Body    Clause
}

// A Case chooses by comparing a value with labels.
type Case struct {
	place
	Subject Clause    `parser:"'case' @@ 'of'"`
	Arms    []CaseArm `parser:"@@*"`
	Default Clause    `parser:"'default' ':' @@"`
}

// A CaseArm is one choice of a Case.
type CaseArm struct {
	Labels []Clause  `parser:"@@ ( ',' @@ )*"`
	Body   Clause    `parser:"':' @@"`
	End    separator `parser:"@@"`
}

// A Try catches what its guarded clause raises.
type Try struct {
	place
	Guarded Clause `parser:"'try' @@"`
	Raised  Name   `parser:"'catch' @@ 'do'"`
	Body    Clause
}

// A Raise raises a pntr.
type Raise struct {
	place
	Value Clause `parser:"'raise' @@"`
}

// A Migrate converts the stored objects of a class.
type Migrate struct {
	place
	Class     Name   `parser:"'migrate' @@"`
	Converter Clause `parser:"'by' @@"`
}

// A Write prints to the standard output.
type Write struct {
	place
	Items []WriteItem `parser:"'write' @@ ( ',' @@ )*"`
}

// An Output prints to a file.
type Output struct {
	place
	File  Clause      `parser:"'output' @@"`
	Items []WriteItem `parser:"',' @@ ( ',' @@ )*"`
}

// A WriteItem is a value to print, and perhaps a width.
type WriteItem struct {
	Value Clause `parser:"@@"`
	Width Clause `parser:"( ':' @@ )?"`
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
	Lower    Clause   `parser:"'@' @@"`
	Elem     Type     `parser:"'of' @@"`
	Elements []Clause `parser:"'[' ( @@ ( ',' @@ )* )? ']'"`
}
