package vm

import (
	"math"
	"math/bits"
	"strings"

	"github.com/pvm/pvm/internal/bytecode"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// assist carries out the instruction that the interpreter has stopped at, in
// full generality, and moves on to the next. It is the machine's safe point:
// collections happen here, before the instruction reads its operands.
func (m *Machine) assist(in *fast.Instr) {
	if m.spaces.Pressed {
		m.collector.Collect(0)
	}
	fp, h := frame(m.fp), m.heap
	a, b, c := fp.at(in.A), *fp.at(in.B), fp.at(in.C) // C is not always a slot
	op := in.Plain()
	switch op {
	case fast.LoadPtr:
		*a = h.Load(b, fast.BodyIndex(in.C))
	case fast.Store, fast.StorePtr:
		m.assign(b, 0, *a, op == fast.StorePtr)
	case fast.LoadVar:
		*a = *content(m.variable(in))
	case fast.LoadVarPtr:
		*a = h.Load(m.variable(in), 0)
	case fast.StoreVar:
		m.assign(m.variable(in), 0, *a, false)
	case fast.GetField:
		*a = *b.Slot(m.selectField(in, b, "read"))
	case fast.GetFieldPtr:
		*a = h.Load(b, m.selectField(in, b, "read"))
	case fast.SetField, fast.SetFieldPtr:
		m.assign(b, m.selectField(in, b, "assign"), *a, op == fast.SetFieldPtr)
	case fast.Index:
		*a = *b.Slot(element(b, *c))
	case fast.IndexPtr:
		*a = h.Load(b, element(b, *c))
	case fast.SetIndex, fast.SetIndexPtr:
		m.assign(b, element(b, *c), *a, op == fast.SetIndexPtr)

	case fast.New:
		*a = m.newObject(in)
	case fast.CheckBounds:
		if !fast.FitsBounds(b, int(in.K)) {
			fault.Throwf(fault.Overflow, "int overflow: a vector of %d elements cannot start at %d", in.K, b)
		}
	case fast.FillVector:
		*a = m.fillVector(in)

	case fast.Add, fast.AddK, fast.Sub, fast.KSub:
		m.overflow()
	case fast.Mul:
		*a = m.multiply(b, *c)
	case fast.MulK:
		*a = m.multiply(b, in.K)
	case fast.Div, fast.Rem, fast.DivR:
		*a = m.divide(op, b, *c)

	case fast.Concat:
		*a = h.Concat(b, *c)
	case fast.Substring:
		*a = h.Substring(b, *c, *fp.at(in.D))
	case fast.Character:
		*a = h.Substring(b, *c, 1)

	case fast.ForEnter:
		fault.Throwf(fault.Argument, "the step of a for loop is 0")
	case fast.Call, fast.CallSelf:
		if *fp.at(in.D) == object.Nil {
			fault.Throwf(fault.Nil, "cannot call nullproc, or a forward procedure before its declaration has run")
		}
		m.attend(m.fp + object.Word(in.B))
		return
	case fast.Native:
		m.args = [...]object.Word{b, *c, *fp.at(in.D)}
		*a = m.natives[in.K](m.args[:in.N])
	case fast.WideNative:
		*a = m.natives[in.K](object.AddressOf(fp.at(in.B)).Words(int(in.N)))
	case fast.Raise:
		m.raise(b)
		// A handler can lie before its raise, and so make a loop.
		if m.limit.Load() == 0 {
			m.attend(m.fp)
		}
		return
	case fast.Abort:
		fault.Throw(Exit(0))
	default:
		panic("vm: the interpreter stopped at an instruction that cannot fail")
	}
	m.pc += fast.InstrSize
}

// variable returns the captured cell that an instruction names.
func (m *Machine) variable(in *fast.Instr) object.Word {
	return m.heap.Load(*frame(m.fp).at(fast.ClosureSlot), fast.BodyIndex(in.C))
}

func (m *Machine) assign(obj object.Word, i int, value object.Word, pointer bool) {
	if pointer {
		m.heap.Store(obj, i, value)
	} else {
		m.heap.Touch(obj)
		*obj.Slot(i) = value
	}
}

// selectField returns the slot of p that a selection means, and caches it.
func (m *Machine) selectField(in *fast.Instr, p object.Word, verb string) int {
	if p != object.Nil && object.Word(p.Header().Shape()) == in.K {
		return fast.BodyIndex(in.C)
	}
	s := m.siteOf(m.pc)
	ref := s.fn.proc.Fields[s.bytecode().A]
	if p == object.Nil {
		fault.Throwf(fault.Nil, "cannot %s field %q: the pointer is nil", verb, ref.Name)
	}
	shape := m.spaces.Shapes.Of(p)
	for _, class := range ref.Classes {
		if s.fn.classes[class] == shape {
			in.Cache(shape, ref.Name)
			return fast.BodyIndex(in.C)
		}
	}
	var wanted []string
	for _, class := range ref.Classes[:min(len(ref.Classes), 4)] {
		wanted = append(wanted, s.fn.classes[class].String())
	}
	fault.Throwf(fault.Class, "cannot %s field %q: the object is %s, not %s", verb, ref.Name, shape, strings.Join(wanted, " or "))
	return 0
}

// element returns the slot of the vector v that has the index.
func element(v, index object.Word) int {
	lwb, upb := *object.LowerBound(v), object.UpperBound(v)
	if index < lwb || index > upb {
		fault.Throwf(fault.Bounds, "index %d is out of bounds: the vector runs from %d to %d", index, lwb, upb)
	}
	return int(index - lwb)
}

func (m *Machine) overflow() {
	operation := map[bytecode.Op]string{
		bytecode.AddInt: "sum", bytecode.SubInt: "difference", bytecode.MulInt: "product",
		bytecode.DivInt: "quotient", bytecode.NegInt: "negation",
	}[m.siteOf(m.pc).bytecode().Op]
	fault.Throwf(fault.Overflow, "int overflow: the %s does not fit in 64 bits", operation)
}

func (m *Machine) multiply(x, y object.Word) object.Word {
	high, low := bits.Mul64(uint64(x), uint64(y))
	if object.Word(high)-x>>63&y-y>>63&x != object.Word(low)>>63 {
		m.overflow()
	}
	return object.Word(low)
}

func (m *Machine) divide(op fast.Op, x, y object.Word) object.Word {
	switch {
	case y == 0 || op == fast.DivR:
		fault.Throwf(fault.Division, "division by zero")
	case op == fast.Rem:
		return x % y
	case x == math.MinInt64 && y == -1:
		m.overflow()
	}
	return x / y
}
