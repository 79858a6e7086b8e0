package syntax

import (
	"io"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/pvm/pvm/internal/code/source"
)

// The kinds of token. A token's Value is its spelling, quotes included, so a
// word or a symbol is recognised by Value alone. Soft keywords are names.
const (
	nameToken lexer.TokenType = iota
	keywordToken
	typeToken // a reserved word that names a type
	symbolToken
	intToken
	realToken
	stringToken

	// The scanner's errors are tokens, with the message as Value. No rule
	// accepts one, so it is reported only if the text before it is sound.
	badToken
	unfinishedToken // more text could mend it
)

func classify(word string) lexer.TokenType {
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

// A token's Offset is its source.Pos, from which line and column are found on
// demand. The grammar cares only whether it is first on its line.
func newToken(kind lexer.TokenType, value string, pos source.Pos, first bool) lexer.Token {
	t := lexer.Token{Type: kind, Value: value, Pos: lexer.Position{Offset: int(pos)}}
	if first {
		t.Pos.Column = 1
	}
	return t
}

func posOf(t *lexer.Token) source.Pos { return source.Pos(t.Pos.Offset) }
func startsLine(t *lexer.Token) bool  { return t.Pos.Column == 1 }

// startsClause reports whether a clause can begin with t.
func startsClause(t *lexer.Token) bool {
	switch t.Type {
	case nameToken, intToken, realToken, stringToken:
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
func endsOperand(t *lexer.Token) bool {
	switch t.Type {
	case nameToken, intToken, realToken, stringToken:
		return true
	}
	switch t.Value {
	case ")", "]", "}", "end", "true", "false", "nil", "nullfile":
		return true
	}
	return false
}

// ahead returns the token n places after the next one. n is below maxLookahead.
func ahead(lex *lexer.PeekingLexer, n int) *lexer.Token {
	scout := *lex
	for range n {
		scout.Next()
	}
	return scout.Peek()
}

// behind returns the token n places before the next one, or an empty token.
func behind(lex *lexer.PeekingLexer, n int) *lexer.Token {
	at := lex.RawCursor() - lexer.RawCursor(n)
	if at < 0 {
		return &lexer.Token{Type: lexer.EOF}
	}
	return &lex.Range(at, at+1)[0]
}

// accept takes the next token if it is spelt so.
func accept(lex *lexer.PeekingLexer, spelling string) bool {
	found := lex.Peek().Value == spelling
	if found {
		lex.Next()
	}
	return found
}

// definition describes the scanner to participle.
type definition struct{}

func (definition) Symbols() map[string]lexer.TokenType {
	return map[string]lexer.TokenType{"EOF": lexer.EOF, "String": stringToken}
}

func (definition) Lex(name string, r io.Reader) (lexer.Lexer, error) {
	text, err := io.ReadAll(r)
	return &scanner{file: new(source.Set).Add(name, string(text), false)}, err
}
