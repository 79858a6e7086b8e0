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
	// reader is the Parser that the hooks call back. participle binds a hook when
	// it builds, and passes it nothing but the tokens.
	reader *Parser
	// feeds[:depth] serve the forms that are being read, the innermost last.
	feeds []*feed
	depth int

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

	persistent *participle.Parser[Persistent]
	module     *participle.Parser[Import]
	test       *participle.Parser[Test]
	forIn      *participle.Parser[ForIn]
	leave      *participle.Parser[Leave]
	result     *participle.Parser[Return]
	print      *participle.Parser[Print]
	newList    *participle.Parser[NewList]
	newMap     *participle.Parser[NewMap]
	reading    *participle.Parser[Reading]
	text       *participle.Parser[Text]
}

// idleProductions lets Parsers share what has been built, one at a time.
var idleProductions = sync.Pool{New: func() any { return new(productions) }}

// borrowForms gives the parser productions, until releaseForms.
func (p *Parser) borrowForms() *productions {
	if p.forms == nil {
		p.forms = idleProductions.Get().(*productions)
		p.forms.reader, p.forms.depth = p, 0
	}
	return p.forms
}

func (p *Parser) releaseForms() {
	if p.forms != nil {
		p.forms.reader = nil
		idleProductions.Put(p.forms)
		p.forms = nil
	}
}

// hooks lists what a production may name with @@, beside other productions.
func (g *productions) hooks() []participle.Option {
	return []participle.Option{
		hook(g, func(p *Parser) (Clause, bool) {
			if closesList(p.lex.Peek()) {
				return nil, false
			}
			return p.clause(), true
		}),
		partHook(g, func(p *Parser) (Name, bool) { return readName(p.lex), true }),
		partHook(g, func(p *Parser) (typesAhead, bool) { return typesAhead{}, atTypes(p.lex) }),
		partHook(g, func(p *Parser) (clauseAhead, bool) { return clauseAhead{}, atClause(p.lex) }),
		partHook(g, func(p *Parser) ([]WriteItem, bool) { return p.writeItems(), true }),
		partHook(g, (*Parser).optionalType),
		partHook(g, (*Parser).elements),
		partHook(g, (*Parser).fields),
	}
}

// hook has productions read the interface T with a function, which takes no
// token if it reports that no T is next.
func hook[T any](g *productions, read func(*Parser) (T, bool)) participle.Option {
	return participle.ParseTypeWith(func(lex *lexer.PeekingLexer) (T, error) {
		feed, stream := g.feeds[g.depth-1], g.reader.lex
		feed.catchUp(lex, stream)
		before := stream.taken
		value, found := read(g.reader)
		if !found {
			return value, participle.NextMatch
		}
		if stream.taken != before {
			lex.Next()
			feed.fill(lex, stream)
		}
		return value, nil
	})
}

// partHook is hook for a Part[T].
func partHook[T any](g *productions, read func(*Parser) (T, bool)) participle.Option {
	return hook(g, func(p *Parser) (Part[T], bool) {
		value, found := read(p)
		return &part[T]{value}, found
	})
}

type part[T any] struct{ value T }

func (p *part[T]) Get() *T { return &p.value }

// formOf returns the word by which advice knows the form that a token starts.
func formOf(first token) string {
	if first.Type == textOpenToken {
		return `$"`
	}
	return first.Value
}

// parse reads one form, whose first token is next, with the given production.
func parse[T any, Node interface {
	*T
	setPos(source.Pos)
}](p *Parser, production **participle.Parser[T]) Node {
	g := p.forms
	if *production == nil {
		// With no lookahead participle never backtracks, which a feed relies on.
		*production = participle.MustBuild[T](append(g.hooks(), participle.Lexer(definition{}), participle.UseLookahead(0))...)
	}
	if g.depth == len(g.feeds) {
		g.feeds = append(g.feeds, new(feed))
	}
	first, feed := p.lex.Peek(), g.feeds[g.depth]
	feed.start(p.lex)
	g.depth++
	node, err := (*production).ParseFromLexer(feed.tokens, participle.AllowTrailing(true))
	g.depth--
	feed.catchUp(feed.tokens, p.lex)
	if err != nil {
		if mismatch, ok := errors.AsType[*participle.UnexpectedTokenError](err); ok {
			unexpectedIn(p.lex, expectation(mismatch), formOf(first))
		}
		// The hooks never return an error, which leaves participle's own limit.
		fail(first.pos, "this %s has too many parts: the limit is %d", Quote(first.Value), participle.MaxIterations-1)
	}
	Node(node).setPos(first.pos)
	return node
}
