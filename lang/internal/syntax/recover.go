package syntax

import (
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/source"
)

// A parser for tools goes on after a mistake. It gives up the innermost item that holds it, and
// guesses from the indentation where the next one starts. It can also finish a text that has
// been cut short, by writing whatever it expects into blanks at the end.

// mostAttempts bounds the mistakes and the words supplied, since each may read the rest of the file again.
const mostAttempts = 200

// A Broken stands for an item that could not be read.
type Broken struct {
	place
	Declares *Name    // what it seems to, or nil
	Words    []string // the names in it
}

// Tolerate has Next give a Broken item in place of an error, which joins Mistakes.
// If blanks is not 0, the file is blank from there on, and the parser may write in it.
func (p *Parser) Tolerate(blanks source.Pos) { p.attempts, p.blanks = mostAttempts, blanks }

// wholeItem reads an item and its separator.
func (p *Parser) wholeItem(outermost bool) Clause {
	if p.attempts > 0 {
		return p.tolerantItem(outermost)
	}
	return p.strictItem(outermost)
}

func (p *Parser) tolerantItem(outermost bool) Clause {
	first, nesting, scopes, forms, mistakes := p.lex.Peek(), p.nesting, p.locals.Depth(), p.borrowForms().depth, len(p.Mistakes)
	for {
		item, err := p.attempt(outermost)
		if err == nil {
			return item
		} else if p.attempts--; p.attempts <= 0 {
			panic(err)
		}
		for p.nesting, p.forms.depth = nesting, forms; p.locals.Depth() > scopes; {
			p.locals.Close()
		}
		if err.Incomplete && p.supply(p.lex.wanted) {
			p.Mistakes = p.Mistakes[:mistakes]
			p.lex.restart(first)
			continue
		}
		broken, next := p.skip(first, err.Pos, outermost)
		// Those further on will be met again.
		p.Mistakes = append(slices.DeleteFunc(p.Mistakes, func(e Error) bool { return e.Pos >= next.pos && !next.EOF() }), *err)
		p.lex.restart(next)
		return broken
	}
}

func (p *Parser) attempt(outermost bool) (item Clause, err *Error) {
	defer catch(&err)
	p.lex.wanted = ""
	return p.strictItem(outermost), nil
}

// supply writes something of what was expected, and reports whether it could.
func (p *Parser) supply(expected string) bool {
	word, _, _ := strings.Cut(strings.Trim(expected, "\""), "\"")
	switch expected {
	case aName:
		word = "x"
	case aType:
		word = "int"
	case aClause:
		word = "abort"
	}
	if word == "}" && len(p.lex.scanner.holes) > 0 && p.lex.scanner.holes[len(p.lex.scanner.holes)-1] == 0 {
		word = "}\""
	} else if word == "," {
		word = ",x"
	}
	file := p.lex.scanner.file
	at := int(p.blanks - file.Base)
	if p.blanks == 0 || word == "" || at+1+len(word) > len(file.Text) {
		return false
	}
	file.Text = file.Text[:at] + "\n" + word + file.Text[at+1+len(word):]
	p.blanks += source.Pos(1 + len(word))
	return true
}

// skip passes an item that starts with first and has a mistake, and returns the token after it.
func (p *Parser) skip(first token, mistake source.Pos, outermost bool) (*Broken, token) {
	file, broken := p.lex.scanner.file, &Broken{place: place{first.pos}}
	margin, depth, n := indentation(file, first.pos), 0, 0
	for t := range tokensFrom(file, int(first.pos-file.Base)) {
		closes := t.Value == "end" || t.Value == "}"
		switch n++; {
		case t.EOF():
			return broken, t
		case n == 1:
		case closes && depth == 0 && !outermost:
			return broken, t
		case t.startsLine && t.pos >= mistake && !closes && !goesOn(t):
			if indent := indentation(file, t.pos); indent < margin || indent == margin && (depth == 0 || t.Value == "procedure" || mistake == first.pos || isOpener(file, mistake)) {
				return broken, t
			}
		}
		if t.Value == "begin" || t.Value == "{" {
			depth++
		} else if closes && depth > 0 {
			depth--
		} else if t.Type == nameToken && n == 2 && slices.Contains([]string{"let", "procedure", "structure", "forward", "persistent"}, first.Value) {
			broken.Declares = &Name{place{t.pos}, t.Value}
		} else if t.Type == nameToken && first.Value == "structure" {
			broken.Words = append(broken.Words, t.Value)
		}
	}
	panic("syntax: the tokens have no end")
}

func isOpener(file *source.File, pos source.Pos) bool {
	rest := file.Text[pos-file.Base:]
	return strings.HasPrefix(rest, "begin") || strings.HasPrefix(rest, "{")
}

// goesOn reports whether a token that starts a line belongs to the item before it.
func goesOn(t token) bool {
	switch t.Value {
	case "begin", "{", "else", "then", "do", "catch", "default", ")", "]":
		return true
	}
	return false
}

// indentation returns that of the line that holds pos.
func indentation(file *source.File, pos source.Pos) int {
	line := file.Text[strings.LastIndexByte(file.Text[:pos-file.Base], '\n')+1:]
	return len(line) - len(strings.TrimLeft(line, " \t"))
}
