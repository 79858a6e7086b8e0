package lower

import (
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// MostSights is how many shapes one selection or class test may be compiled for.
const MostSights = 8

// MostMisses is how often an instruction is worth compiling again. A selection gets the shapes
// that it has met since, and only the last time is Go asked to deal with the rest.
const MostMisses = 3

func contentOf(cell *ir.Value, t types.Type) flow.Address {
	return flow.Address{Class: classOf(cells, t), Base: cell, Offset: object.WordSize}
}

// variable translates the instructions that reach captured values and cells.
func (l *lowerer) variable(op fast.Op) {
	in := l.in
	captured := func() flow.Address { return flow.Address{Base: l.int(fast.ClosureSlot), Offset: int64(in.C)} }
	var cell *ir.Value
	switch {
	case op >= fast.LoadVar:
		cell = l.resident(l.Load(captured(), false))
	case in.B == fast.ClosureSlot:
		l.fetch(captured(), op == fast.LoadPtr)
		return
	default:
		cell = l.int(in.B)
	}
	if op == fast.Store || op == fast.StorePtr || op == fast.StoreVar {
		l.write(cell)
		l.assign(contentOf(cell, l.storedType()), l.word(in.A), op == fast.StorePtr)
	} else {
		l.read(cell)
		l.fetch(contentOf(cell, l.loadedType()), op == fast.LoadPtr || op == fast.LoadVarPtr)
	}
}

func (l *lowerer) structure(op fast.Op) {
	switch op {
	case fast.Select: // the selection after it has all the shapes
	case fast.Is:
		var yes, no, done flow.Label
		l.testClass(&yes, &no)
		for i, label := range [...]*flow.Label{&no, &yes} {
			l.Bind(label)
			l.give(l.Const(int64(i)))
			l.Jump(&done)
		}
		l.Bind(&done)
	default:
		l.orAsk(l.Lessons[l.in].Misses >= MostMisses, func() { l.selection(op) })
	}
}

func (l *lowerer) selection(op fast.Op) {
	sights := l.Lessons[l.in].Sights
	if latest := (Sight{object.ShapeID(l.in.K), l.in.C}); latest.Shape != 0 && !slices.Contains(sights, latest) {
		sights = append(slices.Clip(sights), latest)
	}
	p := l.int(l.in.B)
	l.Guard(l.isZero(p).Not(), ir.Routine)
	if known := slices.IndexFunc(sights, func(s Sight) bool { return l.Holds(l.hasShape(p, s.Shape)) }); known >= 0 {
		l.field(op, p, sights[known].Offset)
		return
	} else if len(sights) == 0 {
		l.miss()
		return
	} else if len(sights) == 1 && l.slow == nil {
		// This one test serves for the barrier too.
		l.Guard(l.hasShape(p, sights[0].Shape), ir.FirstRead)
		l.field(op, p, sights[0].Offset)
		return
	}
	l.read(p)
	ways, done := map[fast.Offset]*flow.Label{}, flow.Label{}
	for i, s := range sights {
		if ways[s.Offset] == nil {
			ways[s.Offset] = &flow.Label{}
		}
		if i < len(sights)-1 {
			l.Branch(l.hasShape(p, s.Shape), ways[s.Offset])
		} else {
			l.require(l.hasShape(p, s.Shape))
			l.Jump(ways[s.Offset])
		}
	}
	for _, s := range slices.Backward(sights) {
		if l.Bind(ways[s.Offset]); l.Reachable() {
			l.field(op, p, s.Offset)
			l.Jump(&done)
		}
	}
	l.Bind(&done)
}

func (l *lowerer) field(op fast.Op, p *ir.Value, offset fast.Offset) {
	isPointer := op == fast.GetFieldPtr || op == fast.SetFieldPtr
	if op == fast.GetField || op == fast.GetFieldPtr {
		l.fetch(fieldAt(p, offset, isPointer), isPointer)
	} else {
		l.write(p)
		l.assign(fieldAt(p, offset, isPointer), l.word(l.in.A), isPointer)
	}
}

// testClass goes to one of two labels.
func (l *lowerer) testClass(yes, no *flow.Label) {
	p := l.int(l.in.B)
	l.Branch(l.isZero(p), no)
	l.read(p)
	l.Branch(l.hasShape(p, object.ShapeID(l.in.K)), yes)
	for _, s := range l.Lessons[l.in].Sights {
		l.Branch(l.hasShape(p, s.Shape), yes)
	}
	// Only another version of the class, or a stub, needs a closer look.
	families := l.Load(variable(l, flow.Fixed, &l.Spaces.Shapes.Families), false) // a slice starts with its address
	shape := l.IntK(ir.ShiftRight, l.LoadPart(flow.Address{Base: p}, 4), 8)
	family := l.LoadPart(flow.Address{Base: families, Index: shape}, 4)
	l.Guard(equal(family, l.Const(int64(object.AnyFamily))).Not(), ir.Routine)
	l.Guard(equal(family, l.Const(int64(uint32(l.in.C)))).Not(), ir.Missed)
	l.Jump(no)
}

func (l *lowerer) allocate(op fast.Op) {
	switch op {
	case fast.CheckBounds:
		if lwb := l.int(l.in.B); l.in.K == 0 {
			l.Checked(ir.Sub, lwb, l.Const(1))
		} else {
			l.Checked(ir.Add, lwb, l.Const(int64(l.in.K-1)))
		}
	case fast.NewVector:
		l.usually(l.newVector)
	case fast.FillVector:
		l.always()
	default:
		l.newObject()
	}
}

// claim takes so many words of the nursery, and returns their address. The caller may also write
// to some bytes past them. It must be the instruction's last test.
func (l *lowerer) claim(words *ir.Value, past int64) *ir.Value {
	top := variable(l, nurseryTop, &l.Spaces.Top)
	l.Pin() // nothing may look at the object before it is made
	obj := l.Vouch(l.Load(top, false))
	end := l.Int(ir.Add, obj, l.IntK(ir.Mul, words, object.WordSize))
	l.Guard(atMost(l.IntK(ir.Add, end, past), l.Load(variable(l, flow.Fixed, &l.Spaces.Limit), false)), ir.Routine)
	l.Store(top, end)
	for _, t := range [...]flow.Test{l.isZero(obj).Not(), l.isNegative(obj).Not(), l.isYoung(obj), l.isRead(obj), l.isWritable(obj)} {
		l.Assume(t)
	}
	return obj
}

func (l *lowerer) giveHeader(obj *ir.Value, shape object.ShapeID, size *ir.Value) {
	l.Initialise(flow.Address{Base: obj}, l.IntK(ir.Or, l.IntK(ir.ShiftLeft, size, 32), int64(object.NewHeader(shape, 0))))
}

// make returns a new object, whose body the caller must fill.
func (l *lowerer) make(header object.Header) *ir.Value {
	obj := l.claim(l.Const(int64(1+header.Size())), 0)
	l.giveHeader(obj, header.Shape(), l.Const(int64(header.Size())))
	l.Assume(l.tagged(obj, header))
	return obj
}

// largestInLine is the most words that native code fills in one new object.
const largestInLine = 256

func (l *lowerer) newObject() {
	header := object.Header(l.in.K)
	if header.Size() > largestInLine {
		l.ask()
		return
	}
	obj, shape := l.make(header), l.Spaces.Shapes.ByID(header.Shape())
	for i := range header.Size() {
		x, a := l.word(l.in.Operand(i)), flow.Address{Base: obj, Offset: int64(fast.BodyOffset(i))}
		switch l.Proc.Code[l.site.PC].Op {
		case bytecode.New:
			a = fieldAt(obj, fast.BodyOffset(i), shape.Slots[i].Form.IsPointer())
		case bytecode.NewCell:
			a = contentOf(obj, shape.Slots[0].Type)
		case bytecode.ListVector:
			a.Class = classOf(elements, shape.Slots[0].Type)
		}
		l.Initialise(a, x)
	}
	l.give(obj)
}
