// Package native compiles the code that runs most to the processor's own, and runs that.
//
//	lower   the interpreter's instructions → the intermediate form, ir, by way of flow
//	place   gives each value a register or a slot
//	emit    lays out the code, which amd64 or arm64 encodes
//
// A unit of code is a procedure or a loop, with what it inlines. It is entered only at its
// Hot instruction, and works in the interpreter's own frames.
//
// Invariant: whenever Go can look at the frames, they are just as the interpreter would have
// them. So the machine may at any such time drop the return addresses of native code, and
// interpret the rest. Units are made and freed only while there are none.
package native

import (
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/pace"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/emit"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
	"github.com/pvm/pvm/vm/internal/native/lower"
	"github.com/pvm/pvm/vm/internal/native/place"
)

// SpillRoom is how many bytes past its frame the code of a procedure may use.
const SpillRoom = ir.SpillRoom

// A Host is the machine that native code runs in.
type Host struct {
	lower.World
	// Carry carries out an instruction, and reports whether the next may follow. It may throw.
	Carry func(in *fast.Instr, fp object.Word) bool
	// Read and Touch are the heap's barriers.
	Read  func(obj object.Word) object.Word
	Touch func(obj object.Word)
}

// Counts are the figures of a Compiler.
type Counts struct{ Compiled, Exits int64 }

// A Compiler holds the native code of one machine. With a nil one, all code is interpreted.
type Compiler struct {
	Counts
	host      Host
	pace      pace.Pace
	budget    budget
	context   context
	builder   flow.Builder
	allocator place.Allocator
	stack     []byte // of return addresses; nil until there is code

	units   []*unit // by number, with nil for those that have been freed
	history map[*fast.Instr]*history
	// refused says that the system gives no memory for code.
	refused bool
	// forgotten says that the code that is running has been freed.
	forgotten bool
}

type unit struct {
	start  *fast.Instr
	memory []byte
	exits  []exit
}

// A history is that of the units that have started at one instruction.
type history struct {
	compiled int
	hopeless bool
}

// New returns a Compiler, or nil if there is no back end for the processor.
func New(host Host, p pace.Pace) *Compiler {
	if !Available {
		return nil
	}
	c := &Compiler{host: host, pace: p, history: map[*fast.Instr]*history{}}
	c.host.FrameLimit, c.host.Lessons, c.host.Eager = &c.context.frameLimit, map[*fast.Instr]lower.Lesson{}, p.Heat == 1
	c.context.compiler, c.context.reads = c, &host.Spaces.Reads.Resident
	return c
}

// Heat returns the count that a Hot instruction starts with, or 0 if there are to be none.
func (c *Compiler) Heat() int32 {
	if c == nil {
		return 0
	}
	return c.pace.Heat
}

// Sight notes a shape that a selection or a class test has accepted.
func (c *Compiler) Sight(in *fast.Instr, shape object.ShapeID, offset fast.Offset) {
	if c == nil {
		return
	}
	lesson, sight := c.host.Lessons[in], lower.Sight{Shape: shape, Offset: offset}
	if len(lesson.Sights) < lower.MostSights && !slices.Contains(lesson.Sights, sight) {
		lesson.Sights = append(lesson.Sights, sight)
		c.host.Lessons[in] = lesson
	}
}

// Prepare is for a Hot instruction whose count has run out. It reports whether there is code to run.
func (c *Compiler) Prepare(hot *fast.Instr) bool {
	if hot.K == 0 && (!c.pace.Thrifty || c.budget.allows(hot, c.pace.Heat, c.context.work)) {
		c.compile(hot)
	}
	if hot.A = 0; hot.K == 0 {
		hot.A = fast.Offset(c.pace.Heat - 1)
	}
	return hot.K != 0
}

// farthestFrame bounds how far above its own a unit's calls may put their frames.
const farthestFrame = stackSize / 2

func (c *Compiler) compile(hot *fast.Instr) {
	if c.history[hot] == nil {
		c.history[hot] = &history{}
	}
	h := c.history[hot]
	if h.hopeless || c.refused {
		return
	}
	number := slices.Index(c.units, nil)
	if number < 0 {
		number, c.units = len(c.units), append(c.units, nil)
	}
	f, reach := lower.From(&c.builder, &c.host.World, hot)
	c.budget.spend(f)
	code, exits, err := c.assemble(f, number)
	if h.hopeless = err != nil || reach > farthestFrame; h.hopeless {
		return
	}
	u := &unit{start: hot, exits: c.exitsOf(exits, h)}
	if u.memory, err = c.install(code); err != nil {
		c.refused = true
		return
	}
	c.units[number], hot.K = u, addressOf(u.memory)
	h.compiled++
	c.Compiled++
}

func (c *Compiler) assemble(f *ir.Func, number int) ([]byte, []*ir.Value, error) {
	r := registers()
	if n := c.pace.Registers; n > 0 {
		r.Ints, r.Reals = r.Ints[len(r.Ints)-n:], r.Reals[len(r.Reals)-n:]
	}
	if err := c.allocator.Assign(f, r); err != nil {
		return nil, nil, err
	}
	leave, read, ask := routines()
	return emit.Code(f, newAssembler(emit.Link{Context: c.context.address(), Leave: leave, Read: read, Ask: ask, Unit: int64(number) << unitShift}))
}

// discard frees a unit. Its instructions are interpreted for so many turns before it is made again.
func (c *Compiler) discard(number int, turns int32) {
	u := c.units[number]
	u.start.K, u.start.A, c.units[number] = 0, fast.Offset(turns-1), nil
	release(u.memory)
}

// Forget frees all the code. Call it before unloading anything, since any unit may name that.
func (c *Compiler) Forget() {
	if c == nil {
		return
	}
	for number, u := range c.units {
		if u != nil {
			c.discard(number, c.pace.Heat)
		}
	}
	c.units, c.forgotten = nil, true
	clear(c.history)
	clear(c.host.Lessons)
}

// Close gives back all the memory.
func (c *Compiler) Close() {
	if c.Forget(); c != nil && c.stack != nil {
		release(c.stack)
		c.stack = nil
	}
}
