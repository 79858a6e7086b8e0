package bytecode

// An Op is an opcode. The numbers are part of the file format: add new ones
// at the end.
type Op uint8

// The opcodes. Ops describes them.
const (
	Int Op = iota
	Real
	Bool
	String
	Nil
	Standard
	Local
	SetLocal
	Capture
	Self
	Drop
	Retract
	NewCell
	GetCell
	SetCell
	Closure
	Call
	Return
	AddInt
	SubInt
	MulInt
	DivInt
	RemInt
	NegInt
	AddReal
	SubReal
	MulReal
	DivReal
	NegReal
	Float
	Not
	CompareInt
	CompareReal
	CompareString
	Same
	Concat
	Substring
	ListVector
	FillVector
	Index
	SetIndex
	New
	GetField
	SetField
	Is
	Jump
	JumpIf
	JumpUnless
	ForEnter
	ForNext
	Try
	Raise
	Abort
	ClaimField
)

// An Operand says what an instruction's A or B means.
type Operand uint8

// The kinds of operand.
const (
	NoOperand       Operand = iota
	IntOperand              // the value itself
	RealOperand             // the IEEE bits of the value
	BoolOperand             // 0 or 1
	CountOperand            // how many
	SlotOperand             // a slot of the frame
	TargetOperand           // an index into Proc.Code
	RelationOperand         // a Relation
	CaptureOperand          // an index into Proc.Captures
	StringOperand           // an index into Proc.Strings
	TypeOperand             // an index into Proc.Types
	ClassOperand            // an index into Proc.Classes
	FieldOperand            // an index into Proc.Fields
	StandardOperand         // an index into Proc.Standards
	ProcOperand             // an index into Proc.Procs
)

// A Relation is the operand of a comparison.
type Relation uint8

// The relations.
const (
	Equal Relation = iota
	NotEqual
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
)

// OpInfo describes an opcode to the verifier, the encoder, the disassembler
// and the manual.
type OpInfo struct {
	Name string
	A, B Operand
	// Stack pictures the top of the stack before and after. Where it holds
	// nothing but type names, it is the verifier's whole rule for the opcode.
	Stack string
	Doc   string
}

// Ops is the table of opcodes, indexed by Op.
var Ops = [...]OpInfo{
	Int:      {Name: "Int", A: IntOperand, Stack: "→ int", Doc: "pushes an int"},
	Real:     {Name: "Real", A: RealOperand, Stack: "→ real", Doc: "pushes a real"},
	Bool:     {Name: "Bool", A: BoolOperand, Stack: "→ bool", Doc: "pushes a bool"},
	String:   {Name: "String", A: StringOperand, Stack: "→ string", Doc: "pushes a string"},
	Nil:      {Name: "Nil", A: TypeOperand, Stack: "→ x", Doc: "pushes nil, nullfile or nullproc, by the type"},
	Standard: {Name: "Standard", A: StandardOperand, Stack: "→ f", Doc: "pushes a standard procedure"},

	Local:    {Name: "Local", A: SlotOperand, Stack: "→ x", Doc: "pushes a copy of a slot"},
	SetLocal: {Name: "SetLocal", A: SlotOperand, Stack: "x →", Doc: "assigns a slot of x's type"},
	Capture:  {Name: "Capture", A: CaptureOperand, Stack: "→ x", Doc: "pushes a value or cell of the running closure"},
	Self:     {Name: "Self", Stack: "→ f", Doc: "pushes the running closure"},
	Drop:     {Name: "Drop", A: CountOperand, Stack: "x… →", Doc: "drops slots"},
	Retract:  {Name: "Retract", A: CountOperand, Stack: "x… y → y", Doc: "drops slots from under the top one"},

	NewCell: {Name: "NewCell", Stack: "x → cell", Doc: "makes the cell of a captured variable"},
	GetCell: {Name: "GetCell", Stack: "cell → x", Doc: "reads a cell"},
	SetCell: {Name: "SetCell", Stack: "cell x →", Doc: "assigns a cell"},

	Closure: {Name: "Closure", A: ProcOperand, Stack: "captures… → f", Doc: "makes a closure"},
	Call:    {Name: "Call", A: CountOperand, Stack: "f arguments… → [result]", Doc: "calls f; raises on nullproc"},
	Return:  {Name: "Return", Stack: "[result] →", Doc: "leaves the procedure, dropping its whole frame"},

	AddInt: {Name: "AddInt", Stack: "int int → int", Doc: "adds; raises on overflow"},
	SubInt: {Name: "SubInt", Stack: "int int → int", Doc: "subtracts; raises on overflow"},
	MulInt: {Name: "MulInt", Stack: "int int → int", Doc: "multiplies; raises on overflow"},
	DivInt: {Name: "DivInt", Stack: "int int → int", Doc: "divides toward zero; raises on zero and overflow"},
	RemInt: {Name: "RemInt", Stack: "int int → int", Doc: "gives the remainder, with the dividend's sign; raises on zero"},
	NegInt: {Name: "NegInt", Stack: "int → int", Doc: "negates; raises on overflow"},

	AddReal: {Name: "AddReal", Stack: "real real → real", Doc: "adds"},
	SubReal: {Name: "SubReal", Stack: "real real → real", Doc: "subtracts"},
	MulReal: {Name: "MulReal", Stack: "real real → real", Doc: "multiplies"},
	DivReal: {Name: "DivReal", Stack: "real real → real", Doc: "divides; raises on zero"},
	NegReal: {Name: "NegReal", Stack: "real → real", Doc: "negates"},
	Float:   {Name: "Float", Stack: "int → real", Doc: "converts"},

	Not:           {Name: "Not", Stack: "bool → bool", Doc: "negates"},
	CompareInt:    {Name: "CompareInt", A: RelationOperand, Stack: "int int → bool", Doc: "compares"},
	CompareReal:   {Name: "CompareReal", A: RelationOperand, Stack: "real real → bool", Doc: "compares"},
	CompareString: {Name: "CompareString", A: RelationOperand, Stack: "string string → bool", Doc: "compares, byte by byte"},
	Same:          {Name: "Same", Stack: "x y → bool", Doc: "tests two bools or pixels for equality, or two objects other than strings for identity"},

	Concat:    {Name: "Concat", Stack: "string string → string", Doc: "joins"},
	Substring: {Name: "Substring", Stack: "string int int → string", Doc: "cuts by start and length; raises out of bounds"},

	ListVector: {Name: "ListVector", A: TypeOperand, B: CountOperand, Stack: "lwb elements… → v", Doc: "makes a vector of the type from its elements"},
	FillVector: {Name: "FillVector", A: TypeOperand, B: CountOperand, Stack: "(lwb upb)… x → v", Doc: "makes a vector of the type with so many dimensions, filled with x"},
	Index:      {Name: "Index", Stack: "v i → x", Doc: "reads an element of a vector, a list or a map; raises if there is none"},
	SetIndex:   {Name: "SetIndex", Stack: "v i x →", Doc: "assigns an element, or adds a key to a map; raises out of bounds"},

	New:      {Name: "New", A: ClassOperand, Stack: "fields… → p", Doc: "makes a structure"},
	GetField: {Name: "GetField", A: FieldOperand, Stack: "p → x", Doc: "reads a field; raises on nil and on a class that does not match"},
	SetField: {Name: "SetField", A: FieldOperand, Stack: "p x →", Doc: "assigns a field; raises on nil and on a class that does not match"},
	Is:       {Name: "Is", A: ClassOperand, Stack: "pntr → bool", Doc: "tests whether the class matches; false for nil"},

	Jump:       {Name: "Jump", A: TargetOperand, Stack: "→", Doc: "jumps"},
	JumpIf:     {Name: "JumpIf", A: TargetOperand, Stack: "bool →", Doc: "jumps on true"},
	JumpUnless: {Name: "JumpUnless", A: TargetOperand, Stack: "bool →", Doc: "jumps on false"},
	ForEnter:   {Name: "ForEnter", A: TargetOperand, Stack: "i limit step → i limit step", Doc: "starts a counted loop, and jumps if i is past the limit; raises on a zero step. Only ForNext may read the limit and the step"},
	ForNext:    {Name: "ForNext", A: TargetOperand, Stack: "i limit step → i limit step", Doc: "adds the step to i and jumps, unless that would pass the limit"},

	Try:   {Name: "Try", A: TargetOperand, Stack: "→ guard", Doc: "pushes a guard. Until it is dropped, a raise cuts the stack back to it, puts the raised pntr in its place and jumps"},
	Raise: {Name: "Raise", Stack: "pntr →", Doc: "raises"},
	Abort: {Name: "Abort", Stack: "→", Doc: "ends the program"},

	ClaimField: {Name: "ClaimField", A: FieldOperand, Stack: "p → x", Doc: "is GetField, but an object that lacks the field first gains it, as by an assignment of the default"},
}

// String returns the opcode's name.
func (op Op) String() string { return Ops[op].Name }

// Continues reports whether control can pass from op to the next instruction.
func (op Op) Continues() bool {
	return op != Jump && op != Return && op != Raise && op != Abort
}
