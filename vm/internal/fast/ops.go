package fast

// An Op is an opcode of the in-memory form. In the comments A, B, C and D are
// the contents of those slots, K is the constant, and → J is a jump.
type Op uint16

// The opcodes. Those ending in Ptr handle pointers: they fault in what they
// load, or pass what they store through the barrier.
const (
	Move  Op = iota // A = B
	Const           // A = K

	Load     // A = the word at offset C of the closure or cell B
	LoadPtr  //
	Store    // the cell B = A
	StorePtr //

	LoadVar    // A = the content of the cell at offset C of the running closure
	LoadVarPtr //
	StoreVar   // that cell = A

	GetField    // A = the word at offset C of B, if K is B's shape
	GetFieldPtr //
	SetField    // the word at offset C of B = A, if K is B's shape
	SetFieldPtr //
	Select      // if this has seen B's shape before, tells the next instruction its offset
	Is          // A = whether B matches class D, whose shape is K and whose family is C

	Index       // A = B( C ); K is the lower bound last seen
	IndexPtr    //
	SetIndex    // B( C ) = A
	SetIndexPtr //

	New         // A = an object with header K and the listed words
	New1        // A = an object with header K and the word B
	New2        // … B and C
	New3        // … B, C and D
	CheckBounds // raises unless a vector can have K elements from B
	NewVector   // A = a vector of shape K, from the bounds and the value in the slots from B on
	FillVector  // A = the vector that the bytecode describes

	Add         // A = B + C
	AddK        // A = B + K
	Sub         // A = B - C
	KSub        // A = K - B
	Mul         // A = B * C
	MulK        // A = B * K
	Div         // A = B div C
	DivK        // A = B div K, for K above 0
	Rem         // A = B rem C
	RemK        // A = B rem K, for K above 0
	DivPow2     // A = B div 2^K
	RemPow2     // A = B rem ( K + 1 ), which is a power of 2
	AddR        // A = B + C, and so on, for reals
	AddRK       //
	SubR        //
	KSubR       //
	MulR        //
	MulRK       //
	DivR        //
	DivRK       // for K other than 0
	XorK        // A = B xor K, which negates a bool or a real
	AndK        // A = B and K
	ShiftLeftK  // for K from 0 to 63
	ShiftRightK //
	Float       // A = the real nearest to B

	Eq           // A = B = C, for ints, bools and identities
	Less         // A = B < C
	LessEq       // A = B <= C
	EqR          // the same for reals
	LessR        //
	LessEqR      //
	EqString     // A = B = C
	OrderStrings // A is below, at or above 0 as B is before, equal to or after C
	Concat       // A = B ++ C
	Substring    // A = B( C | D )
	Character    // A = B( C | 1 )

	Jump         // → J
	IfEq         // if B = C → J, and so on
	IfNe         //
	IfLess       //
	IfLessEq     //
	IfEqK        // if B = K → J, and so on
	IfNeK        //
	IfLessK      //
	IfGreaterK   //
	IfEqR        // the same for reals, where a NaN fails every test
	IfNeR        //
	IfLessR      //
	IfNotLessR   //
	IfLessEqR    //
	IfNotLessEqR //
	IfIs         // if B matches, as for Is → J
	IfIsnt       //
	ForEnter     // B, and the two slots after it, are the counter, limit and step
	ForNext      //
	ForNextByOne //

	Call       // A = D( … ), with the callee's frame at offset B and its link at offset C of that; K and J cache its shape and code
	CallSelf   // the same for the running closure, whose code is at J
	Return     // returns B; C is the offset of the link
	ReturnVoid //
	Native     // A = native K of the first N of B, C and D
	WideNative // A = native K of the N slots from B on
	Raise      // raises B
	Abort      //

	// Shortcuts for Native that do a standard procedure's usual case in line.
	LookupInt
	LookupString
	EnterInt
	Length
	Lwb
	Upb
	Decode
	Code
	Letter
	Digit
	Sqrt
	Truncate
	Abs
	AbsR
	Min
	Max
	And
	Or
	Xor
	ShiftLeft
	ShiftRight

	// The same for lists and maps. J holds what Shortcut and HasPointers give.
	ListGet
	ListSet
	ListHas
	ListVisit // ListHas, and the test and the ListGet after it
	Append
	Pop
	Size
	SizeUpTo
	GetInt
	SetInt
	HasInt
	GetString
	SetString

	// Hot starts each procedure and loop, if there may be native code. It counts A down, and
	// stops the interpreter below 0. K is the address of the code, once there is any. J is the
	// distance to the last jump back to here, or 0.
	Hot

	Halt // ends a run

	// FirstSequence is the opcode of the first of the sequences.
	FirstSequence
)

// shortcut returns the opcode of a standard procedure that has one.
func shortcut(name, signature string) (Op, bool) {
	ints := signature == "proc( int -> int )" || signature == "proc( int,int -> int )"
	switch name {
	case "i.lookup":
		return LookupInt, true
	case "i.enter":
		return EnterInt, true
	case "s.lookup":
		return LookupString, true
	case "length":
		return Length, true
	case "lwb":
		return Lwb, true
	case "upb":
		return Upb, true
	case "decode":
		return Decode, true
	case "letter":
		return Letter, true
	case "digit":
		return Digit, true
	case "code":
		return Code, true
	case "sqrt":
		return Sqrt, true
	case "float":
		return Float, true
	case "truncate":
		return Truncate, true
	case "abs", "rabs":
		if ints {
			return Abs, true
		}
		return AbsR, true
	case "min":
		return Min, ints
	case "max":
		return Max, ints
	case "b.and":
		return And, true
	case "b.or":
		return Or, true
	case "b.xor":
		return Xor, true
	case "shift.l":
		return ShiftLeft, true
	case "shift.r":
		return ShiftRight, true
	}
	return 0, false
}
