package syntax

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
)

// A scanner divides a file into tokens. After an error or a ? it gives EOF.
type scanner struct {
	file   *source.File
	offset int
	last   token
	done   bool
	holes  []int // for each open clause of a $"...", how many brackets are open in it
}

// next returns the next token. It never fails: errors are tokens.
func (s *scanner) next() token {
	end := s.offset
	first := s.skipSpace()
	if s.done || s.offset == len(s.file.Text) {
		// Placed after the last word, the end has a line worth showing.
		s.done = true
		return token{"", s.file.Base + source.Pos(end), endToken, true}
	}
	kind, value := s.scan()
	s.last = token{value, s.file.Base + source.Pos(s.offset), kind, first}
	if s.done = kind == badToken || kind == unfinishedToken || kind == endToken; !s.done {
		s.offset += len(value)
	}
	return s.last
}

// skipSpace passes white space and comments, and reports whether a line ended.
func (s *scanner) skipSpace() (newLine bool) {
	text := s.file.Text
	newLine = s.offset == 0
	for s.offset < len(text) {
		switch c := text[s.offset]; {
		case c == ' ' || c == '\t' || c == '\f' || c == '\v':
			s.offset++
		case c == '\n':
			s.offset++
			newLine = true
		case c == '!' && len(s.holes) == 0 && (newLine || !s.atForeignNegation()),
			c == '%' && s.file.Classic,
			s.offset == 0 && strings.HasPrefix(text, "#!"):
			comment, _, _ := strings.Cut(text[s.offset:], "\n")
			s.offset += len(comment)
		case c < utf8.RuneSelf:
			return newLine
		default:
			r, size := utf8.DecodeRuneInString(text[s.offset:])
			if !unicode.IsSpace(r) && r != '\u200b' && r != '\ufeff' {
				return newLine
			}
			s.offset += size
		}
	}
	return newLine
}

// atForeignNegation tells the ! of a != b and of if !done from a comment, which
// may be a rule of equals signs.
func (s *scanner) atForeignNegation() bool {
	if s.file.Classic {
		return false
	}
	rest := s.file.Text[s.offset+1:]
	switch s.last.Value {
	case "if", "while", "and", "or":
		r, _ := utf8.DecodeRuneInString(rest)
		return r == '(' || unicode.IsLetter(r)
	}
	return strings.HasPrefix(rest, "=") && !strings.HasPrefix(rest, "===") && endsOperand(s.last)
}

// scan returns the kind and the value of the token at the offset.
func (s *scanner) scan() (kind, string) {
	rest := s.file.Text[s.offset:]
	switch r, _ := utf8.DecodeRuneInString(rest); {
	case s.endsHole(rest) || (r == '$' || r == 'h') && opening(rest) != "" && !s.file.Classic:
		return s.scanPiece(rest)
	case unicode.IsLetter(r):
		word := rest[:nameLength(rest)]
		return classify(word), word
	case isDigit(rest, 0):
		return scanNumber(rest)
	case r == '"':
		return scanString(rest)
	case r == '?' && len(s.holes) == 0:
		return s.scanEnd()
	}
	return scanSymbol(rest)
}

func nameLength(text string) int {
	for i, r := range text {
		if !('a' <= r && r <= 'z') && (r == ' ' || !types.IsNameChar(r)) {
			return i
		}
	}
	return len(text)
}

func isDigit(text string, i int) bool { return i < len(text) && '0' <= text[i] && text[i] <= '9' }

func skipDigits(text string, i int) int {
	for isDigit(text, i) {
		i++
	}
	return i
}

func scanNumber(text string) (kind, string) {
	kind, n := intToken, skipDigits(text, 0)
	if strings.HasPrefix(text[n:], ".") {
		kind, n = realToken, skipDigits(text, n+1)
	}
	if n < len(text) && (text[n] == 'e' || text[n] == 'E') {
		digits := n + 1
		if digits < len(text) && (text[digits] == '+' || text[digits] == '-') {
			digits++
		}
		if isDigit(text, digits) {
			kind, n = realToken, skipDigits(text, digits)
		}
	}
	// Old programs run a number into a reserved word, as in 1to 10.
	if tail := text[n : n+nameLength(text[n:])]; tail != "" && classify(tail) == nameToken {
		return badToken, Quote(text[:n+len(tail)]) + " is not a number: numbers are decimal, as in 42, 2.5 or 1e5, and a name starts with a letter"
	}
	return kind, text[:n]
}

func scanString(text string) (kind, string) {
	for i := 1; i < len(text); i++ {
		switch text[i] {
		case '"':
			return stringToken, text[:i+1]
		case '\'':
			i++
		}
	}
	if cause := whyUnclosed(text); cause != "" {
		return unfinishedToken, "this string is not closed: " + cause
	}
	return unfinishedToken, `this string is not closed: it needs a " at its end`
}

// unquote returns the string that a literal stands for.
func unquote(literal string) string {
	const escapes, meanings = `ntobp"'`, "\n\t\r\b\f\"'"
	text := literal[1 : len(literal)-1]
	if !strings.Contains(text, "'") {
		return text
	}
	value := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		c := text[i]
		if c == '\'' {
			if k := strings.IndexByte(escapes, text[i+1]); k >= 0 {
				c = meanings[k]
				i++
			}
		}
		value = append(value, c)
	}
	return string(value)
}

// scanEnd reads a ?, after which only a classic file may go on.
func (s *scanner) scanEnd() (kind, string) {
	rest := scanner{file: s.file, offset: s.offset + 1}
	if rest.skipSpace(); !s.file.Classic && rest.offset < len(s.file.Text) {
		return badToken, `"?" ends the program, but code follows it: remove the "?", or for a choice write if c then a else b`
	}
	return endToken, "?"
}

func scanSymbol(text string) (kind, string) {
	pair := text[:min(2, len(text))]
	switch pair {
	case ":=", "::", "->", "++", "~=", "<=", ">=":
		return symbolToken, pair
	}
	if advice := foreignSymbol(pair); advice != "" {
		return badToken, Quote(pair) + " is not part of this language: " + advice
	}
	if strings.IndexByte("()[]{},;:|+-*/=<>~@#^&", text[0]) >= 0 {
		return symbolToken, text[:1]
	}
	return badToken, strayCharacter(text)
}
