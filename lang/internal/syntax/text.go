package syntax

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/alecthomas/participle/v2/lexer"

	"github.com/pvm/pvm/internal/code/source"
)

// A string that starts with $" is scanned as pieces, with the tokens of its clauses between:
//
//	$"{name} owes {total:.2f}!"   is   $"{   name   } owes {   total   :.2f}!"

// markupStart starts such a string that is markup.
const markupStart = `html"`

// opening returns what starts such a string, if the text does, and otherwise "".
func opening(text string) string {
	for _, start := range [...]string{`$"`, markupStart} {
		if strings.HasPrefix(text, start) {
			return start
		}
	}
	return ""
}

// IsMarkup reports whether the text starts with html".
func (n *Text) IsMarkup() bool { return opening(n.Head.Value) == markupStart }

// A Hole is a clause of a Text, with its format and the text that follows it.
type Hole struct {
	Value     Clause
	Format    string
	FormatPos source.Pos
	After     string
}

// Holes returns the text before the first clause, and the clauses.
func (n *Text) Holes() (head string, holes []Hole) {
	value := n.First
	add := func(after lexer.Token) {
		p := readPiece(after.Value)
		holes = append(holes, Hole{value, p.format, source.Pos(after.Pos.Offset), p.text})
	}
	for _, other := range n.Others {
		add(other.Before)
		value = other.Value
	}
	add(n.Tail)
	return readPiece(n.Head.Value).text, holes
}

// A piece is what one such token holds.
type piece struct {
	format, text string
	length       int // of its spelling
	kind         kind
	mistake      string // if the kind is that of an error
}

// scanPiece scans a piece, and keeps track of the clauses that are open.
func (s *scanner) scanPiece(rest string) (kind, string) {
	p := readPiece(rest)
	switch p.kind {
	case badToken, unfinishedToken:
		return p.kind, p.mistake
	case textOpenToken:
		s.holes = append(s.holes, 0)
	case textCloseToken:
		s.holes = s.holes[:len(s.holes)-1]
	}
	return p.kind, rest[:p.length]
}

// endsHole reports whether the text ends the clause of a string, and counts its brackets if not.
func (s *scanner) endsHole(rest string) bool {
	if len(s.holes) == 0 {
		return false
	}
	switch depth := &s.holes[len(s.holes)-1]; {
	case *depth == 0 && (rest[0] == '}' || rest[0] == ':' && !strings.HasPrefix(rest, "::")):
		return true
	case strings.IndexByte("([{", rest[0]) >= 0:
		*depth++
	case strings.IndexByte(")]}", rest[0]) >= 0 && *depth > 0:
		*depth--
	}
	return false
}

// readPiece reads the piece that a text starts with.
func readPiece(rest string) (p piece) {
	opens, closes := textMiddleToken, textCloseToken
	if start := opening(rest); start != "" {
		p.length, opens, closes = len(start), textOpenToken, textToken
	} else if end := strings.IndexAny(rest, "{}\"\n"); end < 0 || rest[end] != '}' {
		return piece{kind: badToken, mistake: `this format needs a "}" at its end, and cannot hold a clause`}
	} else {
		p.format, p.length = strings.TrimPrefix(rest[:end], ":"), end+1
	}
	var text []byte
	for p.length < len(rest) {
		next, size := rest[p.length:], 1
		switch c := next[0]; {
		case strings.HasPrefix(next, "{{") || strings.HasPrefix(next, "}}"):
			text, size = append(text, c), 2
		case c == '{' || c == '"':
			if p.text, p.length, p.kind = string(text), p.length+1, opens; c == '"' {
				p.kind = closes
			}
			return p
		case c == '}':
			return piece{kind: badToken, mistake: `this string has a "}" that closes nothing: a brace itself is written }}`}
		case c == '\\' && len(next) > 1:
			var r rune
			if r, size = readEscape(next); size == 0 {
				return piece{kind: badToken, mistake: `this string has a backslash that starts no escape: those are \n, \t, \", \\ and \u{e9}`}
			}
			text = utf8.AppendRune(text, r)
		default:
			text = append(text, c)
		}
		p.length += size
	}
	return piece{kind: unfinishedToken, mistake: `this string is not closed: it needs a " at its end`}
}

// readEscape returns the character that an escape stands for and its length, which is 0 if it is none.
func readEscape(text string) (r rune, size int) {
	if i := strings.IndexByte(`nt"\`, text[1]); i >= 0 {
		return rune("\n\t\"\\"[i]), 2
	}
	digits, _, closed := strings.Cut(text[:min(len(text), len(`\u{10ffff}`))], "}")
	digits, opened := strings.CutPrefix(digits, `\u{`)
	code, err := strconv.ParseUint(digits, 16, 31)
	if !opened || !closed || err != nil || !utf8.ValidRune(rune(code)) {
		return 0, 0
	}
	return rune(code), len(`\u{}`) + len(digits)
}
