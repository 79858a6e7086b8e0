// Package verify proves that bytecode cannot misuse a word: every operand is
// in range, every instruction finds the types that it needs, and each has one
// stack of types however it is reached. The interpreter relies on that, and
// checks only what depends on values.
package verify

import (
	"fmt"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
)

// MaxSlots is the most slots that one frame may have.
const MaxSlots = 1 << 24

// A Result is what the verifier learns about a procedure.
type Result struct {
	Stacks []*Stack // before each instruction; nil if it is unreachable
	Slots  int      // the greatest depth
	Params int
}

type verifier struct {
	proc   *bytecode.Proc
	result Result
	want   types.Type // the procedure's result

	pending []int  // instructions that are reached and not yet checked
	stack   *Stack // as the current instruction changes it
	problem string

	stacks     map[push]*Stack // the stacks that are not the first above another
	signatures map[types.Type]signature
	fieldTypes []types.Type
}

type push struct {
	onto *Stack
	t    types.Type
}

type signature struct {
	params []types.Type
	result types.Type
}

// Proc verifies a procedure, apart from the code of those inside it.
func Proc(p *bytecode.Proc, shared *Shared) (*Result, error) {
	v := &verifier{proc: p}
	if err := v.checkTables(shared); err != nil {
		return nil, fmt.Errorf("invalid code in %s: %w", describe(p), err)
	}
	v.result.Stacks = make([]*Stack, len(p.Code))
	v.stack = &Stack{}
	params, result := p.Type.Signature()
	for _, t := range params {
		v.push(t)
	}
	v.result.Params, v.want = len(params), result
	v.reach(0, v.stack)
	pc := 0
	for v.problem == "" && len(v.pending) > 0 {
		pc, v.pending = v.pending[len(v.pending)-1], v.pending[:len(v.pending)-1]
		v.stack = v.result.Stacks[pc]
		v.check(p.Code[pc])
		if p.Code[pc].Op.Continues() {
			v.reach(pc+1, v.stack)
		}
	}
	if v.problem != "" {
		return nil, fmt.Errorf("invalid code in %s, at instruction %d: %s", describe(p), pc, v.problem)
	}
	return &v.result, nil
}

func describe(p *bytecode.Proc) string {
	if p.Name == "" {
		return "an unnamed procedure"
	}
	return fmt.Sprintf("procedure %.60q", p.Name)
}

// fail records the first problem. Checking goes on to the end of the
// instruction, on a stack that is well formed if meaningless.
func (v *verifier) fail(format string, args ...any) {
	if v.problem == "" {
		v.problem = fmt.Sprintf(format, args...)
	}
}

// reach notes that control arrives at pc with the stack s.
func (v *verifier) reach(pc int, s *Stack) {
	switch {
	case pc >= len(v.proc.Code):
		v.fail("control runs off the end")
	case s.Depth > MaxSlots:
		v.fail("the frame has more than %d slots", MaxSlots)
	case v.result.Stacks[pc] == nil:
		v.result.Stacks[pc] = s
		v.result.Slots = max(v.result.Slots, s.Depth)
		v.pending = append(v.pending, pc)
	case v.result.Stacks[pc] != s:
		v.fail("instruction %d is reached with two different stacks", pc)
	}
}

// with returns s with a value of type t on top.
func (v *verifier) with(s *Stack, t types.Type) *Stack {
	if s.above == nil {
		s.above = s.with(t, value)
	}
	if s.above.Type == t {
		return s.above
	}
	top := v.stacks[push{s, t}]
	if top == nil {
		if v.stacks == nil {
			v.stacks = map[push]*Stack{}
		}
		top = s.with(t, value)
		v.stacks[push{s, t}] = top
	}
	return top
}

func (v *verifier) push(t types.Type) { v.stack = v.with(v.stack, t) }

// drop removes n slots of any role. The arguments always stay.
func (v *verifier) drop(n int64) {
	if n > int64(v.stack.Depth-v.result.Params) {
		v.fail("the stack is too shallow")
		return
	}
	v.stack = v.stack.Tail(v.stack.Depth - int(n))
}

// pop removes a value and returns its type.
func (v *verifier) pop() types.Type {
	t := v.valueAt(int64(v.stack.Depth - 1))
	v.drop(1)
	return t
}

// take removes a value of type t.
func (v *verifier) take(t types.Type) {
	if got := v.pop(); got != t {
		v.fail("found %s where %s is needed", got, t)
	}
}

// valueAt returns the type of the value in a slot.
func (v *verifier) valueAt(slot int64) types.Type {
	if slot < 0 || slot >= int64(v.stack.Depth) {
		v.fail("there is no slot %d", slot)
		return types.Int
	}
	s := v.stack.Tail(int(slot) + 1)
	if s.role != value {
		v.fail("slot %d does not hold a value", slot)
		return types.Int
	}
	return s.Type
}

func (v *verifier) signature(t types.Type) signature {
	s, known := v.signatures[t]
	if !known {
		if v.signatures == nil {
			v.signatures = map[types.Type]signature{}
		}
		s.params, s.result = t.Signature()
		v.signatures[t] = s
	}
	return s
}
