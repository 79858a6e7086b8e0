package lower

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// The classes of memory. Types are static, so a word is always read and written by the same
// kind of instruction, with the same form of value.
const (
	nurseryTop flow.Class = 1 + iota
	rememberedTop
	limit
	listEnds
	mapBooks // counts and marks
	cells    // this and the next three start a class for each form
	elements = cells + forms
	listed   = elements + forms
	mapped   = listed + forms
	fields   = mapped + forms // the rest go by offset

	forms = flow.Class(object.PointerForm) + 1
)

// loadedType returns the type of what the instruction's bytecode pushes, and storedType that
// of what it pops first.
func (l *lowerer) loadedType() types.Type { return l.Verified.Stacks[l.site.PC+1].Type }
func (l *lowerer) storedType() types.Type { return l.Verified.Stacks[l.site.PC].Type }

func classOf(first flow.Class, t types.Type) flow.Class {
	return first + flow.Class(object.SlotOf(t).Form)
}

func fieldAt(obj *ir.Value, offset fast.Offset, isPointer bool) flow.Address {
	i := 2*int(offset/object.WordSize) + int(object.FromBool(isPointer))
	return flow.Address{Class: fields + flow.Class(i%int(flow.Classes-fields)), Base: obj, Offset: int64(offset)}
}

func elementAt(c flow.Class, vector, i *ir.Value) flow.Address {
	return flow.Address{Class: c, Base: vector, Index: i, Offset: object.WordSize}
}

// fixed returns a word of an object that only Go changes.
func (l *lowerer) fixed(obj *ir.Value, offset int64) *ir.Value {
	return l.Load(flow.Address{Base: obj, Offset: offset}, false)
}

// sizeOf returns the number of words in an object's body.
func (l *lowerer) sizeOf(obj *ir.Value) *ir.Value {
	return l.LoadPart(flow.Address{Base: obj, Offset: 4}, 4)
}

// lastWord returns that of an object, which only Go may change.
func (l *lowerer) lastWord(obj *ir.Value) *ir.Value {
	return l.Load(flow.Address{Base: obj, Index: l.sizeOf(obj)}, false)
}

// holds returns the test of whether a flat vector has an element i, counting from 0.
func (l *lowerer) holds(vector, i *ir.Value) flow.Test {
	return below(i, l.IntK(ir.Sub, l.sizeOf(vector), 1))
}

// tagged returns the test that an object is read, and has the header but for its marks. It
// looks at the shape, the mark above that and the lowest byte of the size.
func (l *lowerer) tagged(obj *ir.Value, header object.Header) flow.Test {
	return flow.Test{Cond: ir.Tagged, X: obj, Y: l.Const(int64(int32(header >> 8))), Offset: 1}
}

// hasShape is tagged for a shape whose objects all have one size.
func (l *lowerer) hasShape(obj *ir.Value, id object.ShapeID) flow.Test {
	return l.tagged(obj, object.NewHeader(id, len(l.Spaces.Shapes.ByID(id).Slots)))
}

func (l *lowerer) lacks(obj *ir.Value, marks object.Header) flow.Test {
	return flow.Test{Cond: ir.Unmarked, X: obj, Y: l.Const(int64(int32(marks)))}
}

func (l *lowerer) isRead(obj *ir.Value) flow.Test { return l.lacks(obj, object.Unread) }

func (l *lowerer) isWritable(obj *ir.Value) flow.Test {
	return l.lacks(obj, object.Clean|object.Watched)
}

// read and write are the barriers that tell the transaction of its first use of an object.
func (l *lowerer) read(obj *ir.Value) {
	if !l.Holds(l.isWritable(obj)) {
		l.Guard(l.isRead(obj), ir.FirstRead)
	}
}

func (l *lowerer) write(obj *ir.Value) { l.Guard(l.isWritable(obj), ir.FirstWrite) }

// resident returns a pointer that has been loaded, and leaves it to the interpreter to fault in a key.
func (l *lowerer) resident(pointer *ir.Value) *ir.Value {
	l.Guard(l.isNegative(pointer).Not(), ir.Routine)
	return l.Vouch(pointer)
}

// fetch gives the instruction the word at an address.
func (l *lowerer) fetch(a flow.Address, isPointer bool) {
	if isPointer {
		l.give(l.resident(l.Load(a, false)))
	} else {
		l.give(l.Load(a, l.givesReal()))
	}
}

// assign stores a word in an object. It must come after the instruction's tests.
func (l *lowerer) assign(a flow.Address, x *ir.Value, isPointer bool) {
	if isPointer {
		l.remember(a, x)
		l.Assume(l.isNegative(x).Not())
	}
	l.Store(a, x)
}

func (l *lowerer) isYoung(pointer *ir.Value) flow.Test {
	return less(pointer, l.Const(int64(l.Spaces.NurseryBase))).Not()
}

// remember tells the collector if a slot of an old object is about to get a young pointer. One
// that has such a pointer already has been remembered.
func (l *lowerer) remember(a flow.Address, pointer *ir.Value) {
	done, needed := flow.Label{}, flow.Label{Cold: true}
	l.Branch(l.isYoung(pointer).Not(), &done)
	l.Branch(l.isYoung(a.Base), &done)
	l.Branch(l.isYoung(l.Load(a, false)).Not(), &needed)
	l.Jump(&done)

	l.Bind(&needed)
	where, limit := l.Spaces.RememberedTop()
	top, slot := l.Load(variable(l, rememberedTop, where), false), l.IntK(ir.Add, a.Base, a.Offset)
	if a.Index != nil {
		slot = l.Int(ir.Add, slot, l.IntK(ir.ShiftLeft, a.Index, 3))
	}
	l.Guard(less(top, l.Const(int64(limit))), ir.Routine)
	l.Initialise(flow.Address{Class: rememberedTop, Base: top}, slot)
	l.Store(variable(l, rememberedTop, where), l.IntK(ir.Add, top, object.WordSize))
	l.Bind(&done)
}
