package vm

import (
	"context"
	"iter"
	"math"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// Limits of the stack. They are tested when it doubles, so a program can get
// up to twice as deep as maxCalls.
const (
	maxCalls = 2_000_000
	maxStack = 4 << 30
)

// A frame is a frame pointer.
type frame object.Word

func (f frame) at(slot fast.Offset) *object.Word { return (object.Word(f) + object.Word(slot)).At() }

func (f frame) real(slot fast.Offset) *float64 {
	return (*float64)((object.Word(f) + object.Word(slot)).Pointer())
}

// The marks in a frame's link. A call writes the link afresh, so while a mark
// stays, no frame below has run since it was set. Collecting the nursery and
// saving the run thus both skip the depths of a long stack.
const (
	scanned = 1 << iota // by a collection of the nursery
	saved
	linkMarks = scanned | saved
)

// A frameAt is a frame and the instruction that it is stopped at.
type frameAt struct {
	fp frame
	pc object.Word
}

// frames yields the frames from the newest down.
func (m *Machine) frames() iter.Seq2[frameAt, *site] {
	return func(yield func(frameAt, *site) bool) {
		for f := (frameAt{frame(m.fp), m.pc}); m.fp != 0; {
			s := m.siteOf(f.pc)
			if s.fn == nil || !yield(f, s) {
				return
			}
			f.pc = *f.fp.at(s.fn.Link()) &^ linkMarks
			f.fp -= frame(fast.At(f.pc).B)
		}
	}
}

// visitStack gives the collector the pointers on the stack.
func (m *Machine) visitStack(youngOnly bool, visit func(*object.Word)) {
	// A caller's top slots have become its callee's closure and arguments.
	end := object.Word(math.MaxInt64)
	for f, s := range m.frames() {
		for tail := s.Stack.Pointer; tail != nil; tail = tail.Below.Pointer {
			if slot := f.fp.at(s.fn.Slot(tail.Depth - 1)); s.Holds(tail) && object.AddressOf(slot) < end {
				visit(slot)
			}
		}
		closure := f.fp.at(fast.ClosureSlot)
		visit(closure)
		end = object.AddressOf(closure)
		if link := f.fp.at(s.fn.Link()); youngOnly {
			if *link&scanned != 0 {
				return
			}
			*link |= scanned
		}
	}
}

// makeRoom opens the stack for a frame at fp, and sets the limit to match.
func (m *Machine) makeRoom(fp object.Word) bool {
	if !m.stack.Open(fp + m.maxFrame) {
		return false
	}
	m.limit.Store(int64(m.stack.End() - m.maxFrame))
	if m.ctx.Err() != nil || m.pauseDue.Load() || m.attentionDue.Load() || m.sampleDue.Load() || m.unloading.due {
		m.limit.Store(0)
	}
	return true
}

// attend deals with whatever has put the limit below the frame pointer fp.
func (m *Machine) attend(fp object.Word) {
	if m.sampleDue.Swap(false) {
		m.sample()
	}
	if m.Pause == nil || m.canSave() {
		if m.ctx.Err() != nil {
			fault.Throw(context.Cause(m.ctx))
		} else if m.pauseDue.Swap(false) && m.maySave() {
			m.Pause()
		}
	}
	if m.attentionDue.Swap(false) && m.scheduler != nil {
		m.scheduler.Attend()
	}
	m.Tidy()
	// A call takes at least two words, so a small stack need not be counted.
	if fp+m.maxFrame > m.stack.End() && fp-m.stack.Base > maxCalls*2*object.WordSize {
		calls := 0
		for range m.frames() {
			calls++
		}
		if calls > maxCalls {
			fault.Throwf(fault.Stack, "the stack is full: calls are nested more than %d deep", maxCalls)
		}
	}
	if ok := m.makeRoom(fp); !ok && m.stack.Refused {
		fault.Throwf(fault.Stack, "the system refuses to give more memory for the stack, which takes %d MB", (fp-m.stack.Base)>>20)
	} else if !ok {
		fault.Throwf(fault.Stack, "the stack is full: it takes %d MB", (fp-m.stack.Base)>>20)
	}
}
