package stream

import (
	"io"
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
)

// MaxItem is the length, in bytes, of the longest line or literal that is read.
const MaxItem = 256 << 20

// AtEnd reports whether all the input has been read: all the text, if that is what
// was read last, and otherwise all the bytes.
func (s *Stream) AtEnd() bool {
	if !s.prepare() {
		return true
	} else if chars := s.text.chars; !s.text.isCurrent || chars == nil || s.input.ahead[0] != ctrlZ && !chars.IsASCII(0, ctrlZ) {
		return false
	}
	_, size := s.nextChar()
	return size == 0
}

// Char returns the next character, and with consume passes over it. The result
// is valid until the next read.
func (s *Stream) Char(consume bool) []byte {
	// AtEnd cannot tell beforehand that only a mark or a Ctrl-Z is left.
	isPromised := !s.text.isCurrent && len(s.input.ahead) > 0
	char, size := s.nextChar()
	switch {
	case size == 0 && !isPromised:
		s.ended("a character")
	case size > 0 && consume:
		return s.pass(char, size)
	case size > 0 && char[0] == '\r':
		return lineEnd
	}
	return char
}

// Bytes reads n bytes, which are valid until the next read.
func (s *Stream) Bytes(n int) []byte {
	if s.text.isCurrent = false; !s.prepare() || len(s.input.Peek(n)) < n {
		fault.Throwf(fault.Input, "cannot read past the end of %s", s.Name)
	}
	next := s.input.ahead[:n]
	s.input.skip(n)
	return next
}

// Read gives the bytes that have been read ahead, or else waits for some. Like the other
// methods it throws a failure, so its only error is io.EOF.
func (s *Stream) Read(p []byte) (int, error) {
	if s.text.isCurrent = false; !s.prepare() {
		return 0, io.EOF
	}
	n := copy(p, s.input.ahead)
	s.input.skip(n)
	return n, nil
}

func (s *Stream) ended(what string) {
	fault.Throwf(fault.Input, "cannot read %s: %s has ended", what, s.Name)
}

func (s *Stream) expected(what string) {
	char, size := s.nextChar()
	if size == 0 {
		s.ended(what)
	}
	fault.Throwf(fault.Input, "cannot read %s: %s has %s next", what, s.Name, show.Quote(string(char)))
}

// extend appends to an item, within the limits. The item grows in few steps, since
// each leaves garbage of its size.
func (s *Stream) extend(item, more []byte) []byte {
	if size := len(item) + len(more); size > bufferSize {
		if size > MaxItem {
			fault.Throwf(fault.Input, "%s has a line or a literal longer than %d MB", s.Name, MaxItem>>20)
		} else if s.RequireRoom != nil {
			s.RequireRoom(size)
		}
		if size > cap(item) {
			item = append(make([]byte, 0, min(4*size, MaxItem)), item...)
		}
	}
	return append(item, more...)
}

// Line reads the rest of the line, and drops its end.
func (s *Stream) Line() (line []byte) {
	for s.prepareText() {
		if run := s.plainRun(); len(run) > 0 {
			line = s.extend(line, run)
			s.input.skip(len(run))
			continue
		}
		char, size := s.nextChar()
		if size == 0 {
			break
		} else if char = s.pass(char, size); char[0] == '\n' {
			break
		}
		line = s.extend(line, char)
	}
	return line
}

// While appends the characters that pass the test to item.
func (s *Stream) While(item []byte, test func(rune) bool) []byte {
	for {
		char, size := s.nextChar()
		if r, _ := utf8.DecodeRune(char); size == 0 || !test(r) {
			return item
		}
		item = s.extend(item, s.pass(char, size))
	}
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func (s *Stream) skipSpace() {
	s.While(nil, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' })
}

// digits appends an optional sign and some digits, if they come after the next
// n characters, and those characters too. Otherwise it reads nothing.
func (s *Stream) digits(item []byte, n int) []byte {
	if s.sees(n, "+-") {
		n++
	}
	if !s.sees(n, "0123456789") {
		return item
	}
	return s.While(s.take(item, n), isDigit)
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
		literal = s.While(s.take(literal, 1), isDigit)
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
		n := 0
		for n < len(word) && s.sees(n, word[n:n+1]) {
			n++
		}
		if n == len(word) {
			s.take(nil, n)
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
	for s.take(nil, 1); ; {
		text = s.While(text, func(r rune) bool { return r != '"' && r != '\'' })
		if char, size := s.nextChar(); size == 0 {
			s.ended("the closing quote of a string")
		} else if s.pass(char, size)[0] == '"' {
			return text
		}
		meant := byte('\'')
		for i := 0; i < len(show.Escapes); i += 2 {
			if s.sees(0, show.Escapes[i+1:i+2]) {
				meant = show.Escapes[i]
				s.take(nil, 1)
				break
			}
		}
		text = s.extend(text, []byte{meant})
	}
}
