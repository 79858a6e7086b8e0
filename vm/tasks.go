package vm

import (
	"context"
	"errors"
	"slices"

	"github.com/pvm/pvm/internal/activity"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/turns"
	"github.com/pvm/pvm/vm/internal/fast"
)

// scheduling is the state of a run that has tasks.
type scheduling struct {
	scheduler turns.Scheduler // nil unless it has
	inMain    bool            // whether the stack is that of the run's own procedure
	// result is what that has returned, while the other tasks finish.
	result       object.Word
	givesPointer bool
}

// Tasks returns what a scheduler needs of the machine.
func (m *Machine) Tasks() turns.Machine { return switcher{m} }

type switcher struct{ *Machine }

// errDropped is thrown to empty the stack.
var errDropped = errors.New("the task has been dropped")

func (m *Machine) maySave() bool { return m.scheduler == nil || m.scheduler.AllowsPause() }

func (m *Machine) halt() {
	m.fp, m.pc, m.inMain = m.stack.Base, m.code.Base+fast.InstrSize, false
}

// nextTask is for a Halt. It reports whether there is more to run.
func (m *Machine) nextTask() bool {
	if m.inMain {
		m.result, m.inMain = *m.stack.Base.At(), false
	}
	if m.keepTrace(trace{}); m.scheduler.Next() {
		return true
	}
	*m.stack.Base.At() = m.result
	return false
}

// endTasks returns the error that a run ends with.
func (m *Machine) endTasks(err error) error {
	s := m.scheduler
	if m.scheduling = (scheduling{}); s == nil {
		return err
	}
	_, exited := err.(Exit)
	if failure := s.Finish(); failure != nil && (err == nil || exited) {
		return m.newError(failure, trace{})
	}
	return err
}

func (m switcher) Schedule(s turns.Scheduler) {
	m.scheduler = s
	for _, site := range m.frames() {
		_, result := site.fn.proc.Type.Signature()
		m.inMain, m.givesPointer = true, result.IsPointer()
	}
}

func (m switcher) Resume(ctx context.Context, prepare func()) error {
	_, err := m.start(ctx, func() {
		m.halt()
		prepare()
	})
	return err
}

func (m switcher) Suspend(into *turns.Stack) {
	site, base := m.siteOf(m.pc), m.stack.Base
	into.PC, into.FP, into.Main = m.pc, int(m.fp-base)/object.WordSize, m.inMain
	words := base.Words(into.FP + int(site.fn.Slot(site.Stack.Depth))/object.WordSize)
	if cap(into.Words) > 8*len(words) {
		into.Words = nil
	}
	into.Words = append(into.Words[:0], words...)
	// The native returns to the call that starts each run, and so comes to the Halt.
	m.fp, m.pc, m.inMain = base, m.code.Base, false
}

func (m switcher) Drop() { fault.Throw(errDropped) }

func (m switcher) Continue(s *turns.Stack) {
	copy(m.stack.Base.Words(len(s.Words)), s.Words)
	m.fp, m.pc, m.inMain = m.stack.Base+object.Word(s.FP)*object.WordSize, s.PC, s.Main
}

func (m switcher) Begin(closure object.Word) { m.enter(closure, nil) }

func (m switcher) BeginStandard(name string) {
	standard, err := m.linkStandard(bytecode.StandardRef{Name: name, Type: "proc()"})
	fault.Check(err)
	m.enter(standard.Closure, nil)
}

func (m switcher) Reenter(saved object.Word) {
	// A durable run that has tasks saves them whole, and so needs no mirror.
	defer func() { m.mirrored().frames = m.mirror.frames[:0] }()
	m.restoreStack(saved)
}

func (m switcher) RequestAttention() {
	m.attentionDue.Store(true)
	m.limit.Store(0)
}

func (m switcher) Wake() {
	select {
	case m.wakes <- struct{}{}:
	default:
	}
}

func (m switcher) Idle() {
	entered := m.spaces.Activity.Enter(activity.Idle)
	select {
	case <-m.wakes:
	case <-m.ctx.Done():
	}
	m.spaces.Activity.Leave(entered)
	if m.limit.Load() == 0 || m.ctx.Err() != nil {
		m.attend(m.fp)
	}
}

// on calls look with the frames of a stack, where they lie, as the machine's own.
func (m *Machine) on(s *turns.Stack, look func()) {
	if s != nil {
		defer func(fp, pc object.Word) { m.fp, m.pc = fp, pc }(m.fp, m.pc)
		m.fp, m.pc = object.AddressOf(&s.Words[s.FP]), s.PC
	}
	look()
}

func (m switcher) Visit(s *turns.Stack, youngOnly bool, visit func(*object.Word)) {
	m.on(s, func() { m.visitStack(youngOnly, visit) })
}

func (m switcher) Place(s *turns.Stack) (position, text string) {
	m.on(s, func() { position, text = m.Machine.Place() })
	return position, text
}

func (m switcher) Save(s *turns.Stack, returned bool) (list object.Word) {
	m.on(s, func() { list = m.Resave(object.Nil, returned) })
	return list
}

func (m switcher) Resave(earlier object.Word, returned bool) (list object.Word) {
	var frames []frameAt
	for f := range m.frames() {
		frames = append(frames, f)
	}
	spare := m.savedFrames(earlier)
	for i, f := range slices.Backward(frames) {
		obj := object.Nil
		if n := len(spare) - 1; n >= 0 {
			obj, spare = spare[n], spare[:n]
		}
		list = m.saveFrame(f, i > 0 || returned, list, obj)
	}
	return list
}

func (m switcher) Restore(saved object.Word, into *turns.Stack) {
	m.Reenter(saved)
	m.inMain = into.Main
	m.Suspend(into)
	m.halt()
}

func (m switcher) Caught(raised object.Word) error {
	t := m.caught
	if t.frames == nil {
		t = m.trace()
	}
	return m.newError(m.uncaught(raised, t), t)
}

func (m switcher) ErrorAt(s *turns.Stack, cause error) (err error) {
	m.on(s, func() { err = m.newError(cause, m.trace()) })
	return err
}
