package verify

import "github.com/pvm/pvm/internal/code/types"

// A Stack gives the types of a frame's slots at one instruction. It is a list
// from the top slot down, and stacks share their tails, so all those of a
// procedure take space in proportion to its code. Equal stacks are one *Stack.
type Stack struct {
	Type  types.Type // of the top slot; void if that holds no value
	Below *Stack     // nil under the empty stack
	Depth int        // the number of slots

	// Pointer is the highest tail of the stack whose top slot is a pointer.
	// The chain of them is the stack map that the collector follows.
	Pointer *Stack
	// Guard is the highest tail whose top slot is a guard.
	Guard *Stack
	// Handler, for a guard, is the instruction that a raise goes to.
	Handler int

	role role
	skip *Stack // a tail, placed so that Tail takes logarithmic time
	// above is the first stack that the verifier made by pushing a value on this
	// one. Most have no other, which saves a map.
	above *Stack
}

// A role tells values from the slots that only some opcodes may use.
type role uint8

const (
	value role = iota
	guard
	loopLimit
	loopStep
)

// Tail returns the stack cut down to depth slots.
func (s *Stack) Tail(depth int) *Stack {
	for s.Depth > depth {
		if s.skip.Depth >= depth {
			s = s.skip
		} else {
			s = s.Below
		}
	}
	return s
}

// WithScalars returns s with n more slots that are not pointers.
func (s *Stack) WithScalars(n int) *Stack {
	for range n {
		s = s.with(types.Int, value)
	}
	return s
}

// with returns a new stack that has one more slot.
func (s *Stack) with(t types.Type, r role) *Stack {
	top := &Stack{Type: t, Below: s, Depth: s.Depth + 1, Pointer: s.Pointer, Guard: s.Guard, role: r, skip: s}
	if far := s.skip; far != nil && far.skip != nil && s.Depth-far.Depth == far.Depth-far.skip.Depth {
		top.skip = far.skip
	}
	if t.IsPointer() {
		top.Pointer = top
	} else if r == guard {
		top.Guard = top
	}
	return top
}
