package syntax

import "github.com/pvm/pvm/internal/code/source"

// A token is a word, a symbol or a literal. Its Value is its spelling, quotes
// included, so a word or a symbol is recognised by Value alone.
type token struct {
	Value      string
	pos        source.Pos
	Type       kind
	startsLine bool
}

// EOF reports whether t is the end of the text, or the ? that ends it.
func (t token) EOF() bool { return t.Type == endToken }

type kind int8

// The kinds of token. Soft keywords are names.
const (
	endToken kind = iota - 1 // as participle numbers it
	nameToken
	keywordToken
	typeToken // a reserved word that names a type
	symbolToken
	intToken
	realToken
	stringToken
	// A $"..." without clauses, and the pieces of one that has them.
	textToken
	textOpenToken
	textMiddleToken
	textCloseToken

	// The scanner's errors are tokens, with the message as Value. No rule
	// accepts one, so it is reported only if the text before it is sound.
	badToken
	unfinishedToken // more text could mend it
)

func classify(word string) kind {
	switch word {
	case "abort", "and", "begin", "by", "case", "default", "div", "do", "else", "end", "false",
		"for", "forward", "if", "is", "isnt", "let", "nil", "nullfile", "of", "or", "procedure",
		"rem", "repeat", "structure", "then", "to", "true", "vector", "while", "write":
		return keywordToken
	case "int", "real", "bool", "string", "pntr", "file", "cint", "creal", "cbool", "cstring", "cpntr", "cfile":
		return typeToken
	}
	return nameToken
}

// startsClause reports whether a clause can begin with t.
func startsClause(t token) bool {
	switch t.Type {
	case nameToken, intToken, realToken, stringToken, textToken, textOpenToken:
		return true
	}
	switch t.Value {
	case "(", "[", "{", "@", "+", "-", "~", "abort", "begin", "case", "false", "for", "if", "nil",
		"nullfile", "repeat", "true", "vector", "while", "write":
		return true
	}
	return false
}

// endsOperand reports whether an infix operator could follow t.
func endsOperand(t token) bool {
	switch t.Type {
	case nameToken, intToken, realToken, stringToken, textToken, textCloseToken:
		return true
	}
	switch t.Value {
	case ")", "]", "}", "end", "true", "false", "nil", "nullfile":
		return true
	}
	return false
}
