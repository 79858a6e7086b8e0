package flow

import (
	"slices"

	"github.com/pvm/pvm/vm/internal/native/ir"
)

// A LoopID names a loop from one pass to the next. Loops that share one are each taken to
// change what any of them does.
type LoopID struct {
	At     int64
	Offset int32
}

// changes is what a loop is known to change.
type changes struct {
	slots   []int32 // in order
	classes uint64
}

// A Loop is a run of blocks that is entered only at its Header.
type Loop struct {
	Header Label

	*changes
	preheader, header *ir.Block
	top               int32 // the slots from here up are not in use at the header
	versions          [Classes]version
	carried           []slot              // those that have a phi in the header
	before            map[int32]*ir.Value // of slots that it does not assign
	// entry is the exit from the preheader. A loop without one has nothing moved out.
	entry *ir.Exit
}

// mostCarried is how many of the slots that a loop assigns may stay out of memory.
const mostCarried = 32

func (l *Loop) assigns(offset int32) bool {
	_, found := slices.BinarySearch(l.slots, offset)
	return found || offset >= l.top || l.entry == nil
}

func (b *Builder) noteAssigned(offset int32) {
	b.saves = nil
	for _, l := range b.loops {
		if i, found := slices.BinarySearch(l.slots, offset); !found && offset < l.top {
			l.slots, b.stale = slices.Insert(l.slots, i, offset), true
		}
	}
}

// EnterLoop starts a loop at the current instruction, where the slots below top are in use.
// If a test that has been moved out of it fails, the interpreter goes on from the address body.
func (b *Builder) EnterLoop(top int32, isReal func(offset int32) bool, body int64) *Loop {
	id := LoopID{b.at, b.offset}
	l := &Loop{changes: b.changes[id], top: top, before: map[int32]*ir.Value{}}
	if l.changes == nil {
		// Constants that turn out to change would hide parts of the loop from this pass.
		l.changes, b.stale = &changes{}, true
		b.changes[id], b.slots = l.changes, b.slots[:0]
	}
	assigned := l.slots[:sortedBelow(l.slots, top)]
	carried := assigned[max(len(assigned)-mostCarried, 0):]
	calls := l.classes&(1<<Fixed) != 0
	b.evict(func(s slot) bool {
		if slices.Contains(carried, s.offset) {
			return false
		}
		l.before[s.offset] = s.value
		return s.value.Op != ir.Const || calls || slices.Contains(assigned, s.offset)
	})
	b.slots = slices.DeleteFunc(b.slots, func(s slot) bool { return s.saved && slices.Contains(assigned[:len(assigned)-len(carried)], s.offset) })
	l.entry = b.exit(ir.Hoisted)
	l.entry.At = body
	b.enter(l, carried, isReal)
	return l
}

func sortedBelow(offsets []int32, top int32) int {
	n, _ := slices.BinarySearch(offsets, top)
	return n
}

// EnterShortLoop starts a loop within one instruction. Only the temporary may go from one
// turn to the next, and it may neither Store nor call.
func (b *Builder) EnterShortLoop(temporary int32) *Loop {
	l := &Loop{changes: &changes{}, top: -Temporary}
	b.enter(l, []int32{temporary}, func(int32) bool { return false })
	return l
}

func (b *Builder) enter(l *Loop, carried []int32, isReal func(offset int32) bool) {
	b.loops, l.Header.loop = append(b.loops, l), l
	if l.preheader, l.header = b.block, b.block; !b.reachable {
		return
	}
	first := state{slots: b.helds.Copy(b.slots)}
	b.end(ir.Value{Op: ir.Jump}, 1)
	b.open(l.preheader, l.preheader.Cold)
	l.header, b.block.Header = b.block, true
	b.connect(l.preheader, 0, l.header)
	for _, offset := range carried {
		phi := b.phi(isReal(offset))
		phi.Args = append(phi.Args, b.slotAtEnd(l.preheader, &first, offset, phi.Real))
		l.carried = append(l.carried, slot{offset: offset, value: phi})
		b.hold(slot{offset: offset, value: phi})
	}
	for c := range Class(Classes) {
		if l.classes&(1<<c) != 0 {
			b.Renew(c)
		}
	}
	l.versions, b.saves, b.floor = b.versions, nil, len(b.loops)
}

// repeat adds an edge back to the start of a loop.
func (b *Builder) repeat(l *Loop, a *arrival) {
	b.connect(a.from, a.edge, l.header)
	for c, v := range a.versions {
		if v != l.versions[c] && l.classes&(1<<c) == 0 {
			l.classes, b.stale = l.classes|1<<c, true
		}
	}
	for _, s := range l.carried {
		s.value.Args = append(s.value.Args, b.slotAtEnd(a.from, &a.state, s.offset, s.value.Real))
	}
	for _, s := range a.slots {
		if s.offset < l.top && l.assigns(s.offset) && !slices.ContainsFunc(l.carried, func(c slot) bool { return c.offset == s.offset }) {
			b.save(a.from, s)
		}
	}
}

// LeaveLoop ends the innermost loop. Nothing may lead to here.
func (b *Builder) LeaveLoop() { b.loops = b.loops[:len(b.loops)-1] }

// levelOf returns how many of the open loops a block is in.
func (b *Builder) levelOf(block *ir.Block) int {
	level := len(b.loops)
	for level > 0 && (block == nil || block.ID < b.loops[level-1].header.ID) {
		level--
	}
	return level
}
