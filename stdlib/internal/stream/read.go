package stream

import (
	"bytes"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
)

// MaxItem is the length, in bytes, of the longest line or literal that is read.
const MaxItem = 256 << 20

// AtEnd reports whether all the input has been read.
func (s *Stream) AtEnd() bool { return len(s.peek(1)) == 0 }

// nextChar returns the bytes of the next character, or none at the end. It asks
// for no more than it needs, since a terminal would wait for them.
func (s *Stream) nextChar() []byte {
	next := s.peek(1)
	for n := 2; len(next) == n-1 && !utf8.FullRune(next); n++ {
		next = s.peek(n)
	}
	_, size := utf8.DecodeRune(next)
	return next[:size]
}

// Char returns the next character, and with consume passes over it. The result
// is valid until the next read.
func (s *Stream) Char(consume bool) []byte {
	char := s.nextChar()
	if len(char) == 0 {
		s.expected("a character")
	}
	if consume {
		s.skip(len(char))
	}
	return char
}

// Bytes reads n bytes, which are valid until the next read.
func (s *Stream) Bytes(n int) []byte {
	next := s.peek(n)
	if len(next) < n {
		fault.Throwf(fault.Input, "cannot read past the end of %s", s.Name)
	}
	s.skip(n)
	return next
}

func (s *Stream) expected(what string) {
	if s.AtEnd() {
		fault.Throwf(fault.Input, "cannot read %s: %s has ended", what, s.Name)
	}
	fault.Throwf(fault.Input, "cannot read %s: %s has %s next", what, s.Name, show.Quote(string(s.nextChar())))
}

func (s *Stream) limit(item []byte) {
	if len(item) > MaxItem {
		fault.Throwf(fault.Input, "%s has a line or a literal longer than %d MB", s.Name, MaxItem>>20)
	}
}

// Line reads the rest of the line, and drops its LF or CRLF.
func (s *Stream) Line() (line []byte) {
	for !s.AtEnd() {
		part, _, found := bytes.Cut(s.peek(s.reader.Buffered()), []byte("\n"))
		line = append(line, part...)
		s.limit(line)
		s.skip(len(part))
		if found {
			s.skip(1)
			return bytes.TrimSuffix(line, []byte("\r"))
		}
	}
	return line
}

// While appends the characters that pass the test to item.
func (s *Stream) While(item []byte, test func(rune) bool) []byte {
	for {
		char := s.nextChar()
		if r, _ := utf8.DecodeRune(char); len(char) == 0 || !test(r) {
			return item
		}
		item = append(item, char...)
		s.limit(item)
		s.skip(len(char))
	}
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func (s *Stream) skipSpace() {
	s.While(nil, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' })
}

// sees reports whether the byte at an offset ahead is one of a set.
func (s *Stream) sees(offset int, set string) bool {
	next := s.peek(offset + 1)
	return len(next) > offset && strings.IndexByte(set, next[offset]) >= 0
}

// digits appends an optional sign and some digits, if they come after the next
// offset bytes, and those bytes too. Otherwise it reads nothing.
func (s *Stream) digits(item []byte, offset int) []byte {
	if s.sees(offset, "+-") {
		offset++
	}
	if !s.sees(offset, "0123456789") {
		return item
	}
	return s.While(append(item, s.Bytes(offset)...), isDigit)
}

// Int reads an int literal.
func (s *Stream) Int() int64 {
	s.skipSpace()
	literal := s.digits(nil, 0)
	if literal == nil {
		s.expected("an int")
	}
	n, err := strconv.ParseInt(string(literal), 10, 64)
	if err != nil {
		fault.Throwf(fault.Input, "cannot read an int: %.40s does not fit in 64 bits", literal)
	}
	return n
}

// Real reads a real or int literal.
func (s *Stream) Real() float64 {
	s.skipSpace()
	literal := s.digits(nil, 0)
	if literal == nil {
		s.expected("a real")
	}
	if s.sees(0, ".") {
		literal = s.While(append(literal, s.Bytes(1)...), isDigit)
	}
	if s.sees(0, "eE") {
		literal = s.digits(literal, 1)
	}
	x, err := strconv.ParseFloat(string(literal), 64)
	if err != nil {
		fault.Throwf(fault.Input, "cannot read a real: %.40s is too large", literal)
	}
	return x
}

// Bool reads true or false.
func (s *Stream) Bool() bool {
	s.skipSpace()
	for _, word := range [...]string{"true", "false"} {
		if s.sees(0, word[:1]) && string(s.peek(len(word))) == word {
			s.skip(len(word))
			return word == "true"
		}
	}
	s.expected("a bool")
	return false
}

// Quoted reads a string literal, and returns what it stands for.
func (s *Stream) Quoted() (text []byte) {
	s.skipSpace()
	if !s.sees(0, `"`) {
		s.expected("a string in quotes")
	}
	for s.skip(1); ; {
		text = s.While(text, func(r rune) bool { return r != '"' && r != '\'' })
		if s.AtEnd() {
			s.expected("the closing quote of a string")
		}
		if s.Bytes(1)[0] == '"' {
			return text
		}
		meant := byte('\'')
		for i := 0; i < len(show.Escapes); i += 2 {
			if s.sees(0, show.Escapes[i+1:i+2]) {
				meant = show.Escapes[i]
				s.skip(1)
				break
			}
		}
		text = append(text, meant)
		s.limit(text)
	}
}
