package fast

import (
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
)

// An operand says where a value is to be had.
type operand struct {
	kind  operandKind
	slot  Offset      // of inSlot
	k     object.Word // of constant and standard
	index int         // of captured, its word in the closure; of standard, its reference
}

type operandKind uint8

const (
	inSlot operandKind = iota
	constant
	standard
	captured
)

// A pending push has a place on the stack that nothing has filled yet. An
// operand that it finds inSlot is below it, and is itself filled.
type pending struct {
	at int
	operand
}

// window is how far below the top a push may stay pending: Site.Pending has a
// bit for each slot.
const window = 30

// push pushes a value without emitting anything.
func (t *translator) push(o operand) {
	t.pending = append(t.pending, pending{t.stack.Depth, o})
}

// pop forgets the top n slots.
func (t *translator) pop(n int) {
	for len(t.pending) > 0 && t.pending[len(t.pending)-1].at >= t.stack.Depth-n {
		t.pending = t.pending[:len(t.pending)-1]
	}
}

// operandAt returns the value of a slot.
func (t *translator) operandAt(at int) operand {
	for _, p := range t.pending {
		if p.at == at {
			return p.operand
		}
	}
	return operand{kind: inSlot, slot: t.Slot(at)}
}

// constant returns the i-th value from the top, if it is a constant.
func (t *translator) constant(i int) (object.Word, bool) {
	o := t.operandAt(t.stack.Depth - 1 - i)
	return o.k, o.kind == constant
}

// use returns a slot that holds the i-th value from the top.
func (t *translator) use(i int) Offset {
	at := t.stack.Depth - 1 - i
	if o := t.operandAt(at); o.kind == inSlot {
		return o.slot
	}
	t.fill(func(p pending) bool { return p.at == at })
	return t.Slot(at)
}

// typeAt returns the type of the i-th value from the top.
func (t *translator) typeAt(i int) types.Type { return t.stack.Tail(t.stack.Depth - i).Type }

func (t *translator) isPointer(i int) bool { return t.typeAt(i).IsPointer() }

// fill carries out the pending pushes that pass the test.
func (t *translator) fill(test func(pending) bool) {
	for i := 0; i < len(t.pending); {
		if p := t.pending[i]; test(p) {
			t.emit(t.move(t.Slot(p.at), p.operand))
			t.pending = slices.Delete(t.pending, i, i+1)
		} else {
			i++
		}
	}
}

// fillBelow fills every slot but the top n.
func (t *translator) fillBelow(n int) {
	t.fill(func(p pending) bool { return p.at < t.stack.Depth-n })
}

// fillTop fills the top n slots.
func (t *translator) fillTop(n int) {
	t.fill(func(p pending) bool { return p.at >= t.stack.Depth-n })
}

// move returns the instruction that puts a value in a slot.
func (t *translator) move(to Offset, o operand) Instr {
	switch o.kind {
	case inSlot:
		return Instr{Op: Move, A: to, B: o.slot}
	case captured:
		return Instr{Op: orPtr(Load, t.Self.Slots[o.index].Form.IsPointer()), A: to, B: ClosureSlot, C: BodyOffset(o.index)}
	}
	return Instr{Op: Const, A: to, K: o.k}
}

// orPtr returns op, or for a pointer its Ptr form, which follows it.
func orPtr(op Op, pointer bool) Op {
	if pointer {
		return op + 1
	}
	return op
}

// prepareToAssign makes it safe for an instruction that pops n operands to
// overwrite a slot: copies of the old value that are pending get made. So does
// a push into the slot itself, which must stay valid if the instruction stops.
func (t *translator) prepareToAssign(at, n int) {
	t.fill(func(p pending) bool {
		return p.at == at || p.at < t.stack.Depth-n && p.kind == inSlot && p.slot == t.Slot(at)
	})
}

func (t *translator) setLocal(at int) {
	t.prepareToAssign(at, 1)
	t.consume(t.move(t.Slot(at), t.operandAt(t.stack.Depth-1)), 1)
}

func (t *translator) retract(n int) {
	if t.returnsFrom(t.pc) {
		t.skipToTarget()
		return
	}
	at := t.stack.Depth - 1 - n
	o := t.operandAt(t.stack.Depth - 1)
	if o.kind == inSlot && o.slot > t.Slot(at) {
		t.consume(t.move(t.Slot(at), o), n+1)
		return
	}
	t.pop(n + 1)
	if o.kind != inSlot || o.slot != t.Slot(at) {
		t.pending = append(t.pending, pending{at, o})
	}
}
