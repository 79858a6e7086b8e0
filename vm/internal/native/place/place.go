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

type allocator struct {
	*lives
	f      *ir.Func
	groups []*group // by ID
	// The times at which each register, and each slot, is taken.
	ints, reals, slots []calendar
}

// Assign removes the values that are not needed, and gives the others their places.
func Assign(f *ir.Func, r ir.Registers) error {
	removeUnused(f)
	a := &allocator{lives: findLives(f), f: f, groups: make([]*group, f.Values)}
	if a.frame != nil {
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
func (a *allocator) formGroups() []*group {
	var groups []*group
	var phis []*ir.Value
	for _, v := range a.used {
		g := &group{members: []*ir.Value{v}, life: a.whole[v.ID], weight: a.weights[v.ID]}
		a.groups[v.ID], groups = g, append(groups, g)
		if v.Op == ir.Phi {
			phis = append(phis, v)
		}
	}
	for _, v := range a.used {
		if len(v.Args) > 0 && v.Op != ir.Load && a.groups[v.Args[0].ID] != nil {
			own, other := a.groups[v.ID], a.groups[v.Args[0].ID]
			own.likes, other.likes = append(own.likes, v.Args[0]), append(other.likes, v)
		}
	}
	slices.SortStableFunc(phis, func(x, y *ir.Value) int { return cmp.Compare(y.Block.Depth, x.Block.Depth) })
	for _, phi := range phis {
		// The later arguments are those that come round a loop.
		for _, arg := range slices.Backward(phi.Args) {
			a.join(a.groups[phi.ID], a.groups[arg.ID])
		}
	}
	groups = slices.DeleteFunc(groups, func(g *group) bool { return g.members == nil })
	for _, g := range groups {
		g.weight /= float64(g.life.length())
	}
	slices.SortStableFunc(groups, func(x, y *group) int { return cmp.Compare(y.weight, x.weight) })
	return groups
}

func (a *allocator) join(g, other *group) {
	if other == nil || other == g || g.life.overlaps(other.life) {
		return
	}
	for _, v := range other.members {
		a.groups[v.ID] = g
	}
	g.members, g.likes = append(g.members, other.members...), append(g.likes, other.likes...)
	g.life, g.weight = slices.Concat(g.life, other.life).tidy(), g.weight+other.weight
	other.members = nil
}

func (a *allocator) place(g *group) {
	first := g.members[0]
	p, ok := a.takeRegister(g, g.life)
	if !ok {
		p = a.takeSlot(g.life)
	}
	for _, v := range g.members {
		v.Place = p
	}
	// A variable stays in scope after its last use, but from then on only exits need it.
	if working := a.working[first.ID]; !ok && len(g.members) == 1 && first.Op != ir.Phi && working.length() < g.life.length() {
		if register, ok := a.takeRegister(g, working); ok {
			first.Place, first.Copy = register, p
		}
	}
}

func (a *allocator) takeRegister(g *group, l life) (ir.Place, bool) {
	registers := a.ints
	if g.members[0].Real {
		registers = a.reals
	}
	for _, liked := range g.likes {
		for _, c := range registers {
			if c.place == liked.Place && c.take(l) {
				return c.place, true
			}
		}
	}
	for _, c := range registers {
		if c.take(l) {
			return c.place, true
		}
	}
	return ir.Place{}, false
}

func (a *allocator) takeSlot(l life) ir.Place {
	for i := 0; ; i++ {
		if i == len(a.slots) {
			a.slots = append(a.slots, a.newCalendar(ir.Slot, int64(a.f.Extent)+8*int64(i)))
		}
		if a.slots[i].take(l) {
			return a.slots[i].place
		}
	}
}

func (a *allocator) newCalendar(kind ir.PlaceKind, n int64) calendar {
	return calendar{ir.Place{Kind: kind, N: n}, make([]uint64, a.end/64+1)}
}
