package fast

import "github.com/pvm/pvm/internal/code/bytecode"

// The machine looks up only at jumps and calls. So that a profile can tell lines apart, each run of
// work on one line may be followed by a poll, which is a jump to the next instruction. Nothing
// else leads to a poll, so the work is that of the instruction before it.

// IsPoll reports whether the instruction is one.
func (in *Instr) IsPoll() bool { return in.Plain() == Jump && in.N == 1 }

// poll emits one if the next bytecode ends a run of work.
func (t *translator) poll() {
	last := len(t.out.Code) - 1
	if last < 0 || t.out.Code[last].Plain() >= Jump && !t.out.Code[last].IsCall() {
		return
	}
	worked, _ := t.Proc.PlaceOf(int(t.out.Sites[last].PC))
	if line := t.Proc.Code[t.pc].Pos.Line; t.isTarget[t.pc] || line != 0 && line != worked.Line || t.mayLeave() {
		t.emit(Instr{Op: Jump, N: 1, J: InstrSize})
	}
}

// mayLeave reports whether the next bytecode may become a jump, a call or a return.
func (t *translator) mayLeave() bool {
	switch t.Proc.Code[t.pc].Op {
	case bytecode.Call, bytecode.Return, bytecode.Jump, bytecode.JumpIf, bytecode.JumpUnless, bytecode.ForEnter, bytecode.ForNext,
		bytecode.CompareInt, bytecode.CompareReal, bytecode.CompareString, bytecode.Same, bytecode.Is:
		return true
	}
	return false
}
