package vm

import (
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
)

// ErrorRecord is the class of the objects that faults raise.
var ErrorRecord = &types.Class{Name: "error.record", Fields: []types.Field{
	{Name: "error.context", Type: types.String},
	{Name: "error.fault", Type: types.String},
	{Name: "error.explain", Type: types.String},
}}

// The slots of an error.record.
const (
	contextSlot = iota
	faultSlot
	explainSlot
)

// Record returns the error.record of a fault at the current instruction.
func (m *Machine) Record(f *fault.Fault) object.Word {
	h, position := m.heap, ""
	if c, ok := m.current(); ok {
		position = c.position()
	}
	return h.MakeWith(m.errorRecord, h.String(position), h.String(string(f.Code)), h.String(f.Explain))
}

// handle raises what Go code has thrown. It returns nil if the program has
// caught it, and otherwise the error that ends the run.
func (m *Machine) handle(thrown error) error {
	if status, exits := thrown.(Exit); thrown == errDropped || exits && m.scheduler != nil && m.scheduler.Exits(int(status)) {
		m.halt()
		return nil
	}
	switch thrown := thrown.(type) {
	case Exit, *Error:
		return thrown
	case *fault.Fault:
		if m.Amend != nil {
			thrown = m.Amend(thrown)
		}
		if handler, ok := m.findHandler(); ok && !thrown.Fatal {
			// There may be no room even for the record.
			if fault.Try(func() { m.unwind(handler, m.Record(thrown)) }) == nil {
				return nil
			}
		}
		return m.newError(thrown, m.trace())
	}
	return m.newError(thrown, m.trace())
}

// raise raises a pointer.
func (m *Machine) raise(p object.Word) {
	if handler, ok := m.findHandler(); ok {
		m.unwind(handler, p)
		return
	}
	trace := m.trace()
	if m.siteOf(m.pc).fn.library && m.caught.frames != nil {
		trace = m.caught
	}
	fault.Throw(m.newError(m.uncaught(p, trace), trace))
}

// findHandler returns the newest frame that is stopped under a guard.
func (m *Machine) findHandler() (frameAt, bool) {
	for f, s := range m.frames() {
		if s.Stack.Guard != nil {
			return f, true
		}
	}
	return frameAt{}, false
}

// unwind continues at the handler of a frame's newest guard.
func (m *Machine) unwind(f frameAt, raised object.Word) {
	s := m.siteOf(f.pc)
	if s.fn.library && !m.siteOf(m.pc).fn.library {
		// The library catches only to clean up and raise again, and the user
		// will want to see where the trouble began.
		m.keepTrace(m.trace())
	} else if !s.fn.library {
		m.keepTrace(trace{})
	}
	guard := s.Stack.Guard
	*f.fp.at(s.fn.Slot(guard.Depth - 1)) = raised
	m.fp = object.Word(f.fp)
	m.pc = s.fn.entry + object.Word(s.fn.starts.Of(guard.Handler))*fast.InstrSize
}

func (m *Machine) keepTrace(t trace) { m.caught, m.tracing = t, object.FromBool(t.frames != nil) }

// uncaught turns a pointer that nothing caught into a fault to report.
func (m *Machine) uncaught(p object.Word, t trace) *fault.Fault {
	h := m.heap
	if p == object.Nil || h.Read(p).Header().Shape() != m.errorRecord.ID {
		return fault.New("raised", "nothing catches %s", show.Value(h, p, types.Pntr))
	}
	field := func(slot int) string { return object.Text(h.Load(p.Fields(), slot)) }
	f := fault.New(fault.Code(strings.Clone(field(faultSlot))), "%s", field(explainSlot))
	if origin := field(contextSlot); origin != "" && len(t.frames) > 0 && origin != t.frames[0].position() {
		f.Explain += " (from " + origin + ")"
	}
	return f
}

// An Exit is the error with which a program stops itself. It is the status.
type Exit int

func (e Exit) Error() string { return "exit status " + strconv.Itoa(int(e)) }
