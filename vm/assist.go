package vm

import (
	"math"
	"math/bits"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// assist carries out the instruction that the interpreter has stopped at, in
// full generality, and moves on to the next. It is the machine's safe point:
// collections happen here, before the instruction reads its operands.
//
// It returns the instruction's own faults, as that is quicker than throwing.
func (m *Machine) assist(in *fast.Instr) *fault.Fault {
	if m.spaces.Pressed {
		m.collector.Collect(0)
	}
	fp, h := frame(m.fp), m.heap
	a, b, c := fp.at(in.A), *fp.at(in.B), fp.at(in.C) // C is not always a slot
	switch op := in.Plain(); op {
	case fast.Load, fast.LoadPtr:
		m.access(op, a, b, fast.BodyIndex(in.C))
	case fast.Store, fast.StorePtr:
		m.access(op, a, b, 0)
	case fast.LoadVar, fast.LoadVarPtr, fast.StoreVar:
		m.access(op, a, h.Load(*fp.at(fast.ClosureSlot), fast.BodyIndex(in.C)), 0)
	case fast.GetField, fast.GetFieldPtr, fast.SetField, fast.SetFieldPtr:
		if b != object.Nil && h.Read(b) == b && shapeOf(b) == in.K {
			m.access(op, a, b, fast.BodyIndex(in.C))
		} else if f := m.selectField(in, a, b); f != nil {
			return f
		} else if m.Selected != nil {
			m.watchSelection(in, b)
		}
	case fast.Is, fast.IfIs, fast.IfIsnt:
		m.testClass(in, b)
		return nil
	case fast.Index, fast.IndexPtr, fast.SetIndex, fast.SetIndexPtr:
		lwb, upb := h.Bounds(b)
		if *c < lwb || *c > upb {
			return fault.New(fault.Bounds, "index %d is out of bounds: the vector runs from %d to %d", *c, lwb, upb)
		}
		holder, slot := h.Locate(b, int(*c-lwb))
		m.access(op, a, holder, slot)

	case fast.New:
		*a = m.newObject(in)
	case fast.CheckBounds:
		if !fast.FitsBounds(b, int(in.K)) {
			return fault.New(fault.Overflow, "int overflow: a vector of %d elements cannot start at %d", in.K, b)
		}
	case fast.FillVector:
		in.Note(fast.ByGo)
		*a = m.fillVector(in)

	case fast.Add, fast.AddK, fast.Sub, fast.KSub:
		return m.overflow()
	case fast.Mul, fast.MulK:
		if op == fast.MulK {
			c = &in.K
		}
		if high, low := bits.Mul64(uint64(b), uint64(*c)); object.Word(high)-b>>63&*c-*c>>63&b != object.Word(low)>>63 {
			return m.overflow()
		}
		*a = b * *c
	case fast.Div, fast.Rem, fast.DivR:
		switch {
		case *c == 0 || op == fast.DivR:
			return &fault.Fault{Code: fault.Division, Explain: "division by zero"}
		case op == fast.Rem:
			*a = b % *c
		case b == math.MinInt64 && *c == -1:
			return m.overflow()
		default:
			*a = b / *c
		}

	case fast.EqString:
		*a = object.FromBool(equalStrings(b, *c))
	case fast.OrderStrings:
		*a = orderStrings(b, *c)
	case fast.Concat:
		in.Note(fast.ByGo)
		*a = h.Concat(b, *c)
	case fast.Substring:
		in.Note(fast.ByGo)
		*a = h.Substring(b, *c, *fp.at(in.D))
	case fast.Character:
		in.Note(fast.ByGo)
		*a = h.Substring(b, *c, 1)

	case fast.ForEnter:
		return fault.New(fault.Argument, "the step of a for loop is 0")
	case fast.Call, fast.CallSelf:
		if *fp.at(in.D) == object.Nil {
			return fault.New(fault.Nil, "cannot call nullproc, or a forward procedure before its declaration has run")
		}
		m.attend(m.fp + object.Word(in.B))
		return nil
	case fast.Native:
		in.Note(fast.ByGo)
		m.args = [...]object.Word{b, *c, *fp.at(in.D)}
		m.give(m.natives[in.K](m.args[:in.N]))
	case fast.WideNative:
		in.Note(fast.ByGo)
		m.give(m.natives[in.K](object.AddressOf(fp.at(in.B)).Words(int(in.N))))
	case fast.Raise:
		m.raise(b)
		return nil
	case fast.Abort:
		fault.Throw(Exit(0))
	default:
		panic("vm: the interpreter stopped at an instruction that cannot fail")
	}
	m.pc += fast.InstrSize
	return nil
}

// give assigns the result of a native, which may have suspended the stack that called it.
func (m *Machine) give(result object.Word) { *frame(m.fp).at(fast.At(m.pc).A) = result }

// access moves a value between a frame's slot and slot i of an object.
func (m *Machine) access(op fast.Op, slot *object.Word, obj object.Word, i int) {
	switch op {
	case fast.Load, fast.LoadVar, fast.GetField, fast.Index:
		*slot = *m.heap.Read(obj).Slot(i)
	case fast.LoadPtr, fast.LoadVarPtr, fast.GetFieldPtr, fast.IndexPtr:
		*slot = m.heap.Load(obj, i)
	case fast.StorePtr, fast.SetFieldPtr, fast.SetIndexPtr:
		m.heap.Store(obj, i, *slot)
	default:
		m.heap.Touch(obj)
		*obj.Slot(i) = *slot
	}
}

var results = map[bytecode.Op]string{
	bytecode.AddInt: "sum", bytecode.SubInt: "difference", bytecode.MulInt: "product",
	bytecode.DivInt: "quotient", bytecode.NegInt: "negation",
}

func (m *Machine) overflow() *fault.Fault {
	return fault.New(fault.Overflow, "int overflow: the %s does not fit in 64 bits", results[m.siteOf(m.pc).bytecode().Op])
}
