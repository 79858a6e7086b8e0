package fast

import (
	"math"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
)

// allocate translates the bytecodes that make objects.
func (t *translator) allocate(in bytecode.Instr) {
	switch in.Op {
	case bytecode.NewCell:
		t.newObject(t.container(), []int{0})
	case bytecode.Closure:
		t.newObject(t.Closures[in.A], t.Closures[in.A].Places)
	case bytecode.New:
		t.newObject(t.Classes[in.A], t.Classes[in.A].Places)
	case bytecode.ListVector:
		n := int(in.B)
		if lwb, ok := t.constant(n); !ok || !FitsBounds(lwb, n) {
			t.emit(Instr{Op: CheckBounds, B: t.use(n), K: object.Word(n)})
		}
		places := make([]int, 1+n)
		for i := range places {
			places[i] = (i + n) % (n + 1) // the lower bound goes last
		}
		t.newObject(t.container(), places)
	case bytecode.FillVector:
		n := 2*int(in.B) + 1
		t.fillTop(n)
		out := Instr{Op: FillVector, B: t.Slot(t.stack.Depth - n)}
		if in.B == 1 && t.fuse {
			out.Op, out.plain, out.K = NewVector, uint8(FillVector), object.Word(t.container().ID)
		}
		t.produce(out, n)
	}
}

// FitsBounds reports whether a vector of n elements from lwb has an upper
// bound that is an int.
func FitsBounds(lwb object.Word, n int) bool {
	if n == 0 {
		return lwb > math.MinInt64
	}
	return lwb <= math.MaxInt64-object.Word(n-1)
}

// container returns the shape of the vector or the cell that the current bytecode makes.
func (t *translator) container() *object.Shape {
	shape := t.Shapes.Container(t.resultType())
	t.Containers = append(t.Containers, shape)
	return shape
}

// resultType returns the type that the current bytecode pushes.
func (t *translator) resultType() types.Type { return t.Verified.Stacks[t.pc+1].Type }

// newObject makes an object from the top values, each put in its place.
func (t *translator) newObject(shape *object.Shape, places []int) {
	n := len(places)
	// The spare word of a class with no fields may hold anything.
	words := make([]Offset, n)
	if shape.Class != nil && n == 0 {
		words = []Offset{t.Link()}
	}
	for i, place := range places {
		words[place] = t.use(n - 1 - i)
	}
	in := Instr{Op: New, K: object.Word(object.NewHeader(shape.ID, len(words)))}
	in.A, n = t.destination(n)
	t.list(&in, words)
	if direct := [...]*Offset{&in.B, &in.C, &in.D}; t.fuse && len(words) > 0 && len(words) <= len(direct) {
		in.Op, in.plain = New+Op(len(words)), uint8(New)
		for i, word := range words {
			*direct[i] = word
		}
	}
	t.consume(in, n)
}

// access translates the bytecodes that read and assign parts of objects.
func (t *translator) access(in bytecode.Instr) {
	switch in.Op {
	case bytecode.GetCell:
		if cell := t.operandAt(t.stack.Depth - 1); cell.kind == captured {
			t.produce(Instr{Op: orPtr(LoadVar, t.resultType().IsPointer()), C: BodyOffset(cell.index)}, 1)
			return
		}
		t.produce(Instr{Op: orPtr(Load, t.resultType().IsPointer()), B: t.use(0), C: BodyOffset(0)}, 1)
	case bytecode.SetCell:
		if cell := t.operandAt(t.stack.Depth - 2); cell.kind == captured && !t.isPointer(0) {
			t.consume(Instr{Op: StoreVar, A: t.use(0), C: BodyOffset(cell.index)}, 2)
			return
		}
		t.consume(Instr{Op: orPtr(Store, t.isPointer(0)), A: t.use(0), B: t.use(1), C: BodyOffset(0)}, 2)
	case bytecode.GetField, bytecode.ClaimField:
		out, popped := Instr{Op: orPtr(GetField, t.resultType().IsPointer()), B: t.use(0)}, 0
		out.A, popped = t.destination(1)
		t.consume(t.field(in, out), popped)
	case bytecode.SetField:
		t.consume(t.field(in, Instr{Op: orPtr(SetField, t.isPointer(0)), A: t.use(0), B: t.use(1)}), 2)
	case bytecode.Index:
		if whole := t.typeAt(1); whole.IsCollection() {
			t.produce(t.subscript(whole, 2), 2)
			return
		}
		t.produce(Instr{Op: orPtr(Index, t.resultType().IsPointer()), C: t.use(0), B: t.use(1)}, 2)
	case bytecode.SetIndex:
		if whole := t.typeAt(2); whole.IsCollection() {
			t.consume(t.subscript(whole, 3), 3)
			return
		}
		t.consume(Instr{Op: orPtr(SetIndex, t.isPointer(0)), A: t.use(0), C: t.use(1), B: t.use(2)}, 3)
	}
}

// field starts a selection's class cache off with the first of its classes. If
// it has others, a Select goes before it to keep the cache right.
func (t *translator) field(in bytecode.Instr, out Instr) Instr {
	ref := t.Proc.Fields[in.A]
	if ref.Next != nil && t.fuse {
		t.emit(Instr{Op: Select, B: out.B})
	}
	class := t.Owners[in.A]
	out.K, out.C = object.Word(class.ID), BodyOffset(class.Place(ref.Name))
	return out
}

// classTest returns the instruction op for the bytecode Is.
func (t *translator) classTest(op Op, in bytecode.Instr) Instr {
	id := t.Classes[in.A].ID
	return Instr{Op: op, B: t.use(0), C: Offset(t.Shapes.Families[id]), D: Offset(in.A), K: object.Word(id)}
}
