package vm

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/pvm/pvm/internal/code/types"
	layout "github.com/pvm/pvm/internal/data/frames"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/verify"
)

// Package frames gives the form of a saved stack.

// A stop is a place where a frame can be saved.
type stop struct {
	pc     int
	called bool
	in     *fast.Instr // where the frame goes on
	shape  *object.Shape
	slots  []fast.Offset // of the fields from layout.Slots on
	fills  []fast.Instr  // that would fill those that are pending
}

type stopKey struct {
	fn     *function
	pc     int
	called bool
}

// A mirror is what the machine remembers between two saves.
type mirror struct {
	frames []frame // those of the saved list, oldest first
	stops  map[stopKey]*stop
	// unfilled caches fast.Unfilled.
	unfilled map[*function]map[int][]fast.Instr
	// copies holds the library's procedures as ordinary code. Stored by name, they
	// might be different code by the time that the run is resumed.
	copies map[*function]object.Word
}

func (m *Machine) mirrored() *mirror {
	if m.mirror == nil {
		m.mirror = &mirror{stops: map[stopKey]*stop{}, unfilled: map[*function]map[int][]fast.Instr{}, copies: map[*function]object.Word{}}
	}
	return m.mirror
}

// RequestPause has Pause called soon. Any goroutine may call it.
func (m *Machine) RequestPause() {
	m.pauseDue.Store(true)
	m.limit.Store(0)
	switcher{m}.Wake()
}

// labelAt returns the bytecode that the instruction at pc is the start of, if
// that is one that is jumped to, or else -1.
func (m *Machine) labelAt(pc object.Word) int {
	s := m.siteOf(pc)
	index := int32((pc - s.fn.entry) / fast.InstrSize)
	for label := int(s.PC); label >= 0; label-- {
		if start := s.fn.starts.Of(label); start == index {
			return label
		} else if 0 <= start && start < index {
			break
		}
	}
	return -1
}

func (m *Machine) canSave() bool {
	if m.siteOf(m.pc).fn == nil {
		return m.scheduler != nil // between two turns
	}
	return fast.At(m.pc).IsCall() || m.labelAt(m.pc) >= 0
}

// stopAt returns the stop at a bytecode, or nil if a frame cannot be saved there.
func (m *Machine) stopAt(fn *function, pc int, called bool) *stop {
	memory, key := m.mirrored(), stopKey{fn, pc, called}
	if s := memory.stops[key]; s != nil || pc < 0 || pc >= len(fn.proc.Code) {
		return s
	}
	s, stack := &stop{pc: pc, called: called}, fn.unit.Verified.Stacks[pc]
	if start := fn.starts.Of(pc); start >= 0 && !called {
		s.in = fast.At(fn.entry + object.Word(start)*fast.InstrSize)
	}
	for i := 0; s.in == nil && i < fn.length; i++ {
		if at := fn.entry + object.Word(i)*fast.InstrSize; int(m.siteOf(at).PC) == pc && fast.At(at).IsCall() {
			if memory.unfilled[fn] == nil {
				memory.unfilled[fn] = fast.Unfilled(fn.unit, m.fuse)
			}
			s.in, s.fills = fast.At(at), memory.unfilled[fn][i]
		}
	}
	if s.in == nil {
		return nil
	}
	if called {
		stack = stack.Tail(stack.Depth - 1 - int(fn.proc.Code[pc].A))
	}
	s.shape, s.slots = m.frameShape(fn, stack)
	memory.stops[key] = s
	return s
}

func (m *Machine) frameShape(fn *function, stack *verify.Stack) (*object.Shape, []fast.Offset) {
	var fields []types.Field
	var slots []fast.Offset
	for ; stack.Depth > 0; stack = stack.Below {
		if stack != stack.Guard {
			// Only a loop's limit and step have no type.
			fields = append(fields, types.Field{Name: layout.SlotPrefix + strconv.Itoa(stack.Depth-1), Type: cmp.Or(stack.Type, types.Int)})
			slots = append(slots, fn.Slot(stack.Depth-1))
		}
	}
	return m.spaces.Shapes.Structure(&types.Class{Name: layout.ClassName, Fields: append([]types.Field{
		{Name: "below", Type: types.Pntr}, {Name: "closure", Type: fn.proc.Type},
		{Name: "pc", Type: types.Int}, {Name: "called", Type: types.Bool}, {Name: "library", Type: types.Bool},
	}, fields...)}), slots
}

// Save brings a saved stack, which is nil at first, up to date and returns it.
// It costs in proportion to the frames that have run since the last time. Call it
// from Pause; or, with returned, from a native that is to give zero on resuming.
func (m *Machine) Save(list object.Word, returned bool) object.Word {
	h, memory := m.heap, m.mirrored()
	var changed []frameAt
	for f, s := range m.frames() {
		if changed = append(changed, f); *f.fp.at(s.fn.Link())&saved != 0 {
			break
		}
	}
	// The structures of the frames that have gone are used again where they fit.
	kept, _ := slices.BinarySearch(memory.frames, changed[len(changed)-1].fp)
	var spare []object.Word
	for range len(memory.frames) - kept {
		spare = append(spare, list)
		list = h.Load(list, h.Spaces.Shapes.Of(list).Places[layout.Below])
	}
	for i, f := range slices.Backward(changed) {
		obj := object.Nil
		if n := len(spare) - 1; n >= 0 {
			obj, spare = spare[n], spare[:n]
		}
		list = m.saveFrame(f, i > 0 || returned, list, obj)
	}
	// Only now that nothing can fail does the list count as saved.
	memory.frames = memory.frames[:kept]
	for _, f := range slices.Backward(changed) {
		*f.fp.at(m.siteOf(f.pc).fn.Link()) |= saved
		memory.frames = append(memory.frames, f.fp)
	}
	return list
}

// saveFrame returns the structure of a frame: obj, if that has the right shape.
func (m *Machine) saveFrame(f frameAt, called bool, below, obj object.Word) object.Word {
	h, site := m.heap, m.siteOf(f.pc)
	pc := int(site.PC)
	if label := m.labelAt(f.pc); !called && label >= 0 {
		pc = label
	}
	s := m.stopAt(site.fn, pc, called)
	if obj == object.Nil || obj.Header().Shape() != s.shape.ID {
		obj = h.Make(s.shape)
	}
	set := func(field int, value object.Word) {
		if place := s.shape.Places[field]; *obj.Slot(place) == value {
			return
		} else if s.shape.Slots[place].Form.IsPointer() {
			h.Store(obj, place, value)
		} else {
			h.Touch(obj)
			*obj.Slot(place) = value
		}
	}
	closure := *f.fp.at(fast.ClosureSlot)
	set(layout.Below, below)
	set(layout.Closure, m.ordinary(closure, site.fn))
	set(layout.PC, object.Word(pc))
	set(layout.Called, object.FromBool(called))
	set(layout.Library, object.FromBool(site.fn.library))
	for i, slot := range s.slots {
		value := *f.fp.at(slot)
		for _, fill := range s.fills {
			switch {
			case fill.A != slot:
			case fill.Op == fast.Const:
				value = fill.K
			case fill.Op == fast.Move:
				value = *f.fp.at(fill.B)
			default:
				value = *word(closure, fill.C)
			}
		}
		set(layout.Slots+i, value)
	}
	return obj
}

// ordinary returns a closure that is stored with its code.
func (m *Machine) ordinary(closure object.Word, fn *function) object.Word {
	if m.spaces.Shapes.Of(closure).Kind != object.StandardKind {
		return closure
	}
	if m.mirror.copies[fn] == object.Nil {
		shape, err := m.link(fn.proc, true)
		fault.Check(err)
		m.mirror.copies[fn] = m.spaces.AllocateStatic(shape.ID, 0)
	}
	return m.mirror.copies[fn]
}
