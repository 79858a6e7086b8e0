package verify

import (
	"slices"
	"strings"
	"sync"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
)

// A rule is a stack picture from the opcode table that holds only type names.
type rule struct{ takes, gives []types.Type }

var rules = sync.OnceValue(func() []*rule {
	all := make([]*rule, len(bytecode.Ops))
	parse := func(picture string) (list []types.Type, ok bool) {
		for word := range strings.FieldsSeq(picture) {
			t := types.Type(word)
			if t != types.Int && t != types.Real && t != types.Bool && t != types.String && t != types.Pntr {
				return nil, false
			}
			list = append(list, t)
		}
		return list, true
	}
	for op, info := range bytecode.Ops {
		before, after, _ := strings.Cut(info.Stack, "→")
		takes, plainBefore := parse(before)
		gives, plainAfter := parse(after)
		if plainBefore && plainAfter {
			all[op] = &rule{takes, gives}
		}
	}
	return all
})

// check applies an instruction to v.stack, and reaches its jump's target.
func (v *verifier) check(in bytecode.Instr) {
	if r := rules()[in.Op]; r != nil {
		v.takeAll(r.takes)
		for _, t := range r.gives {
			v.push(t)
		}
	} else {
		v.checkGeneric(in)
	}
	if bytecode.Ops[in.Op].A == bytecode.TargetOperand && in.Op != bytecode.Try {
		v.reach(int(in.A), v.stack)
	}
}

func (v *verifier) takeAll(list []types.Type) {
	for _, t := range slices.Backward(list) {
		v.take(t)
	}
}

// checkGeneric has the rules of the opcodes that serve many types.
func (v *verifier) checkGeneric(in bytecode.Instr) {
	p := v.proc
	switch in.Op {
	case bytecode.Nil:
		v.push(v.require(p.Types[in.A], types.Type.HasNil, "a type with a nil"))
	case bytecode.Standard:
		v.push(p.Standards[in.A].Type)
	case bytecode.Local:
		v.push(v.valueAt(in.A))
	case bytecode.SetLocal:
		if t := v.pop(); v.valueAt(in.A) != t {
			v.fail("slot %d does not hold a %s", in.A, t)
		}
	case bytecode.Capture:
		v.push(p.Captures[in.A].Type)
	case bytecode.Self:
		v.push(p.Type)
	case bytecode.Drop:
		v.drop(in.A)
	case bytecode.Retract:
		t := v.pop()
		v.drop(in.A)
		v.push(t)

	case bytecode.NewCell:
		v.push(types.CellOf(v.require(v.pop(), func(t types.Type) bool { return !t.IsCell() }, "a value")))
	case bytecode.GetCell:
		v.push(v.require(v.pop(), types.Type.IsCell, "a cell").Elem())
	case bytecode.SetCell:
		v.take(types.CellOf(v.pop()))

	case bytecode.Closure:
		for _, c := range slices.Backward(p.Procs[in.A].Captures) {
			v.take(c.Type)
		}
		v.push(p.Procs[in.A].Type)
	case bytecode.Call:
		v.checkCall(in.A)
	case bytecode.Return:
		if v.want != types.Void {
			v.take(v.want)
		}

	case bytecode.Same:
		v.take(v.require(v.pop(), hasIdentity, "a bool, a pixel or an object"))
		v.push(types.Bool)

	case bytecode.ListVector, bytecode.FillVector:
		v.checkNewVector(in)
	case bytecode.Index:
		v.push(v.takeSubscripted().Elem())
	case bytecode.SetIndex:
		if t, whole := v.pop(), v.takeSubscripted(); whole.Elem() != t || whole.HasConstElems() {
			v.fail("an element of %s cannot be assigned a value of type %s", whole, t)
		}

	case bytecode.New:
		for _, f := range slices.Backward(p.Classes[in.A].Class.Fields) {
			v.take(f.Type)
		}
		v.push(types.Pntr)
	case bytecode.GetField, bytecode.ClaimField:
		v.take(types.Pntr)
		v.push(v.fieldTypes[in.A])
	case bytecode.SetField:
		v.take(v.fieldTypes[in.A])
		v.take(types.Pntr)

	case bytecode.ForEnter:
		v.takeAll([]types.Type{types.Int, types.Int, types.Int})
		v.stack = v.with(v.stack, types.Int).with(types.Void, loopLimit).with(types.Void, loopStep)
	case bytecode.ForNext:
		if v.stack.role != loopStep {
			v.fail("there is no loop to continue")
		}
	case bytecode.Try:
		v.reach(int(in.A), v.with(v.stack, types.Pntr))
		v.stack = v.stack.with(types.Void, guard)
		v.stack.Handler = int(in.A)
	default:
		v.fail("%s has no rule", in.Op)
	}
}

// takeSubscripted removes a subscript and what it applies to, and returns the type of that.
func (v *verifier) takeSubscripted() types.Type {
	key := v.pop()
	whole := v.require(v.pop(), func(t types.Type) bool { return t.IsVector() || t.IsCollection() }, "a vector, a list or a map")
	if whole.Key() != key {
		v.fail("found %s where %s is needed", key, whole.Key())
	}
	return whole
}

func hasIdentity(t types.Type) bool {
	return t == types.Bool || t == types.Pixel || t.IsPointer() && t != types.String
}

// require returns t, and fails unless it passes the test.
func (v *verifier) require(t types.Type, test func(types.Type) bool, what string) types.Type {
	if !test(t) {
		v.fail("found %s where %s is needed", t, what)
	}
	return t
}

func (v *verifier) checkCall(arguments int64) {
	callee := v.require(v.valueAt(int64(v.stack.Depth)-1-arguments), types.Type.IsProc, "a procedure")
	if v.problem != "" {
		return
	}
	s := v.signature(callee)
	if int64(len(s.params)) != arguments {
		v.fail("a %s is called with %d arguments", callee, arguments)
	}
	v.takeAll(s.params)
	v.pop()
	if s.result != types.Void {
		v.push(s.result)
	}
}

func (v *verifier) checkNewVector(in bytecode.Instr) {
	t := v.proc.Types[in.A]
	dimensions, elements, bounds := 1, int(in.B), 1
	if in.Op == bytecode.FillVector {
		dimensions, elements, bounds = max(int(in.B), 1), 1, 2*int(in.B)
		if in.B == 0 {
			v.fail("a vector has no dimensions")
		}
	}
	elem := t
	for i := 0; i < dimensions && v.problem == ""; i++ {
		elem = v.require(elem, types.Type.IsVector, "a vector").Elem()
	}
	for i := 0; i < elements && v.problem == ""; i++ {
		v.take(elem)
	}
	for i := 0; i < bounds && v.problem == ""; i++ {
		v.take(types.Int)
	}
	v.push(t)
}
