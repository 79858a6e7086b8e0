// Package fast turns verified stack code into the form that the interpreter
// runs. That form is never stored, so it may change at any time.
//
// Its instructions name frame slots directly, as a register machine's do.
// Pushing a slot, a constant or a captured value emits nothing: the push stays
// pending until an instruction takes it as an operand. A result goes straight
// to the slot that the next bytecode would move it to, a comparison joins the
// jump after it, and common pairs of instructions then share one dispatch.
//
// Invariant: each instruction has a Site that describes the frame just before
// it runs, and has no effect until it is sure to succeed. So the machine can
// stop before any instruction, collect or fault, and run it again.
package fast

import (
	"unsafe"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/verify"
)

// An Instr is one instruction. The opcodes say what its operands mean.
type Instr struct {
	Op         Op
	plain      uint8
	N          uint8
	A, B, C, D Offset
	J          int32 // the distance, in bytes, to a jump's target
	K          object.Word
}

// InstrSize is the size of an Instr in bytes.
const InstrSize = 32

// An Offset is a distance in bytes: of a slot from the frame pointer, or of a
// word from an object's header.
type Offset int32

// ClosureSlot is where a frame holds the running closure.
const ClosureSlot Offset = -object.WordSize

// Plain returns what the instruction was before its Op became a shortcut for
// that, or a sequence that starts with it.
func (in *Instr) Plain() Op { return Op(in.plain) }

// Own returns the instruction's opcode as it was before it became the first of a sequence.
func (in *Instr) Own() Op {
	if in.Op >= FirstSequence {
		return sequences[in.Op-FirstSequence][0]
	}
	return in.Op
}

// StartsLoop reports whether the instruction is a Hot that is jumped back to.
func (in *Instr) StartsLoop() bool { return in.Op == Hot && in.J > 0 }

// A Way is a path that an instruction has taken in the interpreter, and that native code should
// therefore have. Only those that have no other use for the upper half of J note any.
type Way int32

// The ways.
const (
	ByGo   Way = 1 << (16 + iota) // by a call
	ByPage                        // of a long list or a paged vector
	ByHash                        // of an index that has no window
)

// Note records that the instruction has taken a way.
func (in *Instr) Note(w Way) { in.J |= int32(w) }

// Took reports whether it has.
func (in *Instr) Took(w Way) bool { return in.J&int32(w) != 0 }

// IsCall reports whether the instruction calls a procedure or a native.
func (in *Instr) IsCall() bool {
	op := in.Plain()
	return op == Call || op == CallSelf || op == Native || op == WideNative
}

// At returns the instruction at an address.
func At(address object.Word) *Instr { return (*Instr)(address.Pointer()) }

// Address returns the instruction's address.
func (in *Instr) Address() object.Word { return object.Word(uintptr(unsafe.Pointer(in))) }

// Next returns the instruction after in.
func (in *Instr) Next() *Instr { return (*Instr)(unsafe.Add(unsafe.Pointer(in), InstrSize)) }

// Target returns the instruction that in jumps to.
func (in *Instr) Target() *Instr { return (*Instr)(unsafe.Add(unsafe.Pointer(in), in.J)) }

// Operand returns the i-th of the slots that New lists. They
// follow the procedure's code, at the distance J.
func (in *Instr) Operand(i int) Offset {
	return *(*Offset)(unsafe.Add(unsafe.Pointer(in), int(in.J)+4*i))
}

// A Site describes the frame before an instruction.
type Site struct {
	Stack *verify.Stack
	// Pending has bit i set if the i-th slot from the top is not filled yet.
	Pending uint32
	PC      int32 // of the bytecode that the instruction comes from
}

// Holds reports whether the slot at the top of tail is filled.
func (s *Site) Holds(tail *verify.Stack) bool {
	return s.Pending>>uint(s.Stack.Depth-tail.Depth)&1 == 0
}

// IsFilled reports whether the frame has a bytecode slot, and it is filled.
func (s *Site) IsFilled(slot int) bool {
	return slot < s.Stack.Depth && s.Pending>>uint(s.Stack.Depth-1-slot)&1 == 0
}

// A Layout places a procedure's slots in its frame:
//
//	closure | arguments…  link  other slots…
//
// The frame pointer addresses the first argument. The link is the address of
// the calling instruction, which knows how far below the caller's frame is.
type Layout struct{ Params int }

// Slot returns the place of a bytecode slot.
func (l Layout) Slot(slot int) Offset {
	if slot >= l.Params {
		slot++
	}
	return Offset(slot * object.WordSize)
}

// Index is the inverse of Slot.
func (l Layout) Index(o Offset) int {
	if o > l.Link() {
		return int(o/object.WordSize) - 1
	}
	return int(o / object.WordSize)
}

// Room returns the size of a frame with so many slots. Past them it may hold a link and a
// scratch word or two.
func (l Layout) Room(slots int) Offset { return l.Slot(slots + 4) }

// Link returns the place of the link.
func (l Layout) Link() Offset { return Offset(l.Params * object.WordSize) }

// BodyOffset returns the offset of word i of an object's body.
func BodyOffset(i int) Offset { return Offset((1 + i) * object.WordSize) }

// BodyIndex is the inverse of BodyOffset.
func BodyIndex(o Offset) int { return int(o)/object.WordSize - 1 }
