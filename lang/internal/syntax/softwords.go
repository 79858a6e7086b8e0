package syntax

import (
	"github.com/pvm/pvm/internal/code/source"
)

// isSoft reports whether word starts a form unless it is declared as a name.
// The other soft keywords, such as catch and pic, stand where no name can.
func isSoft(word string) bool {
	switch word {
	case "proc", "try", "raise", "include", "migrate", "output", "out.byte", "out.16", "out.32":
		return true
	}
	return isGraphic(word) || isEveryday(word)
}

// isEveryday reports whether word starts a form that classic files lack.
func isEveryday(word string) bool {
	switch word {
	case "persistent", "import", "print", "break", "continue", "return":
		return true
	}
	return false
}

func (p *Parser) declare(name *Name, needsArguments bool) {
	meaning := Declared
	if needsArguments {
		meaning = NeedsArguments
	}
	p.locals.Declare(name.Text, meaning)
	if isSoft(name.Text) && p.givenUp[name.Text] == 0 {
		if p.givenUp == nil {
			p.givenUp = map[string]source.Pos{}
		}
		p.givenUp[name.Text] = name.Pos()
	}
}

func (p *Parser) meaning(name string) Meaning {
	if meaning, found := p.locals.Lookup(name); found {
		return meaning
	}
	return p.outer(name)
}

// keyword returns the spelling of the next token, or "" if that is a name.
func (p *Parser) keyword() string {
	t := p.lex.Peek()
	if t.Type == nameToken && !(isSoft(t.Value) && p.startsForm(t)) {
		return ""
	}
	return t.Value
}

// hasGivenUp reports whether the file declared the word as a name before t.
func (p *Parser) hasGivenUp(t token) bool {
	at := p.givenUp[t.Value]
	return at != 0 && at < t.pos
}

// startsForm decides whether a soft keyword, the next token, is meant as one.
func (p *Parser) startsForm(word token) bool {
	next := p.lex.ahead(1)
	switch {
	case p.hasGivenUp(word) || isEveryday(word.Value) && p.lex.isClassic():
		return false
	case word.Value == "persistent" || word.Value == "import":
		return startsOperandAfterName(next)
	case p.outer(word.Value) == Undeclared && isEveryday(word.Value):
		// It may still be the name of a field, as in p( return ).
		last := p.lex.last().Value
		return next.Value != ":=" && next.Value != "::" && (last != "(" && last != "," || next.Value != ")" && next.Value != ",")
	case p.outer(word.Value) == Undeclared && isGraphic(word.Value):
		// These are likely names, and one with no operand is reported as undeclared.
		return startsClause(next) && !next.startsLine
	case p.outer(word.Value) == Undeclared:
		// It may still be the name of a field, as in p( output ).
		return next.Value != ")" && next.Value != "," && next.Value != "::" && next.Value != ":="
	}
	// Another file declared the name. This one may use it, and keeps the form
	// wherever the name would make no sense.
	switch {
	case word.Value == "proc":
		return next.Value == "(" && opensTypes(p.lex, 1)
	case word.Value == "try" && (next.Value == "begin" || next.Value == "{"):
		return true
	}
	return startsOperandAfterName(next)
}

// startsOperandAfterName reports whether t starts a clause and cannot carry on
// from a name before it.
func startsOperandAfterName(t token) bool {
	switch t.Value {
	case "(", "+", "-", "while", "catch", "from", "in", "at", "onto":
		return false
	}
	return startsClause(t) && !t.startsLine
}

// explainGivenUp reports an error at the next token if it follows a soft
// keyword whose form the file can no longer use.
func (p *Parser) explainGivenUp() {
	if word := p.lex.last(); p.hasGivenUp(word) && startsOperandAfterName(p.lex.Peek()) {
		givenUp(word)
	}
}

func givenUp(word token) {
	fail(word.pos, "this file declares %s as a name, so it cannot use the keyword as well: choose another name", Quote(word.Value))
}
