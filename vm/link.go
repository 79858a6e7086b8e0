package vm

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native"
	"github.com/pvm/pvm/vm/internal/verify"
)

// A function is a loaded procedure.
type function struct {
	fast.Layout
	proc   *bytecode.Proc
	unit   *fast.Unit
	entry  object.Word
	length int        // in instructions
	code   arena.Span // those, and the lists of operands after them
	starts fast.Starts
	// library marks a standard procedure's code, which traces leave out.
	library bool
}

// A site is what the machine knows of an instruction beyond how to run it.
type site struct {
	fast.Site
	fn *function
}

func (m *Machine) siteOf(pc object.Word) *site { return &m.sites[(pc-m.code.Base)/fast.InstrSize] }

// instruction returns the address of the i-th instruction of all the code.
func (m *Machine) instruction(i int) object.Word { return m.code.Base + object.Word(i)*fast.InstrSize }

func (s *site) bytecode() bytecode.Instr { return s.fn.proc.Code[s.PC] }

// link loads a procedure and those inside it, and returns its closures' shape.
func (m *Machine) link(p *bytecode.Proc, library bool) (*object.Shape, error) {
	shape := &object.Shape{Kind: object.ClosureKind, Type: p.Type}
	shape.MakeText = func() string { return string(bytecode.Encode(p)) }
	return shape, m.linkAs(shape, p, library)
}

// linkAs is the only way that code comes to run, so all of it is verified.
func (m *Machine) linkAs(shape *object.Shape, p *bytecode.Proc, library bool) error {
	verified, err := verify.Proc(p, &m.classes.verified)
	if err != nil {
		return err
	}
	u := &fast.Unit{Proc: p, Verified: verified, Shapes: m.spaces.Shapes, Self: shape, Hot: m.native.Heat(), Polls: m.sampler != nil}
	for _, inner := range p.Procs {
		closures, err := m.link(inner, library)
		if err != nil {
			return err
		}
		u.Closures = append(u.Closures, closures)
	}
	for _, ref := range p.Standards {
		standard, err := m.linkStandard(ref)
		if err != nil {
			return err
		}
		u.Standard = append(u.Standard, standard)
	}
	m.linkClasses(u)
	u.Strings = slices.Grow(u.Strings, len(p.Strings))
	for _, text := range p.Strings {
		u.Strings = append(u.Strings, m.heap.Constant(text))
	}
	captures := make([]types.Type, len(p.Captures))
	for i, c := range p.Captures {
		captures[i] = c.Type
	}
	shape.Arrange(captures)
	m.define(shape, u, library)
	return nil
}

// define translates a unit and makes it what closures of the shape run.
func (m *Machine) define(shape *object.Shape, u *fast.Unit, library bool) {
	translation := fast.Translate(u, m.fuse, m.freeCode(len(u.Proc.Code)))
	fn := &function{
		Layout: fast.Layout{Params: u.Verified.Params}, proc: u.Proc,
		unit: u, length: len(translation.Code), starts: translation.Starts, library: library,
	}
	fn.code = m.install(fn, translation)
	fn.entry, shape.Unloadable = m.instruction(fn.code.At), true
	m.functions = append(m.functions, fn)
	m.charge(fn.weight())
	id := object.Word(m.spaces.Shapes.Add(shape).ID)
	if !m.entryTable.Open(m.entries + (id+1)*object.WordSize) {
		fault.Throwf(fault.Heap, "there is no memory for more code")
	}
	*m.entry(id) = fn.entry
	if size := object.Word(fn.Room(u.Verified.Slots)) + native.SpillRoom; size > m.maxFrame {
		m.maxFrame = size
		m.limit.Store(0) // to have the limit worked out again
	}
}

// freeCode returns room for n instructions past the end of all code, or nil. Code
// that is translated there is usually installed there, and so is held only once.
func (m *Machine) freeCode(n int) []fast.Instr {
	top := m.codePool.Top()
	if !m.code.Open(m.instruction(top + n)) {
		return nil
	}
	return unsafe.Slice(fast.At(m.instruction(top)), n)
}

// install copies code to where it runs, and returns that place.
func (m *Machine) install(fn *function, t *fast.Translation) arena.Span {
	const operandsPerInstr = fast.InstrSize / int(unsafe.Sizeof(fast.Offset(0)))
	length := len(t.Code) + (len(t.Operands)+operandsPerInstr-1)/operandsPerInstr
	at := m.codePool.Take(length)
	entry := m.instruction(at)
	if !m.code.Open(m.instruction(at + length)) {
		fault.Throwf(fault.Heap, "there is no memory for more code")
	}
	if m.Selected != nil {
		emptyCaches(t.Code)
	}
	copy(unsafe.Slice(fast.At(entry), len(t.Code)), t.Code)
	operands := entry + object.Word(len(t.Code))*fast.InstrSize
	copy(unsafe.Slice((*fast.Offset)(operands.Pointer()), len(t.Operands)), t.Operands)
	m.sites = lengthened(m.sites, at+length)
	for i, s := range t.Sites {
		m.sites[at+i] = site{s, fn}
	}
	return arena.Span{At: at, Len: length}
}

// lengthened returns s with at least n elements.
func lengthened[T any](s []T, n int) []T { return append(s, make([]T, max(n-len(s), 0))...) }

// linkStandard binds a standard procedure, once, and makes its only closure.
func (m *Machine) linkStandard(ref bytecode.StandardRef) (fast.Standard, error) {
	if standard, ok := m.standards[ref]; ok {
		return standard, nil
	}
	native, code, err := m.bind(ref.Name, ref.Type)
	if err != nil {
		return fast.Standard{}, err
	}
	shape := &object.Shape{Kind: object.StandardKind, Text: ref.Name + " " + string(ref.Type), Type: ref.Type}
	standard := fast.Standard{Closure: m.spaces.AllocateStatic(0, 0), Native: -1}
	if native != nil {
		standard.Native = m.nativePool.Take(1)
		m.natives = lengthened(m.natives, standard.Native+1)
		m.natives[standard.Native] = native
		code = callerOf(ref)
	}
	m.standards[ref] = standard
	if err := m.linkAs(shape, code, true); err != nil {
		delete(m.standards, ref)
		return fast.Standard{}, err
	}
	shape.Sole = standard.Closure
	*shape.Sole.Header() = object.NewHeader(shape.ID, 0) | object.Old
	return standard, nil
}

// callerOf returns the code of a native's closure, which just calls it.
func callerOf(ref bytecode.StandardRef) *bytecode.Proc {
	params, _ := ref.Type.Signature()
	code := []bytecode.Instr{{Op: bytecode.Standard}}
	for i := range params {
		code = append(code, bytecode.Instr{Op: bytecode.Local, A: int64(i)})
	}
	code = append(code, bytecode.Instr{Op: bytecode.Call, A: int64(len(params))}, bytecode.Instr{Op: bytecode.Return})
	return &bytecode.Proc{Name: ref.Name, Type: ref.Type, Code: code, Standards: []bytecode.StandardRef{ref}}
}

// linkStored loads the procedure that a stored descriptor holds.
func (m *Machine) linkStored(descriptor string) (*object.Shape, error) {
	text := descriptor[1:]
	if object.Kind(descriptor[0]) == object.StandardKind {
		name, signature, _ := strings.Cut(text, " ")
		t := types.Type(signature)
		if t.Check() != nil || !t.IsProc() {
			return nil, errors.New("its type is malformed")
		}
		standard, err := m.linkStandard(bytecode.StandardRef{Name: name, Type: t})
		if err != nil {
			return nil, err
		}
		return m.spaces.Shapes.Of(standard.Closure), nil
	}
	p, err := bytecode.Decode([]byte(text))
	if err != nil {
		return nil, fmt.Errorf("invalid code: %w", err)
	}
	shape := &object.Shape{Kind: object.ClosureKind, Text: text, Type: p.Type}
	return shape, m.linkAs(shape, p, false)
}
