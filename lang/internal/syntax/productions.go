package syntax

import (
	"errors"
	"sync"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/pvm/pvm/internal/code/source"
)

// productions holds a participle parser for each form, built when a source
// first uses the form. Building them all would take longer than the rest of a
// short program's run.
type productions struct {
	// reader is the Parser that the hook for Clause calls back. participle
	// binds a hook when it builds, and passes it nothing but the tokens.
	reader *Parser

	structure *participle.Parser[Structure]
	forward   *participle.Parser[Forward]
	include   *participle.Parser[Include]
	while     *participle.Parser[While]
	repeat    *participle.Parser[Repeat]
	try       *participle.Parser[Try]
	raise     *participle.Parser[Raise]
	migrate   *participle.Parser[Migrate]
	outBytes  *participle.Parser[OutBytes]
	filled    *participle.Parser[FilledVector]
	listed    *participle.Parser[ListedVector]
}

// idleProductions lets Parsers share what has been built, one at a time.
var idleProductions = sync.Pool{New: func() any { return new(productions) }}

// clause is the hook by which a production reads a Clause.
func (g *productions) clause(lex *lexer.PeekingLexer) (Clause, error) {
	if lex.Peek().Value == "]" { // the list of elements may be empty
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
