package lower

import (
	"slices"
	"unsafe"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// The limits on inlining, in instructions.
const (
	smallProcedure = 16 // is inlined wherever it is called
	largestInlined = 60
	mostInlined    = 400 // in all
	largestOwnCopy = 30  // that is inlined, once, in itself
	deepestInlined = 8   // in calls
)

func (l *lowerer) control(op fast.Op) {
	switch op {
	case fast.Call:
		l.callClosure()
	case fast.CallSelf:
		l.callSelf()
	case fast.Return:
		l.finish(l.word(l.in.B))
	case fast.ReturnVoid:
		l.finish(nil)
	case fast.Native:
		l.native()
	case fast.WideNative:
		l.always()
	case fast.Raise:
		l.raise()
	default:
		l.Leave(ir.Routine)
	}
}

// callClosure inlines the small procedures that have been called here. It guesses that there
// will be no others, until that has often proved wrong.
func (l *lowerer) callClosure() {
	if l.in.K == 0 && !l.Eager {
		l.Leave(ir.Untried)
		return
	}
	in, closure := l.in, l.int(l.in.D)
	l.Guard(l.isZero(closure).Not(), ir.Routine)
	callees, all := l.callees()
	var done flow.Label
	for i, callee := range callees {
		var other flow.Label
		if all && i == len(callees)-1 {
			l.Guard(l.hasShape(closure, callee.Self.ID), ir.Missed)
		} else {
			l.Branch(l.hasShape(closure, callee.Self.ID).Not(), &other)
		}
		if l.Reachable() {
			l.inline(callee, l.Vouch(closure))
		}
		if !other.Reached() {
			l.Bind(&done)
			return
		}
		l.Jump(&done)
		l.Bind(&other)
		l.begin(in)
		l.Pin()
	}
	shape := l.IntK(ir.ShiftRight, l.LoadPart(flow.Address{Base: closure}, 4), 8)
	l.callAt(l.Load(flow.Address{Base: l.Const(int64(l.Entries)), Index: shape}, false), closure)
	l.Bind(&done)
}

// callees returns the procedures to inline at a call, and whether those are all that it is expected to meet.
func (l *lowerer) callees() (callees []Procedure, all bool) {
	lesson := l.Lessons[l.in]
	if last := (Sight{Shape: object.ShapeID(l.in.K)}); last.Shape != 0 && !slices.Contains(lesson.Sights, last) {
		lesson.Sights = append(lesson.Sights, last)
		l.Lessons[l.in] = lesson
	}
	for _, s := range lesson.Sights[:min(len(lesson.Sights), MostMisses)] {
		if callee := l.ProcedureOf(fast.At(*(l.Entries + object.Word(s.Shape)*object.WordSize).At())); l.shouldInline(callee) {
			callees = append(callees, callee)
		}
	}
	return callees, len(callees) == len(lesson.Sights) && lesson.Misses < MostMisses
}

func (l *lowerer) callSelf() {
	switch closure := l.int(fast.ClosureSlot); {
	case l.shouldInline(l.Procedure):
		l.inline(l.Procedure, closure)
	case l.Entry == l.start:
		l.callCode(nil, closure)
	default:
		l.callAt(l.Const(int64(l.Entry.Address())), closure)
	}
}

// callAt calls the native code of the procedure with a first instruction, if it has any yet.
func (l *lowerer) callAt(entry, closure *ir.Value) {
	code := l.Load(flow.Address{Base: entry, Offset: int64(unsafe.Offsetof(l.in.K))}, false)
	l.Guard(l.isZero(code).Not(), ir.Routine)
	l.callCode(code, closure)
}

func (l *lowerer) callCode(code, closure *ir.Value) {
	base := l.makeFrame(closure)
	result := l.Call(code, base, l.givesReal())
	l.Keep(func(offset int32) bool { return offset < base+int32(fast.ClosureSlot) })
	l.give(result)
}

// makeFrame completes the callee's frame, and returns its offset.
func (l *lowerer) makeFrame(closure *ir.Value) int32 {
	base := l.base + int32(l.in.B)
	l.Set(base+int32(fast.ClosureSlot), closure)
	l.Set(base+int32(l.in.C), l.Const(int64(l.in.Address())))
	l.reach = max(l.reach, base)
	return base
}

func (l *lowerer) shouldInline(callee Procedure) bool {
	depth, copies := 0, 0
	for a := l.activation; a != nil; a = a.caller {
		if depth++; a.Entry == callee.Entry {
			copies++
		}
	}
	if depth > deepestInlined || copies > 1 || copies == 1 && callee.Length > largestOwnCopy {
		return false
	}
	return callee.Length <= smallProcedure && l.count < mostInstructions/4 ||
		callee.Length <= largestInlined && l.inlined+callee.Length <= mostInlined
}

// inline translates the callee in place. Its frame lies where a call would put it, so an exit
// need only fill the slots for the interpreter to find an ordinary stack.
func (l *lowerer) inline(callee Procedure, closure *ir.Value) {
	a := &activation{Procedure: callee, base: l.makeFrame(closure), caller: l.activation, call: l.in}
	l.inlined += callee.Length
	l.activate(a)
	l.walk(&region{first: callee.Entry, last: callee.last()})
	l.activation = a.caller
	l.Bind(&a.returned)
}

func (l *lowerer) finish(result *ir.Value) {
	if l.caller == nil {
		l.Return(result)
		return
	}
	l.Keep(func(offset int32) bool { return offset < l.base+int32(fast.ClosureSlot) })
	if result != nil {
		l.Set(l.caller.base+int32(l.call.A), result)
	}
	l.Jump(&l.returned)
}

// raise jumps to the handler, if that is in this code.
func (l *lowerer) raise() {
	a, guard := l.activation, l.site.Stack.Guard
	for guard == nil && a.caller != nil {
		a, guard = a.caller, l.SiteOf(a.call).Stack.Guard
	}
	if guard == nil || a.Library {
		l.Leave(ir.Routine)
		return
	}
	l.Guard(l.isZero(l.Load(variable(l, flow.Fixed, l.Tracing), false)), ir.Routine)
	l.Set(a.base+int32(a.Slot(guard.Depth-1)), l.int(l.in.B))
	l.Jump(a.labelOf(fast.At(a.Entry.Address() + object.Word(a.Starts.Of(guard.Handler))*fast.InstrSize)))
}
