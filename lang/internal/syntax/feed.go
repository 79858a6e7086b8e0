package syntax

import (
	"io"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/pvm/pvm/internal/code/source"
)

// maxLiterals is the most tokens that a production may match by itself, without
// a Clause or a Part that takes some.
const maxLiterals = 4

// A feed shows a stream to one production. participle wants all its input in an
// array, at 64 bytes a token, so the array is filled in as the production
// advances, and all that one hook reads counts there as a single token.
//
// Invariant: the array from synced on holds the next tokens of the stream.
type feed struct {
	tokens *lexer.PeekingLexer
	// blank has the longest array so far. A mistake may leave tokens with an earlier one.
	blank  lexer.PeekingLexer
	room   lexer.RawCursor // the length of that
	synced lexer.RawCursor
}

// start makes the feed show the stream from its next token.
func (f *feed) start(s *stream) {
	if f.tokens == nil {
		f.tokens = new(lexer.PeekingLexer)
	}
	*f.tokens = f.blank
	f.fill(f.tokens, s)
}

// catchUp takes from the stream the tokens that the production has matched. lex
// is participle's current copy of the feed's tokens.
func (f *feed) catchUp(lex *lexer.PeekingLexer, s *stream) {
	for ; f.synced < lex.RawCursor(); f.synced++ {
		s.Next()
	}
}

// fill puts the next tokens of the stream at the cursor, and an end after them.
func (f *feed) fill(lex *lexer.PeekingLexer, s *stream) {
	f.synced = lex.RawCursor()
	end := f.synced + maxLiterals + 2
	if end > f.room {
		f.room = 4 * end
		cursor, source := lex.MakeCheckpoint(), blanks(f.room)
		longer, _ := lexer.Upgrade(&source)
		*lex, f.blank = *longer, *longer
		lex.LoadCheckpoint(cursor)
	}
	slots := lex.Range(f.synced, end)
	for i := range maxLiterals + 1 {
		slots[i] = s.ahead(i).exported()
	}
	slots[maxLiterals+1] = lexer.Token{Type: lexer.EOF}
}

// blanks is a lexer.Lexer of so many empty tokens, which is the only way to make
// participle's array.
type blanks int

func (n *blanks) Next() (t lexer.Token, err error) {
	if *n--; *n == 0 {
		t.Type = lexer.EOF
	}
	return t, nil
}

// exported returns t in participle's form. Its Offset is its source.Pos.
func (t token) exported() lexer.Token {
	return lexer.Token{Type: lexer.TokenType(t.Type), Value: t.Value, Pos: lexer.Position{Offset: int(t.pos)}}
}

// definition describes the scanner to participle.
type definition struct{}

func (definition) Symbols() map[string]lexer.TokenType {
	return map[string]lexer.TokenType{
		"EOF": lexer.EOF, "String": lexer.TokenType(stringToken),
		"TextOpen": lexer.TokenType(textOpenToken), "TextMiddle": lexer.TokenType(textMiddleToken), "TextClose": lexer.TokenType(textCloseToken),
	}
}

func (definition) Lex(name string, r io.Reader) (lexer.Lexer, error) {
	text, err := io.ReadAll(r)
	return &scanner{file: new(source.Set).Add(name, string(text), false)}, err
}

// Next implements lexer.Lexer.
func (s *scanner) Next() (lexer.Token, error) { return s.next().exported(), nil }
