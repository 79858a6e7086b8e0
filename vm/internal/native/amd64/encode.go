package amd64

import (
	"math"

	"github.com/pvm/pvm/vm/internal/native/emit"
)

// A register is the number of a general register, or of one for reals.
type register uint8

const (
	rax register = iota
	rcx
	rdx
	rbx
	rsp
	rbp
	rsi
	rdi
	r8
	r9
	r10
	r11
	r12
	r13
	r14
	r15
)

// An operand is a register, or memory at base + index<<scale + offset, or at a label.
type operand struct {
	kind        operandKind
	base, index register
	scale       uint8
	offset      int32
	label       emit.Label
}

type operandKind uint8

const (
	direct operandKind = iota
	based
	indexed
	labelled // for an instruction that ends with the operand
)

func reg(r register) operand { return operand{base: r} }

func memory(base register, offset int32) operand {
	return operand{kind: based, base: base, offset: offset}
}

// An opcode is, from its high byte down: a prefix or 0, whether it works on 64 bits, 0x0f or 0,
// and the operation.
type opcode uint32

const wide opcode = 1 << 16

// These take a register and then an operand, unless their comments say otherwise.
const (
	add         = wide | 0x03
	or          = wide | 0x0b
	and         = wide | 0x23
	sub         = wide | 0x2b
	xor         = wide | 0x33
	cmp         = wide | 0x3b
	test        = wide | 0x85
	load        = wide | 0x8b
	store       = wide | 0x89 // to the operand
	lea         = wide | 0x8d
	multiply    = wide | 0x0faf
	multiplyBy  = wide | 0x69 // and then 32 bits
	loadSigned  = wide | 0x63 // 32 bits
	conditional = wide | 0x0f40

	load32 opcode = 0x8b
	load8  opcode = 0x0fb6

	loadReal    opcode = 0xf2000f10
	storeReal   opcode = 0xf2000f11
	copyReal    opcode = 0x0f28
	andReal     opcode = 0x0f54
	xorReal     opcode = 0x0f57
	sqrtReal    opcode = 0xf2000f51
	addReal     opcode = 0xf2000f58
	mulReal     opcode = 0xf2000f59
	subReal     opcode = 0xf2000f5c
	divReal     opcode = 0xf2000f5e
	compareReal opcode = 0x66000f2e
	intToReal          = wide | 0xf2000f2a
	realToInt          = wide | 0xf2000f2c
	bitsToReal         = wide | 0x66000f6e
	realToBits         = wide | 0x66000f7e // to the operand
)

// These take an operand, and have a number in place of the register.
const (
	withByte     = wide | 0x83 // the number is that of the operation, from 0 for add to 7 for cmp
	withInt      = wide | 0x81
	storeInt     = wide | 0xc7
	shiftBy      = wide | 0xc1
	shiftByCount = wide | 0xd3
	unary        = wide | 0xf7

	withInt32 opcode = 0x81
	unary32   opcode = 0xf7
	unary8    opcode = 0xf6
	setIf     opcode = 0x0f90
	indirect  opcode = 0xff
)

// The numbers.
const (
	shiftLeft, shiftRight, shiftSigned           register = 4, 5, 7
	testBits, mulUnsigned, mulSigned, divideWide register = 0, 4, 5, 7
	callTo, jumpTo                               register = 2, 4
)

// A condition is the processor's code for one. Each even one is followed by its negation.
type condition uint8

const (
	overflow   condition = 0x0
	below      condition = 0x2
	zero       condition = 0x4
	notAbove   condition = 0x6
	sign       condition = 0x8
	unordered  condition = 0xa
	less       condition = 0xc
	notGreater condition = 0xe
)

func (c condition) not() condition { return c ^ 1 }

func fits8(k int64) bool  { return k == int64(int8(k)) }
func fits32(k int64) bool { return k == int64(int32(k)) }

func (a *Assembler) bytes(b ...byte) { a.text.Bytes = append(a.text.Bytes, b...) }

// op encodes an instruction, up to any constant that it ends with.
func (a *Assembler) op(op opcode, r register, o operand) {
	if prefix := byte(op >> 24); prefix != 0 {
		a.bytes(prefix)
	}
	if rex := byte(op>>16&1)<<3 | byte(r>>3<<2|o.index>>3<<1|o.base>>3); rex != 0 {
		a.bytes(0x40 | rex)
	}
	if escape := byte(op >> 8); escape != 0 {
		a.bytes(escape)
	}
	a.bytes(byte(op))
	modRM := byte(r & 7 << 3)
	switch o.kind {
	case direct:
		a.bytes(0xc0 | modRM | byte(o.base&7))
	case labelled:
		a.bytes(modRM | 5)
		a.distanceTo(o.label)
	default:
		a.address(modRM, o)
	}
}

func (a *Assembler) address(modRM byte, o operand) {
	// With no offset, the low bits of rbp would mean that there is no base.
	if !fits8(int64(o.offset)) {
		modRM |= 0x80
	} else if o.offset != 0 || o.base&7 == rbp {
		modRM |= 0x40
	}
	// The low bits of rsp announce another byte, in which they mean that there is no index.
	if o.kind == indexed {
		a.bytes(modRM|byte(rsp), o.scale<<6|byte(o.index&7<<3|o.base&7))
	} else if a.bytes(modRM | byte(o.base&7)); o.base&7 == rsp {
		a.bytes(byte(rsp<<3 | rsp))
	}
	if modRM&0x80 != 0 {
		a.text.Put32(uint32(o.offset))
	} else if modRM&0x40 != 0 {
		a.bytes(byte(o.offset))
	}
}

// distanceTo ends an instruction with the distance from there to a label.
func (a *Assembler) distanceTo(l emit.Label) { a.text.Refer(0, len(a.text.Bytes)+4, l, 0) }

// opConstant encodes add, or, and, sub, xor or cmp with a constant that fits 32 bits.
func (a *Assembler) opConstant(op opcode, o operand, k int64) {
	if number := register(op >> 3 & 7); fits8(k) {
		a.op(withByte, number, o)
		a.bytes(byte(k))
	} else {
		a.op(withInt, number, o)
		a.text.Put32(uint32(k))
	}
}

// set puts a constant in a register, and leaves the flags alone.
func (a *Assembler) set(r register, k int64) {
	switch {
	case uint64(k) <= math.MaxUint32:
		if r >= r8 {
			a.bytes(0x41)
		}
		a.bytes(0xb8 | byte(r&7))
		a.text.Put32(uint32(k))
	case fits32(k):
		a.op(storeInt, 0, reg(r))
		a.text.Put32(uint32(k))
	default:
		a.bytes(0x48|byte(r>>3), 0xb8|byte(r&7))
		a.text.Put64(uint64(k))
	}
}

// near returns the distance back to a label, if a jump of two bytes reaches it.
func (a *Assembler) near(l emit.Label) (distance byte, ok bool) {
	at := a.text.Position(l)
	d := at - len(a.text.Bytes) - 2
	return byte(d), at >= 0 && fits8(int64(d))
}

func (a *Assembler) jumpIf(c condition, to emit.Label) {
	if distance, ok := a.near(to); ok {
		a.bytes(0x70|byte(c), distance)
	} else {
		a.bytes(0x0f, 0x80|byte(c))
		a.distanceTo(to)
	}
}

// Jump implements emit.Assembler.
func (a *Assembler) Jump(to emit.Label) {
	if distance, ok := a.near(to); ok {
		a.bytes(0xeb, distance)
	} else {
		a.bytes(0xe9)
		a.distanceTo(to)
	}
}

func (a *Assembler) call(to emit.Label) {
	a.bytes(0xe8)
	a.distanceTo(to)
}

// pad adds instructions that do nothing, up to a multiple of so many bytes.
func (a *Assembler) pad(multiple int) {
	nothings := [...]string{
		"", "\x90", "\x66\x90", "\x0f\x1f\x00", "\x0f\x1f\x40\x00", "\x0f\x1f\x44\x00\x00", "\x66\x0f\x1f\x44\x00\x00",
		"\x0f\x1f\x80\x00\x00\x00\x00", "\x0f\x1f\x84\x00\x00\x00\x00\x00",
	}
	for len(a.text.Bytes)%multiple != 0 {
		a.text.Bytes = append(a.text.Bytes, nothings[min(multiple-len(a.text.Bytes)%multiple, len(nothings)-1)]...)
	}
}
