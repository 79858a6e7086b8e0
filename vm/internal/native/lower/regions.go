package lower

import (
	"maps"
	"slices"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// A region is a run of instructions that is translated in order: a procedure, a loop, or the
// test of a loop. A jump that does not fit their nesting leaves for the interpreter, so
// bytecode of any shape can be compiled.
type region struct {
	first, last *fast.Instr
	outer       *region
	loop        *flow.Loop
	waiting     map[object.Word]*flow.Label // by the address of the instruction
}

func (r *region) contains(address object.Word) bool {
	return r.first.Address() <= address && address <= r.last.Address()
}

// labelOf returns the label of an instruction of the activation's procedure.
func (a *activation) labelOf(in *fast.Instr) *flow.Label {
	r, address := a.region, in.Address()
	for r.outer != nil && !r.contains(address) {
		r = r.outer
	}
	if r.loop != nil && in == r.first {
		return &r.loop.Header
	}
	if r.waiting[address] == nil {
		r.wait(address, &flow.Label{})
	}
	return r.waiting[address]
}

func (r *region) wait(address object.Word, label *flow.Label) {
	if r.waiting == nil {
		r.waiting = map[object.Word]*flow.Label{}
	}
	r.waiting[address] = label
}

// arrive lets the jumps to an instruction of the current region come here.
func (l *lowerer) arrive(in *fast.Instr) {
	if label := l.region.waiting[in.Address()]; label != nil {
		delete(l.region.waiting, in.Address())
		l.Bind(label)
	}
}

// walk translates a region. Nothing leads to what comes after.
func (l *lowerer) walk(r *region) {
	r.outer, l.region = l.region, r
	for in := r.first; r.contains(in.Address()); in = in.Next() {
		if in.StartsLoop() && (r.loop == nil || in != r.first) {
			last := fast.At(min(in.Target().Address(), r.last.Address()))
			l.loop(in, last)
			in = last
		} else if l.arrive(in); l.Reachable() {
			l.instruction(in)
		}
	}
	if l.Reachable() {
		l.Jump(l.labelOf(r.last.Next()))
	}
	for _, address := range slices.Sorted(maps.Keys(r.waiting)) {
		if l.arrive(fast.At(address)); l.Reachable() {
			l.begin(fast.At(address))
			l.Leave(ir.Routine)
		}
	}
	l.region = r.outer
}

func (l *lowerer) loop(first, last *fast.Instr) {
	l.enterBySide(first, last)
	if l.arrive(first); !l.Reachable() {
		return
	}
	l.begin(first)
	site, before := l.site, l.count
	isReal := func(offset int32) bool { return l.isRealAt(site, fast.Offset(offset-l.base)) }
	loop := l.EnterLoop(l.base+int32(l.Slot(site.Stack.Depth)), isReal, int64(first.Next().Address()))
	spend := l.Spend()
	l.walk(&region{first: first, last: last, loop: loop})
	spend.K = int64(l.count - before)
	l.LeaveLoop()
}

// enterBySide deals with a while loop, which starts by a jump to the test at its end. That
// part is translated once more, so that the loop itself is entered only at its start.
func (l *lowerer) enterBySide(first, last *fast.Instr) {
	side := last.Next().Address()
	for address, label := range l.region.waiting {
		if address > first.Address() && label.Reached() {
			side = min(side, address)
		}
	}
	if side <= last.Address() {
		l.Jump(l.labelOf(first))
		test := &region{first: fast.At(side), last: last}
		test.wait(side, l.region.waiting[side])
		delete(l.region.waiting, side)
		l.walk(test)
	}
}
