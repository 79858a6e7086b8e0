package syntax

import "github.com/pvm/pvm/internal/code/grow"

// The smallest parts of the grammar, which productions and the hand-made forms
// share.

// maxList is the most elements of one vector, and fields of one group.
const maxList = 1_000_000

func readName(lex *stream) Name {
	if lex.Peek().Type != nameToken {
		unexpected(lex, aName)
	}
	t := lex.Next()
	return Name{place{t.pos}, t.Value}
}

// list reads one or more of something, with commas between. whole and members
// name them in a message.
func list[T any](p *Parser, read func(*Parser) T, whole, members string) (all []T) {
	for more := true; more; more = p.lex.accept(",") {
		if len(all) == maxList {
			fail(p.lex.Peek().pos, "%s has too many %s: the limit is %d", whole, members, maxList)
		}
		all = grow.Append(all, read(p))
	}
	return all
}

// elements = [ clause { "," clause } ]
func (p *Parser) elements() ([]Clause, bool) {
	if closesList(p.lex.Peek()) {
		return nil, true
	} else if p.lex.last().Value == "(" {
		return list(p, (*Parser).clause, "this list", "elements"), true
	}
	return list(p, (*Parser).clause, "this vector", "elements"), true
}

func closesList(t token) bool { return t.Value == "]" || t.Value == ")" }

// fields = field { "," field }, and the end of their group
func (p *Parser) fields() ([]Field, bool) {
	fields := list(p, (*Parser).field, "this group", "fields")
	endGroup(p.lex)
	return fields, true
}

// field = name [ ":=" clause ]
func (p *Parser) field() Field {
	f := Field{Name: readName(p.lex)}
	if p.lex.accept(":=") {
		f.Default = p.clause()
	}
	return f
}

// separate passes a semicolon or a line end.
func separate(lex *stream) {
	if !lex.accept(";") && !lex.Peek().startsLine {
		unexpected(lex, aSeparator)
	}
}

// endGroup passes what follows the parameters or the fields of one type.
func endGroup(lex *stream) {
	if next := lex.Peek(); !lex.accept(";") && !next.startsLine && !endsTypes(next) {
		unexpected(lex, `",", ";" or ")"`)
	}
}

// typesAhead matches, without taking it, the bracket that opens a heading or a
// list of fields. One that starts a line may instead open the next clause.
type typesAhead struct{}

func atTypes(lex *stream) bool {
	next := lex.Peek()
	return next.Value == "(" && (!next.startsLine || opensTypes(lex, 0))
}
