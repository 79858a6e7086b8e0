package fast

import (
	"sort"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/verify"
)

// A Unit is a verified procedure, with what its tables mean in one machine.
type Unit struct {
	Proc     *bytecode.Proc
	Verified *verify.Result
	Shapes   *object.Shapes
	Self     *object.Shape   // of its own closures
	Closures []*object.Shape // of those of Proc.Procs
	Classes  []*object.Shape
	Owners   []*object.Shape // of the first class of each of Proc.Fields
	Strings  []object.Word
	Standard []Standard
	// Hot, if it is above 0, has each procedure and loop start with a Hot that stops so often.
	Hot int32
	// Polls is for a profile: see IsPoll.
	Polls bool
	// Containers is set by Translate: the shapes of the vectors and cells that the code names.
	Containers []*object.Shape
}

// A Standard is a linked standard procedure.
type Standard struct {
	Closure object.Word
	Native  int // its number; -1 if it is written in the language
}

// A Translation is a procedure in the form that runs.
type Translation struct {
	Code     []Instr
	Sites    []Site   // one for each instruction
	Operands []Offset // to be placed straight after the code
	Starts   Starts
}

// Starts lists, in order, the first bytecode and each that is jumped to.
type Starts []start

type start struct{ pc, instruction int32 }

// Of returns the instruction at which a bytecode starts, or -1 if it is not listed.
func (s Starts) Of(pc int) int32 {
	if i := sort.Search(len(s), func(i int) bool { return int(s[i].pc) >= pc }); i < len(s) && int(s[i].pc) == pc {
		return s[i].instruction
	}
	return -1
}

type translator struct {
	*Unit
	Layout
	out  Translation
	fuse bool
	void bool // whether the procedure has no result

	isTarget []bool
	isLoop   []bool        // whether it is the target of a jump back
	pc       int           // the bytecode being translated
	last     int           // the last bytecode that it has absorbed
	stack    *verify.Stack // before pc
	pending  []pending
	jumps    []int                  // instructions whose J is still a bytecode's index
	lists    []int                  // instructions whose J is still an index into Operands
	unfilled map[int][]Instr        // nil unless it is wanted
	byOne    map[*verify.Stack]bool // loops whose step is the constant 1
}

// Translate translates a procedure. Without fuse, each bytecode becomes an
// instruction of its own, which is what the fused form is tested against. The
// code is written in room, if it fits.
func Translate(u *Unit, fuse bool, room []Instr) *Translation { return translate(u, fuse, room, nil) }

// Unfilled returns, for each call among a procedure's instructions, the moves
// that would fill the slots that are pending there. Only saving a run needs it.
func Unfilled(u *Unit, fuse bool) map[int][]Instr {
	unfilled := map[int][]Instr{}
	translate(u, fuse, nil, unfilled)
	return unfilled
}

func translate(u *Unit, fuse bool, room []Instr, unfilled map[int][]Instr) *Translation {
	code := u.Proc.Code
	u.Containers = nil
	t := &translator{Unit: u, Layout: Layout{u.Verified.Params}, fuse: fuse, unfilled: unfilled}
	t.isTarget, t.isLoop = make([]bool, len(code)), make([]bool, len(code))
	_, result := u.Proc.Type.Signature()
	t.void = result == types.Void
	t.out.Code, t.out.Sites = room[:0], make([]Site, 0, 1+len(code)/2) // as many as most code needs
	for pc, in := range code {
		if bytecode.Ops[in.Op].A == bytecode.TargetOperand {
			t.isTarget[in.A], t.isLoop[in.A] = true, t.isLoop[in.A] || int(in.A) <= pc
		}
	}
	for t.pc = 0; t.pc < len(code); t.pc = t.last + 1 {
		t.last = t.pc
		if t.stack = u.Verified.Stacks[t.pc]; t.stack == nil {
			continue
		}
		if u.Polls {
			t.poll()
		}
		if t.isTarget[t.pc] {
			// Every path must bring the same frame, with nothing pending.
			if len(t.pending) > 0 && !t.returnsFrom(t.pc) {
				t.fillBelow(0)
			}
			t.pending = t.pending[:0]
		}
		if t.pc == 0 || t.isTarget[t.pc] {
			t.out.Starts = grow.Append(t.out.Starts, start{int32(t.pc), int32(len(t.out.Code))})
		}
		if u.Hot > 0 && (t.pc == 0 || t.isLoop[t.pc]) {
			t.emit(Instr{Op: Hot, A: Offset(u.Hot - 1)})
		}
		t.fillBelow(window)
		t.translate(code[t.pc])
		if !fuse && len(t.pending) > 0 {
			// Only a pending standard procedure can be called as a native.
			t.stack = u.Verified.Stacks[t.last+1]
			t.fill(func(p pending) bool { return p.kind != standard })
		}
	}
	for _, i := range t.jumps {
		jump := &t.out.Code[i]
		if jump.J = (t.out.Starts.Of(int(jump.J)) - int32(i)) * InstrSize; jump.J < 0 && jump.Target().Op == Hot {
			jump.Target().J = -jump.J
		}
	}
	for _, i := range t.lists {
		t.out.Code[i].J = int32(len(t.out.Code)-i)*InstrSize + 4*t.out.Code[i].J
	}
	if fuse {
		joinVisits(t.out.Code)
		joinSequences(t.out.Code)
	}
	return &t.out
}

func (t *translator) translate(in bytecode.Instr) {
	switch in.Op {
	case bytecode.Int, bytecode.Real, bytecode.Bool:
		t.push(operand{kind: constant, k: object.Word(in.A)})
	case bytecode.String:
		t.push(operand{kind: constant, k: t.Strings[in.A]})
	case bytecode.Nil:
		t.push(operand{kind: constant})
	case bytecode.Standard:
		t.push(operand{kind: standard, k: t.Standard[in.A].Closure, index: int(in.A)})
	case bytecode.Local:
		t.push(t.operandAt(int(in.A)))
	case bytecode.Capture:
		t.push(operand{kind: captured, index: t.Self.Places[in.A]})
	case bytecode.Self:
		t.push(operand{kind: inSlot, slot: ClosureSlot})
	case bytecode.SetLocal:
		t.setLocal(int(in.A))
	case bytecode.Drop:
		t.pop(int(in.A))
	case bytecode.Retract:
		t.retract(int(in.A))

	case bytecode.NewCell, bytecode.Closure, bytecode.New, bytecode.ListVector, bytecode.FillVector:
		t.allocate(in)
	case bytecode.GetCell, bytecode.SetCell, bytecode.GetField, bytecode.ClaimField, bytecode.SetField, bytecode.Index, bytecode.SetIndex:
		t.access(in)

	case bytecode.CompareInt, bytecode.CompareReal, bytecode.CompareString, bytecode.Same, bytecode.Is:
		t.compare(in)
	case bytecode.Call, bytecode.Return, bytecode.Jump, bytecode.JumpIf, bytecode.JumpUnless,
		bytecode.ForEnter, bytecode.ForNext, bytecode.Try, bytecode.Raise, bytecode.Abort:
		t.control(in)
	default:
		t.compute(in.Op)
	}
}

// emit appends an instruction, with the frame as it is now for its site.
func (t *translator) emit(in Instr) {
	site := Site{Stack: t.stack, PC: int32(t.pc)}
	for _, p := range t.pending {
		site.Pending |= 1 << (t.stack.Depth - 1 - p.at)
	}
	if in.plain == 0 {
		in.plain = uint8(in.Op)
	}
	if t.unfilled != nil && in.IsCall() {
		for _, p := range t.pending {
			t.unfilled[len(t.out.Code)] = append(t.unfilled[len(t.out.Code)], t.move(t.Slot(p.at), p.operand))
		}
	}
	if in.Op == CallSelf {
		in.J = -int32(len(t.out.Code)) * InstrSize
	}
	t.out.Code = append(t.out.Code, in)
	t.out.Sites = grow.Append(t.out.Sites, site)
}

// emitJump emits a jump to a bytecode. It pops n operands, and fills the rest.
func (t *translator) emitJump(in Instr, n int, target int64) {
	t.fillBelow(n)
	in.J = int32(target)
	t.jumps = grow.Append(t.jumps, len(t.out.Code))
	t.emit(in)
	t.pop(n)
}

// list gives in a list of operands. The next instruction emitted must be in.
func (t *translator) list(in *Instr, operands []Offset) {
	in.J = int32(len(t.out.Operands))
	t.out.Operands = append(t.out.Operands, operands...)
	t.lists = grow.Append(t.lists, len(t.out.Code))
}

// peek returns the next bytecode if the current one may absorb it.
func (t *translator) peek() (next bytecode.Instr, ok bool) {
	if pc := t.last + 1; t.fuse && pc < len(t.Proc.Code) && !t.isTarget[pc] {
		return t.Proc.Code[pc], true
	}
	return next, false
}

// destination returns where the result of an instruction that pops n operands
// should go. It absorbs the bytecodes that would only move the result there.
func (t *translator) destination(n int) (slot Offset, popped int) {
	at := t.stack.Depth - n
	for next, ok := t.peek(); ok; next, ok = t.peek() {
		if next.Op == bytecode.Retract {
			t.last++
			at -= int(next.A)
			continue
		}
		if next.Op == bytecode.SetLocal {
			t.last++
			t.prepareToAssign(int(next.A), t.stack.Depth-at)
			return t.Slot(int(next.A)), t.stack.Depth - at
		}
		break
	}
	return t.Slot(at), t.stack.Depth - at
}

// produce emits an instruction that pops n operands and pushes its A.
func (t *translator) produce(in Instr, n int) {
	in.A, n = t.destination(n)
	t.consume(in, n)
}

// consume emits an instruction that pops n operands.
func (t *translator) consume(in Instr, n int) {
	t.emit(in)
	t.pop(n)
}
