// Package flow builds the intermediate form in one pass over structured code, and
// optimises as it goes.
//
//   - It keeps the slots of the frames as values, and stores them only for a call, a loop
//     or an exit (slots.go).
//   - It makes no value, and no test, that every way to here has made already (values.go).
//   - It puts each one before the outermost loop in which it cannot change.
//
// What a loop changes is known only at its end. So Build supposes that it changes what it
// did in the last pass, and starts again until that is so (loops.go).
package flow

import (
	"github.com/pvm/pvm/vm/internal/native/ir"
	"github.com/pvm/pvm/vm/internal/native/slab"
)

// A Class is a set of words in memory. A store changes only those of its own class.
type Class uint8

// Fixed is the class of the words that only Go changes.
const Fixed Class = 0

// Classes is how many there are.
const Classes = 64

// A version stands for the contents of a class between two stores. That of Fixed changes
// at each call, and is part of the identity of every value, so that none outlives one.
type version int32

// A state is what is known at one point of the code.
type state struct {
	slots    []slot // in order of offset
	versions [Classes]version
}

// A Builder adds to the end of a Func. It is ready for use as it is.
type Builder struct {
	memory

	f     *ir.Func
	block *ir.Block
	// reachable is false after a jump. What is built then goes to a block that is not kept.
	reachable bool
	state
	origins []*ir.Block // of the versions

	frame     *ir.Value
	constants [2]map[int64]*ir.Value // of ints, and of reals
	known     map[expression]knowledge

	loops []*Loop // those that are open, from the outermost
	// changes outlasts a pass, and stale says that this pass has added to it.
	changes map[LoopID]*changes
	stale   bool

	instruction
}

// memory is used again by each pass.
type memory struct {
	values   slab.Slab[ir.Value]
	lists    slab.Slab[*ir.Value]
	blocks   slab.Slab[ir.Block]
	preds    slab.Slab[*ir.Block]
	edges    slab.Slab[ir.Edge]
	exits    slab.Slab[ir.Exit]
	saveds   slab.Slab[ir.Save]
	helds    slab.Slab[slot]
	arrivals slab.Slab[arrival]
}

func (m *memory) reset() {
	for _, s := range [...]interface{ Reset() }{&m.values, &m.lists, &m.blocks, &m.preds, &m.edges, &m.exits, &m.saveds, &m.helds, &m.arrivals} {
		s.Reset()
	}
}

// An instruction is the one that is being translated.
type instruction struct {
	at     int64
	offset int32
	// floor is how many loops its loads must stay in, to follow the tests that make them safe.
	floor  int
	pinned bool
	saves  []ir.Save // nil until an exit needs them, and after a slot changes
}

// Build returns what translate builds, which lasts until the next Build. It calls that until it
// can be sure of the loops, and until it does not ask to be called again.
func (b *Builder) Build(translate func() (again bool)) *ir.Func {
	if b.changes = map[LoopID]*changes{}; b.known == nil {
		b.known, b.constants = map[expression]knowledge{}, [...]map[int64]*ir.Value{{}, {}}
	}
	for {
		clear(b.known)
		clear(b.constants[0])
		clear(b.constants[1])
		b.reset()
		b.f, b.state, b.origins, b.stale = &ir.Func{}, state{slots: b.slots[:0]}, b.origins[:0], false
		b.frame = b.newValue(ir.Value{Op: ir.Frame})
		b.open(nil, false)
		b.origins = append(b.origins, b.block)
		if again := translate(); !again && !b.stale {
			return b.f
		}
	}
}

// Begin starts the instruction at an address, whose frame is at an offset. Its exits lead to
// it, so it must make all its tests before it has any effect. Those of one that is pinned
// are not moved out of loops.
func (b *Builder) Begin(at int64, offset int32, pinned bool) {
	b.instruction = instruction{at: at, offset: offset, pinned: pinned}
}

// Pin keeps the rest of the instruction's loads and tests in all the loops that are open.
func (b *Builder) Pin() { b.floor, b.pinned = len(b.loops), true }

// Reachable reports whether any way leads to here.
func (b *Builder) Reachable() bool { return b.reachable }

// Frame returns the frame pointer.
func (b *Builder) Frame() *ir.Value { return b.frame }

func (b *Builder) newValue(v ir.Value, args ...*ir.Value) *ir.Value {
	made := b.values.One()
	*made = v
	made.ID, made.Args = int32(b.f.Values), b.lists.Copy(args)
	b.f.Values++
	return made
}

// put adds a value to a block.
func (b *Builder) put(block *ir.Block, v ir.Value, args ...*ir.Value) *ir.Value {
	made := b.newValue(v, args...)
	made.Block, block.Values = block, b.lists.Append(block.Values, made)
	return made
}

// open starts a block.
func (b *Builder) open(dominator *ir.Block, cold bool) {
	b.block = b.blocks.One()
	*b.block, b.reachable = ir.Block{ID: len(b.f.Blocks), Dominator: dominator, Depth: len(b.loops), Cold: cold}, true
	b.f.Blocks = append(b.f.Blocks, b.block)
}

// end ends the block, and returns it.
func (b *Builder) end(v ir.Value, edges int, args ...*ir.Value) *ir.Block {
	ended := b.block
	ended.End, ended.Edges = b.newValue(v, args...), b.edges.Take(edges)
	b.block, b.reachable = b.blocks.One(), false
	*b.block = ir.Block{ID: len(b.f.Blocks), Dominator: ended, Cold: true}
	return ended
}

// Renew gives a class a new version, so that nothing that is known of it is used again.
func (b *Builder) Renew(c Class) {
	b.versions[c] = version(len(b.origins))
	b.origins = append(b.origins, b.block)
}

func (b *Builder) exit(why ir.Reason) *ir.Exit {
	if b.saves == nil {
		b.saves = b.unsaved()
	}
	e := b.exits.One()
	*e = ir.Exit{Reason: why, Saves: b.saves, At: b.at, Offset: b.offset, Origin: b.at}
	return e
}

// Leave goes to the interpreter.
func (b *Builder) Leave(why ir.Reason) { b.end(ir.Value{Op: ir.Leave, Exit: b.exit(why)}, 0) }

// Return returns the result, or nothing if that is nil.
func (b *Builder) Return(result *ir.Value) {
	if result == nil {
		b.end(ir.Value{Op: ir.Return}, 0)
	} else {
		b.end(ir.Value{Op: ir.Return}, 0, result)
	}
}

// Spend uses some fuel. The caller sets how much, in the result's K.
func (b *Builder) Spend() *ir.Value {
	return b.put(b.block, ir.Value{Op: ir.Spend, Exit: b.exit(ir.NoFuel)})
}

// Call calls the code at an address, or with nil this code, and returns its result.
func (b *Builder) Call(code *ir.Value, offset int32, isReal bool) *ir.Value {
	if code == nil {
		return b.call(ir.Value{Op: ir.CallSelf, Offset: offset, Real: isReal})
	}
	return b.call(ir.Value{Op: ir.Call, Offset: offset, Real: isReal}, code)
}

// Ask has Go carry out the instruction. The caller must Forget any slot that it assigns.
func (b *Builder) Ask() { b.call(ir.Value{Op: ir.Ask, K: b.at, Offset: b.offset}) }

func (b *Builder) call(v ir.Value, args ...*ir.Value) *ir.Value {
	b.evict(func(s slot) bool { return true })
	b.Renew(Fixed)
	return b.put(b.block, v, args...)
}
