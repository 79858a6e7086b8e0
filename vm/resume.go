package vm

import (
	"context"
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	layout "github.com/pvm/pvm/internal/data/frames"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// Resume is Run for a saved stack.
func (m *Machine) Resume(ctx context.Context, list object.Word) error {
	_, err := m.start(ctx, func() { m.restoreStack(list) })
	return err
}

// savedFrames returns the structures of a saved stack, newest first.
func (m *Machine) savedFrames(list object.Word) (frames []object.Word) {
	for ; list != object.Nil; list = m.heap.Load(list, 0) {
		list = m.heap.Read(list)
		// A list that goes round comes back to the frame that is half way along it.
		requireSound((len(frames) == 0 || list != frames[len(frames)/2]) && layout.IsClass(m.spaces.Shapes.Of(list).Class))
		frames = append(frames, list)
	}
	return frames
}

func (m *Machine) restoreStack(list object.Word) {
	frames := m.savedFrames(list)
	requireSound(len(frames) > 0)
	fp, link, want := frame(m.firstFrame()), m.code.Base, types.Type("proc()")
	for i, obj := range slices.Backward(frames) {
		fn, s := m.restoreFrame(obj, fp, link, want)
		m.mirror.frames = append(m.mirror.frames, fp)
		if i == 0 {
			m.fp, m.pc = object.Word(fp), s.in.Address()
			if s.called {
				// Only a native that gives nil or nothing saves the program.
				_, result := fn.calleeAt(s.pc).Signature()
				requireSound(result == types.Void || result == types.Pntr)
				*fp.at(s.in.A) = 0
				m.pc += fast.InstrSize
			}
			return
		}
		requireSound(s.called && (s.in.Plain() == fast.Call || s.in.Plain() == fast.CallSelf))
		fp, link, want = fp+frame(s.in.B), s.in.Address(), fn.calleeAt(s.pc)
	}
}

// calleeAt returns the type of the procedure that the bytecode at pc calls.
func (fn *function) calleeAt(pc int) types.Type {
	stack := fn.unit.Verified.Stacks[pc]
	return stack.Tail(stack.Depth - int(fn.proc.Code[pc].A)).Type
}

// restoreFrame fills the frame at fp, which must be of a procedure of the type.
func (m *Machine) restoreFrame(obj object.Word, fp frame, link object.Word, t types.Type) (*function, *stop) {
	shape := m.spaces.Shapes.Of(obj)
	field := func(i int) object.Word { return slots.Field(m.heap, obj, shape, i) }
	closure := field(layout.Closure)
	requireSound(closure != object.Nil)
	fn := m.siteOf(*m.entry(shapeOf(closure))).fn
	s := m.stopAt(fn, int(field(layout.PC)), field(layout.Called) != 0)
	requireSound(s != nil && s.shape == shape && fn.proc.Type == t)
	fn.library = fn.library || field(layout.Library) != 0
	if !m.makeRoom(object.Word(fp)) {
		fault.Throwf(fault.Stack, "there is no memory for the saved stack")
	}
	*fp.at(fast.ClosureSlot), *fp.at(fn.Link()) = closure, link|saved
	for i, slot := range s.slots {
		*fp.at(slot) = field(layout.Slots + i)
	}
	return fn, s
}

func requireSound(ok bool) {
	if !ok {
		fault.Throwf(fault.Damaged, "the store is damaged: a saved stack does not fit its code")
	}
}
