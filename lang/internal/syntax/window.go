package syntax

import (
	"math"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/pvm/pvm/internal/code/source"
)

const (
	windowSize   = 2048      // tokens, unless an item needs more
	maxWindow    = 4_000_000 // tokens, which bounds one item and the memory it takes
	maxLookahead = 16        // tokens that any decision of the parser may look at
	noHorizon    = source.Pos(math.MaxInt32)
)

// A window is a stretch of a file's tokens. participle wants its whole input
// in memory, at 64 bytes a token, so it is given one window at a time.
//
// A parse that stays before the horizon has seen nothing of the false end that
// follows. An item that reaches it is read again in a new window. That wastes
// little, because a window does not close inside brackets.
type window struct {
	tokens *lexer.PeekingLexer
	room   int // how many it can hold
	stretch
}

// A stretch scans the tokens of one window.
type stretch struct {
	scanner
	start   source.Pos
	horizon source.Pos
	size    int // tokens wanted
	count   int // tokens given
	depth   int // of brackets
	tail    int // tokens given since the window began to close
}

// open returns at least size tokens of the file, from start. If they fit, they
// overwrite the tokens of the last window, which saves the collector most of
// its work.
func (w *window) open(file *source.File, start source.Pos, size int) *lexer.PeekingLexer {
	fresh := stretch{scanner: scanner{file: file, offset: int(start - file.Base)}, start: start, horizon: noHorizon, size: size}
	if w.room > size {
		w.stretch = fresh
		slots := w.tokens.Range(0, lexer.RawCursor(w.room))
		for i := range slots {
			if slots[i], _ = w.Next(); slots[i].EOF() {
				w.tokens.LoadCheckpoint(lexer.Checkpoint{})
				return w.tokens
			}
		}
	}
	w.stretch = fresh
	w.tokens, _ = lexer.Upgrade(w)
	w.room = w.count
	return w.tokens
}

// Next implements lexer.Lexer. Like the scanner, it never fails.
func (w *stretch) Next() (lexer.Token, error) {
	t, err := w.scanner.Next()
	w.count++
	switch t.Value {
	case "(", "[", "{", "begin":
		w.depth++
	case ")", "]", "}", "end":
		w.depth--
	}
	if w.tail > 0 || w.count >= maxWindow || w.count >= w.size && (w.depth <= 0 || w.depth > MaxNesting) {
		w.tail++
	}
	switch w.tail {
	case maxLookahead:
		w.horizon = posOf(&t)
	case 2 * maxLookahead:
		return lexer.EOFToken(t.Pos), nil
	}
	return t, err
}
