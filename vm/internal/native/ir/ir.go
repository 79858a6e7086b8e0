// Package ir is the intermediate form that both back ends take: blocks of values, each
// assigned once, that do about what one instruction of a processor does.
//
// It knows of frames and memory, and nothing of the language. Whatever it cannot do, it
// leaves by an Exit, which says how to fill the frames for the interpreter.
//
// Invariant: no value but a constant is used across a Call or an Ask. So those may
// collect, and neither has registers to save.
package ir

// An Op says what a value computes. In the comments x, y, a and b are its arguments.
type Op uint8

// The operations.
const (
	Const Op = iota // K. It is in no block.
	Frame           // the frame pointer with which the code was entered. It is in no block.
	Phi             // the argument for the edge by which the block was entered

	Load  // the Size bytes, unsigned, at x + K, or at x + K + y*Size
	Store // the Size bytes, 4 or 8, at y + K, or at y + K + a*Size, become x

	// These three wrap around, unless they have an Exit to take on overflow.
	Add
	Sub
	Mul

	And
	Or
	Xor
	ShiftLeft       // by 0 to 63
	ShiftRight      // fills with zeros
	ShiftSigned     // fills with the sign
	MulHigh         // the upper word of the product
	MulHighUnsigned //
	Div             // for y above 0
	Rem             //

	AddReal
	SubReal
	MulReal
	DivReal
	NegReal
	AbsReal
	Sqrt
	Float    // the real nearest to the int x
	Truncate // the int part of the real x, which must fit
	Cast     // the bits of x, in the other kind of register
	Alias    // x

	Set    // 1 if Cond holds, and otherwise 0
	Select // a if Cond, which is of ints, holds, and otherwise b
	Guard  // takes the Exit unless Cond holds
	Spend  // takes K from the fuel, and the Exit if there was not so much

	Call     // the result of the code at x, whose frame is Offset above this one
	CallSelf // the same for this code
	Ask      // has Go carry out the instruction at K, whose frame is Offset above this one

	// The last value of each block is one of these.
	Jump
	Branch // by the first edge if Cond holds, and otherwise by the second
	Switch // by the edge that the block's Table has at x
	Return // with x, if there is one
	Leave  // by the Exit
)

// A Cond is a test of x and y. Each even one is followed by its negation.
type Cond uint8

// The conditions.
const (
	Equal Cond = iota
	NotEqual
	Less
	NotLess
	Greater
	NotGreater
	Below // as unsigned numbers
	NotBelow
	Above
	NotAbove

	EqualReal // a NaN fails these three, and so passes their negations
	NotEqualReal
	LessReal
	NotLessReal
	AtMostReal
	NotAtMostReal

	Tagged // the four bytes at x + K are the constant y
	NotTagged
	Unmarked // the four bytes at x have none of the bits of the constant y
	Marked
)

// Not returns the negation of c.
func (c Cond) Not() Cond { return c ^ 1 }

// OfInts reports whether c compares two ints.
func (c Cond) OfInts() bool { return c < EqualReal }

// OfMemory reports whether c looks at what x points to.
func (c Cond) OfMemory() bool { return c >= Tagged }

// A Value is an operation and its result, if it has one.
type Value struct {
	Op   Op
	Real bool // whether the result belongs in a register for reals
	Cond Cond
	Size uint8
	ID   int32
	Args []*Value
	K    int64
	// Offset is in bytes.
	Offset int32
	Exit   *Exit
	Block  *Block

	// Place is where the result is kept, and is Nowhere if nothing uses it. If there is a Copy
	// it is made at once, and exits use that, since the Place is given up before them.
	Place, Copy Place
}

// HasEffect reports whether the value is needed even if nothing uses its result.
func (v *Value) HasEffect() bool { return v.Op == Store || v.Op >= Guard || v.Exit != nil }

// AtExit returns where an exit finds the value.
func (v *Value) AtExit() Place {
	if v.Copy.Kind != Nowhere {
		return v.Copy
	}
	return v.Place
}

// A Block is a run of values that is entered only at its start.
type Block struct {
	ID     int // its index in the Func
	Phis   []*Value
	Values []*Value
	End    *Value
	Preds  []*Block // in the order of the arguments of the Phis
	Edges  []Edge
	Table  []int // of a Switch: indexes into Edges

	Dominator *Block // the nearest block that every way here passes
	Depth     int    // how many loops it is in
	Header    bool   // whether it starts a loop
	Cold      bool   // whether it is expected to run seldom
}

// An Edge leads to a block, among whose Preds it has an index.
type Edge struct {
	To    *Block
	Index int
}

// A Func is what is compiled at one time. Each block comes after its Dominator, and those of
// a loop come together.
type Func struct {
	Blocks []*Block
	Values int // more than any ID
	// Extent is the offset above which the frames are unused. Spilled values go there.
	Extent int32
}

// SpillRoom is how many bytes above its Extent a Func may use.
const SpillRoom = 2048
