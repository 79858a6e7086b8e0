package syntax

import (
	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"
)

// The smallest parts of the grammar. Each is a participle.Parseable, over a
// function that the hand-made forms share.

// Parse implements participle.Parseable.
func (n *Name) Parse(lex *lexer.PeekingLexer) error {
	*n = readName(lex)
	return nil
}

func readName(lex *lexer.PeekingLexer) Name {
	if lex.Peek().Type != nameToken {
		unexpected(lex, aName)
	}
	t := lex.Next()
	return Name{place{posOf(t)}, t.Value}
}

// separate passes a semicolon or a line end.
func separate(lex *lexer.PeekingLexer) {
	if !accept(lex, ";") && !startsLine(lex.Peek()) {
		unexpected(lex, aSeparator)
	}
}

// A groupEnd follows the parameters or the fields of one type.
type groupEnd struct{}

func (*groupEnd) Parse(lex *lexer.PeekingLexer) error {
	endGroup(lex)
	return nil
}

func endGroup(lex *lexer.PeekingLexer) {
	if next := lex.Peek(); !accept(lex, ";") && !startsLine(next) && !endsTypes(next) {
		unexpected(lex, `",", ";" or ")"`)
	}
}

// typesAhead matches, without taking it, the bracket that opens a heading or a
// list of fields. One that starts a line may instead open the next clause.
type typesAhead struct{}

func (*typesAhead) Parse(lex *lexer.PeekingLexer) error {
	if !atTypes(lex) {
		return participle.NextMatch
	}
	return nil
}

func atTypes(lex *lexer.PeekingLexer) bool {
	next := lex.Peek()
	return next.Value == "(" && (!startsLine(next) || opensTypes(lex, 0))
}
