package syntax

import (
	"errors"
	"sync"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/pvm/pvm/internal/source"
)

// productions holds a participle parser for each form, built when a source
// first uses the form. Building them all would take longer than the rest of a
// short program's run.
type productions struct {
	// reader is the Parser that the hook for Clause calls back. participle
	// binds a hook when it builds, and passes it nothing but the tokens.
	reader *Parser

	let       *participle.Parser[Let]
	structure *participle.Parser[Structure]
	procedure *participle.Parser[Procedure]
	proc      *participle.Parser[ProcLiteral]
	forward   *participle.Parser[Forward]
	include   *participle.Parser[Include]
	ifArm     *participle.Parser[IfArm]
	while     *participle.Parser[While]
	repeat    *participle.Parser[Repeat]
	counted   *participle.Parser[For]
	choice    *participle.Parser[Case]
	try       *participle.Parser[Try]
	raise     *participle.Parser[Raise]
	migrate   *participle.Parser[Migrate]
	write     *participle.Parser[Write]
	output    *participle.Parser[Output]
	outBytes  *participle.Parser[OutBytes]
	filled    *participle.Parser[FilledVector]
	listed    *participle.Parser[ListedVector]
}

// idleProductions lets Parsers share what has been built, one at a time.
var idleProductions = sync.Pool{New: func() any { return new(productions) }}

// clause is the hook by which a production reads a Clause.
func (g *productions) clause(lex *lexer.PeekingLexer) (Clause, error) {
	switch lex.Peek().Value {
	case "default", "]": // these end a list of clauses
		return nil, participle.NextMatch
	}
	p := g.reader
	outer := p.lex
	p.lex = lex
	clause := p.clause()
	p.lex = outer
	return clause, nil
}

// parse reads one form, whose first token is next, with the given production.
func parse[T any, Node interface {
	*T
	setPos(source.Pos)
}](p *Parser, production **participle.Parser[T]) Node {
	if *production == nil {
		*production = participle.MustBuild[T](
			participle.Lexer(definition{}),
			participle.ParseTypeWith(p.forms.clause),
			participle.UseLookahead(0), // never backtrack, so time is linear
		)
	}
	first := p.lex.Peek()
	node, err := (*production).ParseFromLexer(p.lex, participle.AllowTrailing(true))
	if err != nil {
		if mismatch, ok := errors.AsType[*participle.UnexpectedTokenError](err); ok {
			unexpectedIn(p.lex, expectation(mismatch), first.Value)
		}
		// The hooks never return an error, which leaves participle's own limit.
		fail(posOf(first), "this %s has too many parts: the limit is %d", Quote(first.Value), participle.MaxIterations)
	}
	Node(node).setPos(posOf(first))
	return node
}

// Parse implements participle.Parseable.
func (n *Name) Parse(lex *lexer.PeekingLexer) error {
	if lex.Peek().Type != nameToken {
		unexpected(lex, aName)
	}
	t := lex.Next()
	n.start, n.Text = posOf(t), t.Value
	return nil
}

// A separator is a semicolon or a line end.
type separator struct{}

func (*separator) Parse(lex *lexer.PeekingLexer) error {
	if !accept(lex, ";") && !startsLine(lex.Peek()) {
		unexpected(lex, aSeparator)
	}
	return nil
}

// A groupEnd follows the parameters or the fields of one type.
type groupEnd struct{}

func (*groupEnd) Parse(lex *lexer.PeekingLexer) error {
	if next := lex.Peek(); !accept(lex, ";") && !startsLine(next) && !endsTypes(next) {
		unexpected(lex, `",", ";" or ")"`)
	}
	return nil
}

// typesAhead matches, without taking it, the bracket that opens a heading or a
// list of fields. One that starts a line may instead open the next clause.
type typesAhead struct{}

func (*typesAhead) Parse(lex *lexer.PeekingLexer) error {
	if next := lex.Peek(); next.Value != "(" || startsLine(next) && !opensTypes(lex, 0) {
		return participle.NextMatch
	}
	return nil
}
