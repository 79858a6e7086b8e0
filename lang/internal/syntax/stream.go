package syntax

import "github.com/pvm/pvm/internal/code/source"

const (
	maxLookahead = 16        // tokens that any decision of the parser may look at
	maxItem      = 4_000_000 // tokens of one top-level item, whose whole tree is held at once
)

// A stream gives a file's tokens in order. It scans them on demand, and keeps
// only the few around the next one, so a long item takes no room for its tokens.
type stream struct {
	scanner scanner
	ring    [2 * maxLookahead]token
	taken   uint // tokens before the next one
	scanned uint // always more than taken

	item  source.Pos // where the top-level item starts
	limit uint       // the most that taken may be within it; 0 between items

	wanted string // what the latest error expected
	marks  *marks // nil unless they are kept
}

func newStream(file *source.File) *stream {
	s := &stream{scanner: scanner{file: file}}
	s.scan()
	return s
}

func (s *stream) isClassic() bool { return s.scanner.file.Classic }

func (s *stream) slot(i uint) *token { return &s.ring[i%uint(len(s.ring))] }

func (s *stream) scan() {
	*s.slot(s.scanned) = s.scanner.next()
	s.scanned++
}

// restart makes t the next token.
func (s *stream) restart(t token) {
	s.scanner = scanner{file: s.scanner.file, offset: int(t.pos - s.scanner.file.Base), done: t.EOF()}
	s.scanned, s.limit = s.taken, 0
	s.scan()
	s.slot(s.taken).startsLine = t.startsLine
}

// Peek returns the next token.
func (s *stream) Peek() token { return *s.slot(s.taken) }

// Next takes the next token, unless it is the end.
func (s *stream) Next() token {
	t := s.Peek()
	if t.EOF() {
		return t
	}
	if s.taken++; s.taken == s.scanned {
		s.scan()
	}
	if s.limit != 0 && s.taken > s.limit {
		fail(s.item, "this is too long: one item outside all blocks may have at most %d words and symbols", maxItem)
	}
	return t
}

// accept takes the next token if it is spelt so.
func (s *stream) accept(spelling string) bool {
	found := s.Peek().Value == spelling
	if found {
		s.Next()
	}
	return found
}

// ahead returns the token n places after the next one, or the end if that comes
// first. n is at most maxLookahead.
func (s *stream) ahead(n int) token {
	at := s.taken
	for ; n > 0 && !s.slot(at).EOF(); n-- {
		if at++; at == s.scanned {
			s.scan()
		}
	}
	return *s.slot(at)
}

// last returns the token before the next one, or an empty token.
func (s *stream) last() token {
	if s.taken == 0 {
		return token{Type: endToken}
	}
	return *s.slot(s.taken - 1)
}

// openItem starts to count tokens against maxItem, until closeItem.
func (s *stream) openItem()  { s.item, s.limit = s.Peek().pos, s.taken+maxItem }
func (s *stream) closeItem() { s.limit = 0 }
