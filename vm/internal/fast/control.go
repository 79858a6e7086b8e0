package fast

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/verify"
)

// control translates calls, jumps, loops and raising.
func (t *translator) control(in bytecode.Instr) {
	switch in.Op {
	case bytecode.Call:
		t.call(int(in.A))
	case bytecode.Return:
		t.emitReturn()
	case bytecode.Jump:
		if !t.returnsFrom(t.pc) {
			t.emitJump(Instr{Op: Jump}, 0, in.A)
		}
	case bytecode.JumpIf:
		t.emitJump(Instr{Op: IfNeK, B: t.use(0)}, 1, in.A)
	case bytecode.JumpUnless:
		t.emitJump(Instr{Op: IfEqK, B: t.use(0)}, 1, in.A)
	case bytecode.ForEnter:
		if step, ok := t.constant(0); ok && step == 1 {
			if t.byOne == nil {
				t.byOne = map[*verify.Stack]bool{}
			}
			t.byOne[t.Verified.Stacks[t.pc+1]] = true
		}
		t.emitJump(Instr{Op: ForEnter, B: t.Slot(t.stack.Depth - 3)}, 0, in.A)
	case bytecode.ForNext:
		op := ForNext
		if t.byOne[t.stack] {
			op = ForNextByOne
		}
		t.emitJump(Instr{Op: op, B: t.Slot(t.stack.Depth - 3)}, 0, in.A)
	case bytecode.Try:
		// A guard costs nothing: a raise finds it in the site's stack.
		t.fillBelow(0)
	case bytecode.Raise:
		t.consume(Instr{Op: Raise, B: t.use(0)}, t.stack.Depth)
	case bytecode.Abort:
		t.consume(Instr{Op: Abort}, t.stack.Depth)
	}
}

func (t *translator) emitReturn() {
	if t.void {
		t.consume(Instr{Op: ReturnVoid, C: t.Link()}, t.stack.Depth)
	} else {
		t.consume(Instr{Op: Return, B: t.use(0), C: t.Link()}, t.stack.Depth)
	}
}

// leadsToReturn reports whether the bytecode from pc on does nothing but
// return what is on top of the stack.
func (t *translator) leadsToReturn(pc int) bool {
	const farthest = 8
	for range farthest {
		switch in := t.Proc.Code[pc]; {
		case !t.fuse:
			return false
		case in.Op == bytecode.Return:
			return true
		case in.Op == bytecode.Jump:
			pc = int(in.A)
		case in.Op == bytecode.Retract, in.Op == bytecode.Drop && t.void:
			pc++
		default:
			return false
		}
	}
	return false
}

// returnsFrom emits the return that pc leads to, if it leads to one.
func (t *translator) returnsFrom(pc int) bool {
	if !t.leadsToReturn(pc) {
		return false
	}
	t.emitReturn()
	return true
}

// skipToTarget absorbs the bytecode that only the path just ended would reach.
func (t *translator) skipToTarget() {
	for _, ok := t.peek(); ok; _, ok = t.peek() {
		t.last++
	}
}

func (t *translator) call(n int) {
	at := t.stack.Depth - 1 - n
	callee := t.operandAt(at)
	// A void call leaves nothing, so its A is the callee's slot, now dead.
	finish := t.produce
	if t.Verified.Stacks[t.pc+1].Depth == at {
		finish = func(in Instr, n int) {
			in.A = t.Slot(at)
			t.consume(in, n)
		}
	}
	if callee.kind == standard && t.Standard[callee.index].Native >= 0 {
		finish(t.native(callee.index, n), n+1)
		return
	}
	t.fillTop(n)
	in := Instr{Op: Call, B: t.Slot(at) + object.WordSize, C: Layout{n}.Link()}
	if in.D = t.use(n); in.D == ClosureSlot {
		in.Op = CallSelf
	}
	finish(in, n+1)
}

// native returns the instruction that calls a native on the top n values.
func (t *translator) native(index, n int) Instr {
	in := Instr{Op: Native, plain: uint8(Native), N: uint8(n), K: object.Word(t.Standard[index].Native)}
	direct := [...]*Offset{&in.B, &in.C, &in.D}
	if n > len(direct) {
		t.fillTop(n)
		return Instr{Op: WideNative, N: in.N, K: in.K, B: t.Slot(t.stack.Depth - n)}
	}
	ref := t.Proc.Standards[index]
	if n > 0 && t.typeAt(n-1).IsCollection() {
		t.shorten(&in, ref.Name, t.typeAt(n-1))
	} else if op, ok := shortcut(ref.Name, string(ref.Type)); ok && t.fuse {
		if k, ok := t.constant(0); ok && withConstant(op, k) != op {
			return Instr{Op: withConstant(op, k), B: t.use(1), K: k}
		}
		in.Op = op
	}
	for i := range n {
		*direct[i] = t.use(n - 1 - i)
	}
	return in
}

// withConstant returns the form of a shortcut whose last argument is k.
func withConstant(op Op, k object.Word) Op {
	switch {
	case op == And:
		return AndK
	case op == Xor:
		return XorK
	case op == ShiftLeft && uint64(k) < 64:
		return ShiftLeftK
	case op == ShiftRight && uint64(k) < 64:
		return ShiftRightK
	}
	return op
}
