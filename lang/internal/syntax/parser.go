// Package syntax reads source text into a tree.
//
// The forms that start with a keyword are participle productions (grammar.go, everyday.go),
// except the few for which participle is too slow (frequent.go). The next token
// chooses the form, so nothing backtracks. The scanner, types, sequences and
// operators are hand-made hooks, as their reading depends on line ends and on
// what is in scope.
package syntax

import (
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/lang/internal/scope"
)

// MaxNesting is how deep constructs of one kind may stand inside each other.
const MaxNesting = 1000

// Nesting counts the constructs around a place. Each kind has its own count,
// so that "if c do begin" is one level, as it is to a reader.
type Nesting struct {
	brackets   int // also blocks and included files
	controls   int // choices, loops, procedures
	statements int // assignments, write and the like
	prefixes   int
}

// A Meaning is as much as the parser needs to know of a name.
type Meaning uint8

// The meanings.
const (
	Undeclared Meaning = iota
	Declared
	// NeedsArguments is a name whose opening bracket may start the next line.
	NeedsArguments
)

// A Parser reads a file one top-level item at a time.
type Parser struct {
	lex   *stream
	forms *productions

	base, nesting Nesting

	outer  func(name string) Meaning
	locals scope.Table[string, Meaning] // declared inside the current item
	// signOfProduct is where the latest sign is that has taken several operands.
	signOfProduct source.Pos
	// Doubts holds warnings, for the caller to take.
	Doubts []Error

	// Mistakes holds those that it has gone on after, for the caller to take.
	Mistakes []Error
	attempts int        // how many more it may go on after
	blanks   source.Pos // where it may write, or 0

	givenUp map[string]source.Pos // soft keywords that the file has declared, and where
}

// NewParser returns a parser for a file that is included within the given
// nesting. outer tells it of names declared before the item that it is reading.
func NewParser(file *source.File, within Nesting, outer func(name string) Meaning) *Parser {
	return &Parser{lex: newStream(file), base: within, outer: outer}
}

// Done reports whether the last item has been read.
func (p *Parser) Done() bool { return p.lex.Peek().EOF() }

// Reached returns where the last item that was read ends, with any semicolons,
// and whether nothing follows it on its line.
func (p *Parser) Reached() (end source.Pos, atLineEnd bool) {
	last := p.lex.last()
	return last.pos + source.Pos(len(last.Value)), p.Done() || p.lex.Peek().startsLine
}

// Next reads an item. After an error the parser is of no further use.
func (p *Parser) Next() (item Clause, err *Error) {
	defer p.releaseForms()
	defer catch(&err)
	p.nesting = p.base
	p.locals.Open()
	p.lex.openItem()
	item = p.wholeItem(true)
	p.locals.Close()
	return item, nil
}

func (p *Parser) strictItem(outermost bool) Clause {
	first := p.lex.Peek().pos
	item := p.item()
	if p.lex.span(first); outermost {
		p.lex.closeItem()
	}
	p.endItem()
	if next := p.lex.Peek(); outermost && endsSequence(next) && !next.EOF() {
		fail(next.pos, "this %s has no block to close", Quote(next.Value))
	}
	return item
}

// endItem passes the separator after an item, which the end of its sequence
// makes needless.
func (p *Parser) endItem() {
	if next := p.lex.Peek(); !next.startsLine && next.Value != ";" && !endsSequence(next) {
		p.explainGivenUp()
		unexpected(p.lex, aSeparator)
	}
	for p.lex.accept(";") {
	}
}

func endsSequence(t token) bool { return t.EOF() || t.Value == "end" || t.Value == "}" }

func (p *Parser) block(closer string) Clause {
	defer leave(p.enter(&p.nesting.brackets))
	opener := p.lex.Next()
	block := &Block{place: place{opener.pos}}
	p.locals.Open()
	for !p.lex.accept(closer) {
		if endsSequence(p.lex.Peek()) {
			unclosed(p.lex, opener, closer)
		}
		block.Items = grow.Append(block.Items, p.wholeItem(false))
	}
	p.locals.Close()
	return block
}

// enter counts a construct that starts at the next token, until leave is called.
func (p *Parser) enter(count *int) *int {
	if *count++; *count > MaxNesting {
		tooDeep(p.lex.Peek())
	}
	return count
}

func leave(count *int) { *count-- }
