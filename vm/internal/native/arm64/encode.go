package arm64

import (
	"errors"
	"math/bits"

	"github.com/pvm/pvm/vm/internal/native/emit"
)

// A register is the number of a general register, or of one for reals.
type register uint32

const (
	link register = 30
	zero register = 31
)

// An opcode is an instruction with its operands left as zeros.
type opcode uint32

// These take a destination and two sources. Those that need only one ignore the second.
const (
	add             opcode = 0x8b000000
	sub             opcode = 0xcb000000
	and             opcode = 0x8a000000
	or              opcode = 0xaa000000
	xor             opcode = 0xca000000
	multiply        opcode = 0x9b007c00
	mulHigh         opcode = 0x9b407c00
	mulHighUnsigned opcode = 0x9bc07c00
	divide          opcode = 0x9ac00c00
	mulSubtract     opcode = 0x9b008000 // from the register at bit 10
	shiftLeft       opcode = 0x9ac02000
	shiftRight      opcode = 0x9ac02400
	shiftSigned     opcode = 0x9ac02800
	choose          opcode = 0x9a800000 // by the condition at bit 12
	chooseOrOne     opcode = 0x9a800400 // the same, with one added to the second

	addReal     opcode = 0x1e602800
	subReal     opcode = 0x1e603800
	mulReal     opcode = 0x1e600800
	divReal     opcode = 0x1e601800
	compareReal opcode = 0x1e602000
	copyReal    opcode = 0x1e604000
	absReal     opcode = 0x1e60c000
	negReal     opcode = 0x1e614000
	sqrtReal    opcode = 0x1e61c000
	intToReal   opcode = 0x9e620000
	realToInt   opcode = 0x9e780000
	bitsToReal  opcode = 0x9e670000
	realToBits  opcode = 0x9e660000

	jumpTo   opcode = 0xd61f0000 // the first source
	callTo   opcode = 0xd63f0000
	returnTo opcode = 0xd65f0000

	setFlags   opcode = 1 << 29     // for add and sub
	testBits          = and | 3<<29 // sets the flags
	secondSign opcode = 2<<22 | 63<<10
)

// These take a register and an address.
const (
	load8      opcode = 0x38400000
	load32     opcode = 0xb8400000
	loadSigned opcode = 0xb8800000 // 32 bits
	load       opcode = 0xf8400000
	store32    opcode = 0xb8000000
	store      opcode = 0xf8000000
	loadReal   opcode = 0xfc400000
	storeReal  opcode = 0xfc000000
)

// A condition is the processor's code for one. Each even one is followed by its negation.
type condition uint32

const (
	equal condition = 2 * iota
	notBelow
	negative
	overflow
	above
	notLess
	greater
)

func (c condition) not() condition { return c ^ 1 }

func (a *Assembler) op(op opcode, to, x, y register) {
	a.text.Put32(uint32(op) | uint32(y<<16|x<<5|to))
}

func isShort(k int64) bool { return -1<<12 < k && k < 1<<12 }

// opConstant encodes add or sub, perhaps with setFlags, and a constant. It may use the third scratch.
func (a *Assembler) opConstant(op opcode, to, x register, k int64) {
	if !isShort(k) {
		a.set(third, k)
		a.op(op, to, x, third)
		return
	} else if k < 0 {
		op, k = op^add^sub, -k
	}
	const withRegister, withConstant = 0x0b000000, 0x11000000
	a.op(op^withRegister^withConstant|opcode(k)<<10, to, x, 0)
}

// shiftBy encodes a shift by a constant, which is a move of a field of bits.
func (a *Assembler) shiftBy(op opcode, to, x register, n int64) {
	const unsignedField, signedField = 0xd3400000, 0x93400000
	switch n := opcode(n & 63); op {
	case shiftLeft:
		a.op(unsignedField|-n&63<<16|(63-n)<<10, to, x, 0)
	case shiftRight:
		a.op(unsignedField|n<<16|63<<10, to, x, 0)
	default:
		a.op(signedField|n<<16|63<<10, to, x, 0)
	}
}

// logical encodes and, or, xor or testBits with a constant, if that is one run of ones.
func (a *Assembler) logical(op opcode, to, x register, k int64) bool {
	low, ones := bits.TrailingZeros64(uint64(k)), bits.OnesCount64(uint64(k))
	if ones == 0 || ones == 64 || uint64(k)>>low != 1<<ones-1 {
		return false
	}
	const withRegister, withConstant = 0x0a000000, 0x12400000
	a.op(op^withRegister^withConstant|opcode(-low&63)<<16|opcode(ones-1)<<10, to, x, 0)
	return true
}

// set puts a constant in a register, 16 bits at a time.
func (a *Assembler) set(r register, k int64) {
	const withOnes, withZeros, keeping = 0x92800000, 0xd2800000, 0xf2800000
	rest, first := uint16(k>>63), true
	for part := range 4 {
		op, piece := opcode(keeping), uint16(k>>(16*part))
		switch {
		case piece == rest && (part > 0 || k != k>>63):
			continue
		case first && rest == 0:
			op = withZeros
		case first:
			op, piece = withOnes, ^piece
		}
		a.op(op|opcode(part)<<21|opcode(piece)<<5, r, 0, 0)
		first = false
	}
}

func (op opcode) scale() int64 { return int64(op >> 30) }

// access loads or stores at base + offset. It may use the third scratch.
func (a *Assembler) access(op opcode, r, base register, offset int64) {
	const scaled, byRegister = 0x01000000, 0x00206800
	switch units := offset >> op.scale(); {
	case units<<op.scale() == offset && 0 <= units && units < 1<<12:
		a.op(op|scaled|opcode(units)<<10, r, base, 0)
	case -1<<8 <= offset && offset < 1<<8:
		a.op(op|opcode(offset&0x1ff)<<12, r, base, 0)
	default:
		a.set(third, offset)
		a.op(op|byRegister, r, base, third)
	}
}

// accessIndexed loads or stores at base, plus index times the size of what is there.
func (a *Assembler) accessIndexed(op opcode, r, base, index register) {
	const byScaledRegister = 0x00207800
	a.op(op|byScaledRegister, r, base, index)
}

// push and pop keep the return address on the stack of those.
func (a *Assembler) push() { a.op(store|0xc00|(-8&0x1ff)<<12, link, returns, 0) }
func (a *Assembler) pop()  { a.op(load|0x400|8<<12, link, returns, 0) }

// The forms in which instructions refer to labels.
const (
	far   = iota // 26 bits of instructions
	near         // 19 bits of instructions, from bit 5
	bytes        // the whole word
)

func (a *Assembler) refer(op opcode, to emit.Label, form uint8) {
	a.text.Refer(uint32(op), len(a.text.Bytes), to, form)
}

// Jump implements emit.Assembler.
func (a *Assembler) Jump(to emit.Label) { a.refer(0x14000000, to, far) }

func (a *Assembler) call(to emit.Label)                  { a.refer(0x94000000, to, far) }
func (a *Assembler) jumpIf(c condition, to emit.Label)   { a.refer(0x54000000|opcode(c), to, near) }
func (a *Assembler) addressOf(r register, to emit.Label) { a.refer(0x10000000|opcode(r), to, near) }

func (a *Assembler) resolve() error {
	if len(a.text.Bytes) >= 1<<20 {
		return errors.New("the code is too long for its branches")
	}
	for _, u := range a.text.Uses {
		distance := uint32(a.text.Position(u.To) - u.From)
		a.text.Fill(u, [...]uint32{far: distance >> 2 & (1<<26 - 1), near: distance >> 2 & (1<<19 - 1) << 5, bytes: distance}[u.Form])
	}
	return nil
}
