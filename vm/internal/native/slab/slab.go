// Package slab hands out short slices from long ones. The compiler makes a great many that all
// die together, and left to Go's allocator and collector they would double its time.
package slab

// A Slab is ready for use as it is.
type Slab[T any] struct {
	chunks [][]T
	next   int // the first chunk that is unused
	free   []T
}

// Take returns n elements, with no room to append. They hold whatever they held before Reset.
func (s *Slab[T]) Take(n int) []T {
	for len(s.free) < n {
		if s.next == len(s.chunks) {
			s.chunks = append(s.chunks, make([]T, max(n, 32<<min(s.next, 6))))
		}
		s.free, s.next = s.chunks[s.next], s.next+1
	}
	taken := s.free[:n:n]
	s.free = s.free[n:]
	return taken
}

// One returns one element.
func (s *Slab[T]) One() *T { return &s.Take(1)[0] }

// Copy returns a copy of a slice.
func (s *Slab[T]) Copy(from []T) []T {
	to := s.Take(len(from))
	copy(to, from)
	return to
}

// Append is append, with any new room taken from the slab.
func (s *Slab[T]) Append(to []T, x T) []T {
	if len(to) == cap(to) {
		to = append(s.Take(max(2*len(to), 2))[:0], to...)
	}
	return append(to, x)
}

// Reset takes back all that has been handed out.
func (s *Slab[T]) Reset() { s.next, s.free = 0, nil }
