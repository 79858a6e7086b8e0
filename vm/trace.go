package vm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/source"
)

// An Error is a fault that ended a run, with the place where it happened.
type Error struct {
	cause error
	trace trace
}

func (m *Machine) newError(cause error, t trace) *Error { return &Error{cause, t} }

// Unwrap returns the *fault.Fault, or the reason why the run's context ended.
func (e *Error) Unwrap() error { return e.cause }

// Error returns the position, the explanation, the source line with a caret,
// and the calls that led there.
func (e *Error) Error() string {
	if len(e.trace.frames) == 0 {
		return e.cause.Error()
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %v\n", e.trace.frames[0].position(), e.cause)
	e.trace.write(&b)
	return strings.TrimSuffix(b.String(), "\n")
}

// Trace returns the current source line and the calls that led to it.
func (m *Machine) Trace() string {
	var b strings.Builder
	if t := m.trace(); len(t.frames) > 0 {
		fmt.Fprintf(&b, "%s: trace\n", t.frames[0].position())
		t.write(&b)
	}
	return b.String()
}

// A trace is the user's frames, newest first. A deep one keeps only its ends.
type trace struct {
	frames  []call
	omitted int // after the first traceEnds frames
}

const traceEnds = 10

// A call is where one frame, or a run of frames of a recursion, has stopped.
type call struct {
	proc    *bytecode.Proc
	pos     bytecode.Pos
	repeats int
}

// callAt returns the place of a site in the user's source.
func callAt(s *site) (c call, ok bool) {
	if s.fn.library {
		return c, false
	}
	pos, ok := s.fn.proc.PlaceOf(int(s.PC))
	return call{proc: s.fn.proc, pos: pos}, ok
}

func (m *Machine) trace() (t trace) {
	for _, s := range m.frames() {
		c, ok := callAt(s)
		if !ok {
			continue
		}
		if n := len(t.frames); n > 1 && t.frames[n-1].proc == c.proc && t.frames[n-1].pos == c.pos {
			t.frames[n-1].repeats++
			continue
		}
		if len(t.frames) == 2*traceEnds {
			t.omitted += 1 + t.frames[traceEnds].repeats
			t.frames = append(t.frames[:traceEnds], t.frames[traceEnds+1:]...)
		}
		t.frames = append(t.frames, c)
	}
	return t
}

// current returns the place that the user's code has reached, if it is running.
func (m *Machine) current() (c call, ok bool) {
	for _, s := range m.frames() {
		if c, ok = callAt(s); ok {
			break
		}
	}
	return c, ok
}

// Place returns the position that the program has reached, and that source line.
func (m *Machine) Place() (position, text string) {
	if c, ok := m.current(); ok {
		return c.position(), strings.TrimSpace(c.line().Text)
	}
	return "", ""
}

// Line returns the number of the source line that is running, or 0.
func (m *Machine) Line() int {
	if c, ok := m.current(); ok {
		return int(c.line().Number)
	}
	return 0
}

// InStandard reports whether a call of the named standard procedure is in progress.
func (m *Machine) InStandard(name string) bool {
	for _, s := range m.frames() {
		if s.isStandard(name) {
			return true
		}
	}
	return false
}

// InNestedStandard reports whether one such call is under way inside another.
func (m *Machine) InNestedStandard(name string) (nested bool) {
	seen := false
	for _, s := range m.frames() {
		if s.isStandard(name) && seen {
			return true
		}
		seen = seen || s.isStandard(name)
	}
	return false
}

// ProgramBinds reports whether the procedure that the run began with names a standard one.
func (m *Machine) ProgramBinds(name string) bool {
	var oldest *function
	for _, s := range m.frames() {
		oldest = s.fn
	}
	return slices.ContainsFunc(oldest.proc.Standards, func(ref bytecode.StandardRef) bool { return ref.Name == name })
}

func (s *site) isStandard(name string) bool { return s.fn.library && s.fn.proc.Name == name }

func (c call) line() bytecode.Line { return c.proc.Lines[c.pos.Line-1] }

func (c call) position() string {
	return c.line().File + ":" + strconv.Itoa(int(c.line().Number)) + ":" + strconv.Itoa(int(c.pos.Column))
}

// excerpt returns the call's source line and, under it, a caret.
func (c call) excerpt() string {
	text := []rune(c.line().Text)
	before := text[:min(max(int(c.pos.Column-c.line().Column), 0), len(text))]
	var set source.Set
	return set.Excerpt(set.Add("", string(text), false).Base + source.Pos(len(string(before))))
}

func (t trace) write(b *strings.Builder) {
	b.WriteString(t.frames[0].excerpt() + "\n")
	for i, c := range t.frames[1:] {
		if i+1 == traceEnds && t.omitted > 0 {
			fmt.Fprintf(b, "  ... %d more calls ...\n", t.omitted)
		}
		callee := t.frames[i].proc.Name
		if callee == "" || i+1 == traceEnds && t.omitted > 0 {
			callee = "a procedure"
		}
		fmt.Fprintf(b, "  in %s, called at %s", callee, c.position())
		if c.repeats > 0 {
			fmt.Fprintf(b, " (%d times)", c.repeats+1)
		}
		text, _, _ := strings.Cut(c.excerpt(), "\n")
		fmt.Fprintf(b, "\n      %s\n", strings.TrimSpace(text))
	}
}
