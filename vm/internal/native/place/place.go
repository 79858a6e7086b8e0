// Package place decides where each value of a Func is kept.
//
// A value has one place for its whole life: a register if one is free for all of that, and
// otherwise a slot above the frames. Lives are short, since none crosses a call, and one that
// a loop does not use ends before it. Values that are used most for their length choose first.
package place

import (
	"cmp"
	"errors"
	"slices"

	"github.com/pvm/pvm/vm/internal/native/ir"
	"github.com/pvm/pvm/vm/internal/native/slab"
)

// ErrCrowded says that more values are alive at once than there is room for.
var ErrCrowded = errors.New("too many values are alive at once")

// A group is values that share a place, so that the phis among them need no moves.
type group struct {
	members []*ir.Value
	life    life
	weight  float64
	likes   []*ir.Value // it saves a move to share a register with one of these
}

// An Allocator keeps its memory from one Func to the next. It is ready for use as it is.
type Allocator struct {
	lives
	extent int32
	groups slab.Slab[group]
	lists  slab.Slab[*ir.Value]
	// The times at which each register, and each slot, is taken.
	ints, reals, slots []calendar
	words              slab.Slab[uint64]
}

// Assign removes the values that are not needed, and gives the others their places.
func (a *Allocator) Assign(f *ir.Func, r ir.Registers) error {
	a.groups.Reset()
	a.lists.Reset()
	a.words.Reset()
	a.extent, a.ints, a.reals, a.slots = f.Extent, a.ints[:0], a.reals[:0], a.slots[:0]
	if a.find(f); a.frame != nil {
		a.frame.Place = ir.Place{Kind: ir.IntRegister, N: r.Frame}
	}
	for _, n := range r.Ints {
		a.ints = append(a.ints, a.newCalendar(ir.IntRegister, n))
	}
	for _, n := range r.Reals {
		a.reals = append(a.reals, a.newCalendar(ir.RealRegister, n))
	}
	for _, g := range a.formGroups() {
		a.place(g)
	}
	if len(a.slots)*8 > ir.SpillRoom {
		return ErrCrowded
	}
	return nil
}

// formGroups returns the groups in the order in which they choose.
func (a *Allocator) formGroups() []*group {
	groups := make([]*group, 0, len(a.used))
	var phis []*ir.Value
	for _, v := range a.used {
		of := &a.of[v.ID]
		of.group = a.groups.One()
		*of.group = group{members: a.lists.Append(nil, v), life: of.whole, weight: of.weight}
		if groups = append(groups, of.group); v.Op == ir.Phi {
			phis = append(phis, v)
		}
	}
	for _, v := range a.used {
		if len(v.Args) > 0 && v.Op != ir.Load && a.of[v.Args[0].ID].group != nil {
			own, other := a.of[v.ID].group, a.of[v.Args[0].ID].group
			own.likes, other.likes = a.lists.Append(own.likes, v.Args[0]), a.lists.Append(other.likes, v)
		}
	}
	slices.SortStableFunc(phis, func(x, y *ir.Value) int { return cmp.Compare(y.Block.Depth, x.Block.Depth) })
	for _, phi := range phis {
		// The later arguments are those that come round a loop.
		for _, arg := range slices.Backward(phi.Args) {
			a.join(a.of[phi.ID].group, a.of[arg.ID].group)
		}
	}
	groups = slices.DeleteFunc(groups, func(g *group) bool { return g.members == nil })
	for _, g := range groups {
		g.weight /= float64(g.life.length())
	}
	slices.SortFunc(groups, func(x, y *group) int { return cmp.Compare(y.weight, x.weight) })
	return groups
}

func (a *Allocator) join(g, other *group) {
	if other == nil || other == g || g.life.overlaps(other.life) {
		return
	}
	for _, v := range other.members {
		a.of[v.ID].group, g.members = g, a.lists.Append(g.members, v)
	}
	for _, v := range other.likes {
		g.likes = a.lists.Append(g.likes, v)
	}
	a.alive = append(append(a.alive[:0], g.life...), other.life...)
	g.life, g.weight, other.members = a.keep(), g.weight+other.weight, nil
}

func (a *Allocator) place(g *group) {
	first := g.members[0]
	p, ok := a.takeRegister(g, g.life)
	if !ok {
		p = a.takeSlot(g.life)
	}
	for _, v := range g.members {
		v.Place = p
	}
	// A variable stays in scope after its last use, but from then on only exits need it.
	if working := a.of[first.ID].working; !ok && len(g.members) == 1 && first.Op != ir.Phi && working.length() < g.life.length() {
		if register, ok := a.takeRegister(g, working); ok {
			first.Place, first.Copy = register, p
		}
	}
}

func (a *Allocator) takeRegister(g *group, l life) (ir.Place, bool) {
	registers := a.ints
	if g.members[0].Real {
		registers = a.reals
	}
	for _, liked := range g.likes {
		for i := range registers {
			if c := &registers[i]; c.place == liked.Place && c.take(l) {
				return c.place, true
			}
		}
	}
	for i := range registers {
		if c := &registers[i]; c.take(l) {
			return c.place, true
		}
	}
	return ir.Place{}, false
}

func (a *Allocator) takeSlot(l life) ir.Place {
	for i := 0; ; i++ {
		if i == len(a.slots) {
			a.slots = append(a.slots, a.newCalendar(ir.Slot, int64(a.extent)+8*int64(i)))
		}
		if a.slots[i].take(l) {
			return a.slots[i].place
		}
	}
}

func (a *Allocator) newCalendar(kind ir.PlaceKind, n int64) calendar {
	c := calendar{ir.Place{Kind: kind, N: n}, a.words.Take(int(a.end/64 + 1))}
	clear(c.taken)
	return c
}
