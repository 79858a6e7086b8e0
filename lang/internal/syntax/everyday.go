package syntax

import "github.com/alecthomas/participle/v2/lexer"

// The forms that classic files lack. As in grammar.go, their tags are their grammar.

// A Persistent declares a name that lives in the store.
type Persistent struct {
	place
	Name     Part[Name] `parser:"'persistent' @@"`
	Variable bool       `parser:"( @':=' | '=' )"`
	Value    Clause     `parser:"@@"`
}

// An Import runs another file, and offers its names under a prefix.
type Import struct {
	place
	Literal lexer.Token `parser:"'import' @String"`
	Prefix  Part[Name]  `parser:"'as' @@"`
	Nesting Nesting     // around it, which the other file adds to
}

// Path returns the name of the file, as written.
func (n *Import) Path() string { return unquote(n.Literal.Value) }

// A Test is run only by pvm test.
type Test struct {
	place
	Literal lexer.Token `parser:"'test' @String"`
	Body    Clause      `parser:"'do' @@"`
}

// Name returns its name.
func (n *Test) Name() string { return unquote(n.Literal.Value) }

// atTest needs no regard to what is declared, since no string can follow a name otherwise.
func atTest(lex *stream) bool {
	return lex.Peek().Value == "test" && lex.ahead(1).Type == stringToken && !lex.ahead(1).startsLine && !lex.isClassic()
}

// A ForIn is a loop over a collection. From, To and By may be nil.
type ForIn struct {
	place
	First  Part[Name] `parser:"'for' @@"`
	Second Part[Name] `parser:"( ',' @@ )?"`
	Over   Clause     `parser:"'in' @@"`
	From   Clause     `parser:"( 'from' @@ )?"`
	To     Clause     `parser:"( 'to' @@ )?"`
	By     Clause     `parser:"( 'by' @@ )? 'do'"`
	Body   Clause     // comes next, and is read once the names are in scope
}

// A Leave ends a loop, or one turn of it.
type Leave struct {
	place
	Word string `parser:"@( 'break' | 'continue' )"`
}

// A Return ends a call. Value may be nil.
type Return struct {
	place
	GoesOn Part[clauseAhead] `parser:"'return' ( @@"`
	Value  Clause            `parser:"           @@ )?"`
}

// A Print writes its items, which may be absent, and a line end.
type Print struct {
	place
	GoesOn Part[clauseAhead] `parser:"'print' ( @@"`
	Items  Part[[]WriteItem] `parser:"          @@ )?"`
}

// clauseAhead matches, without taking it, the start of a clause on the same line.
type clauseAhead struct{}

func atClause(lex *stream) bool {
	next := lex.Peek()
	return (startsClause(next) || next.isError()) &&
		!next.startsLine && next.Value != "while" && next.Value != "catch"
}

// A NewList makes a list, or a channel.
type NewList struct {
	place
	Type     Part[Type]     `parser:"@@"`
	Elements Part[[]Clause] `parser:"'(' @@ ')'"`
}

// A NewMap makes a map.
type NewMap struct {
	place
	Type    Part[Type] `parser:"@@"`
	Entries []MapEntry `parser:"'(' ( @@ ( ',' @@ )* )? ')'"`
}

// A MapEntry is a key and its value.
type MapEntry struct {
	Key   Clause `parser:"@@"`
	Value Clause `parser:"':' @@"`
}

// A Reading makes values of a type from text.
type Reading struct {
	place
	Word string         `parser:"@( 'json.read' | 'csv.rows' )"`
	Type Part[Type]     `parser:"'[' @@ ']'"`
	Args Part[[]Clause] `parser:"'(' @@ ')'"`
}

// A Text is a string with clauses in it. A piece stands before each, and one after the last.
type Text struct {
	place
	Head   lexer.Token  `parser:"( @TextOpen"`
	First  Clause       `parser:"  @@"`
	Others []TextClause `parser:"  @@*"`
	Tail   lexer.Token  `parser:"  @TextClose )"`
}

// A TextClause is a clause of a Text, other than the first, with the piece before it.
type TextClause struct {
	Before lexer.Token `parser:"@TextMiddle"`
	Value  Clause      `parser:"@@"`
}
