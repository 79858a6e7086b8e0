package arena

import (
	"slices"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A Stack gathers the words of objects whose sizes are not known yet. A tall one
// lies in a region of its own, so that it grows without being copied, and gives its
// memory back as the objects take theirs. The collector does not see it.
type Stack struct {
	// Most is a height that the stack never passes.
	Most int

	words  []object.Word
	region Region
}

// tall is the height, in words, from which a stack is worth a region.
const tall = 64 << 10

// Len returns the height of the stack.
func (s *Stack) Len() int { return len(s.words) }

// Push adds a word.
func (s *Stack) Push(w object.Word) {
	if len(s.words) == cap(s.words) {
		s.grow()
	}
	s.words = append(s.words, w)
}

func (s *Stack) grow() {
	n := len(s.words)
	if n < tall {
		s.words = slices.Grow(s.words, max(n, 16))
		return
	}
	var err error
	first := s.region.Size() == 0
	if first {
		s.region, err = Reserve(s.Most * object.WordSize)
	}
	if err != nil || !s.region.Open(s.address(n+1)) {
		fault.Throwf(fault.Heap, "out of memory: the system refuses to give more")
	}
	words := s.region.Base.Words(s.region.opened / object.WordSize)[:n]
	if first {
		copy(words, s.words)
	}
	s.words = words
}

func (s *Stack) address(i int) object.Word { return s.region.Base + object.Word(i)*object.WordSize }

// Pop takes off the top n words, and returns them for use until the stack next changes.
func (s *Stack) Pop(n int) []object.Word {
	rest := len(s.words) - n
	top := s.words[rest:]
	s.words = s.words[:rest]
	return top
}

// PopInto moves as many words off the top as fill to, keeping their order.
func (s *Stack) PopInto(to []object.Word) {
	const piece = hugePage / object.WordSize
	for ; len(to) > piece; to = to[:len(to)-piece] {
		copy(to[len(to)-piece:], s.Pop(piece))
		s.region.Release(s.address(len(s.words)))
	}
	copy(to, s.Pop(len(to)))
}

// Free gives back the stack's memory, and leaves it empty.
func (s *Stack) Free() {
	s.words = nil
	s.region.Free()
}
