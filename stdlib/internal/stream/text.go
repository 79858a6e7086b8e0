package stream

import (
	"errors"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/textfile"
)

// A text is the state of reading a stream as characters.
//
// Invariant: characters are decoded only as they are asked for. So the stream is
// always at an exact place in its file, where bytes can be read or written.
type text struct {
	chars *textfile.Chars // nil until the first is wanted
	// isCurrent says that the last reader took characters, and not bytes.
	isCurrent bool
	// afterCR says that a line has ended in CR, to which an LF may yet belong.
	afterCR bool
	// notFinal is the offset before which a Ctrl-Z is known to be text, so that a run of them is searched once.
	notFinal int64
}

const ctrlZ = 0x1a

// prepare makes the stream ready to read, and reports whether there is a byte.
func (s *Stream) prepare() bool {
	if s.in == nil {
		s.check("read", errors.New("it is not open for reading"))
	}
	s.Flush()
	if len(s.input.Peek(1)) == 0 {
		return false
	}
	return !s.text.afterCR || !s.finishLineEnd() || len(s.input.Peek(1)) > 0
}

// prepareText is prepare for reading characters.
func (s *Stream) prepareText() bool {
	t := &s.text
	if t.isCurrent = true; !s.prepare() {
		return false
	}
	if t.chars == nil {
		chars, err := textfile.NewChars(&s.input, s.input.firstBytes())
		s.checkText(err)
		t.chars = chars
	}
	if s.input.offset == 0 {
		s.input.skip(min(t.chars.MarkSize(), len(s.input.Peek(t.chars.MarkSize()))))
	}
	return len(s.input.Peek(1)) > 0
}

func (s *Stream) checkText(err error) {
	if err != nil {
		fault.Throwf(fault.Input, "cannot read %s: %v", s.Name, err)
	}
}

// charAt decodes so many bytes ahead, in a stream that is prepared.
func (s *Stream) charAt(ahead int) (char []byte, size int) {
	char, size, err := s.text.chars.At(ahead)
	s.checkText(err)
	return char, size
}

// nextChar returns the next character and its size in the file, or none at the end.
// A line end is LF, or a CR that pass will finish.
func (s *Stream) nextChar() (char []byte, size int) {
	if !s.prepareText() {
		return nil, 0
	}
	if char, size = s.charAt(0); size == 0 || char[0] != ctrlZ || s.input.offset < s.text.notFinal {
		return char, size
	}
	ahead := 0
	for char[0] == ctrlZ && ahead < bufferSize {
		ahead += size
		if char, size = s.charAt(ahead); size == 0 {
			return nil, 0 // final Ctrl-Zs are not text
		}
	}
	s.text.notFinal = s.input.offset + int64(ahead)
	return s.charAt(0)
}

// pass goes past a character that nextChar has returned, and returns it as text.
func (s *Stream) pass(char []byte, size int) []byte {
	s.input.skip(size)
	if char[0] != '\r' {
		return char
	}
	if s.text.afterCR = true; len(s.input.Arrived(size)) >= size {
		s.finishLineEnd()
	} else if !s.input.live {
		s.text.afterCR = false
	}
	return lineEnd
}

var lineEnd = []byte("\n")

// finishLineEnd passes the LF of a CRLF, and reports whether there was one.
func (s *Stream) finishLineEnd() bool {
	s.text.afterCR = false
	size := s.text.chars.UnitSize()
	if !s.text.chars.IsASCII(0, '\n') {
		return false
	}
	s.input.skip(size)
	return true
}

// plainRun returns the bytes that have been read ahead and stand for themselves,
// up to a line end.
func (s *Stream) plainRun() []byte {
	if s.text.chars.UnitSize() > 1 {
		return nil
	}
	for i, b := range s.input.ahead {
		if b-' ' >= 0x80-' ' && b != '\t' {
			return s.input.ahead[:i]
		}
	}
	return s.input.ahead
}

// sees reports whether the character after the next n is one of a set. All of
// these are ASCII.
func (s *Stream) sees(n int, set string) bool {
	if !s.prepareText() {
		return false
	}
	ahead := n * s.text.chars.UnitSize()
	if len(s.input.Peek(ahead+1)) > ahead {
		for i := range len(set) {
			if s.text.chars.IsASCII(ahead, set[i]) {
				return true
			}
		}
	}
	return false
}

// take appends the next n characters, which sees has found, to item.
func (s *Stream) take(item []byte, n int) []byte {
	for range n {
		item = append(item, s.pass(s.nextChar())...)
	}
	return item
}
