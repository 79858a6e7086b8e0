package lower

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/flow"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// An arm is where a run of tests of one slot goes for one constant.
type arm struct {
	k  int64
	to *fast.Instr
}

const (
	// fewestArms is the least number of ways for which a table or a search beats tests in turn.
	fewestArms = 5
	mostArms   = 512
	// sparseness is how many entries a table may have for each arm.
	sparseness = 16
)

// choose translates the whole of a case, or of anything like one, if one starts here.
func (l *lowerer) choose() bool {
	arms, otherwise := l.armsFrom(l.in)
	if len(arms) < fewestArms-1 {
		return false
	}
	ways := map[*fast.Instr]bool{otherwise: true}
	for _, a := range arms {
		ways[a.to] = true
	}
	if len(ways) < fewestArms || l.int(l.in.B).Op == ir.Const {
		return false
	}
	slices.SortStableFunc(arms, func(x, y arm) int { return cmp.Compare(x.k, y.k) })
	l.search(l.int(l.in.B), slices.CompactFunc(arms, func(x, y arm) bool { return x.k == y.k }), l.labelOf(otherwise))
	return true
}

// armsFrom follows the tests that are made of one value, for as long as it equals nothing.
func (l *lowerer) armsFrom(in *fast.Instr) (arms []arm, otherwise *fast.Instr) {
	for x := l.int(in.B); len(arms) < mostArms; {
		switch op := in.Own(); {
		case op != fast.IfEqK && op != fast.IfNeK || l.int(in.B) != x:
			return arms, in
		case op == fast.IfEqK:
			arms, in = append(arms, arm{int64(in.K), in.Target()}), in.Next()
		default:
			arms, in = append(arms, arm{int64(in.K), in.Next()}), in.Target()
		}
	}
	return arms, in
}

// search goes to the arm for x, among some that are in order.
func (l *lowerer) search(x *ir.Value, arms []arm, otherwise *flow.Label) {
	// The addresses of one-byte strings are evenly spaced, and so make a table too.
	var differences uint64
	for _, a := range arms {
		differences |= uint64(a.k - arms[0].k)
	}
	shift := int64(bits.TrailingZeros64(differences))
	switch last := uint64(arms[len(arms)-1].k-arms[0].k) >> shift; {
	case len(arms) < fewestArms-1:
		for _, a := range arms {
			l.Branch(equal(x, l.Const(a.k)), l.labelOf(a.to))
		}
		l.Jump(otherwise)
	case last < uint64(sparseness*len(arms)):
		table := slices.Repeat([]*flow.Label{otherwise}, int(last)+1)
		for _, a := range arms {
			table[uint64(a.k-arms[0].k)>>shift] = l.labelOf(a.to)
		}
		index := l.IntK(ir.Sub, x, arms[0].k)
		if shift > 0 {
			// What lies between two entries is turned into a number beyond the table.
			index = l.Int(ir.Or, l.IntK(ir.ShiftRight, index, shift), l.IntK(ir.ShiftLeft, index, 64-shift))
		}
		l.Branch(below(index, l.Const(int64(len(table)))).Not(), otherwise)
		l.Switch(index, table)
	default:
		var upper flow.Label
		half := len(arms) / 2
		l.Branch(less(x, l.Const(arms[half].k)).Not(), &upper)
		l.search(x, arms[:half], otherwise)
		l.Bind(&upper)
		l.search(x, arms[half:], otherwise)
	}
}
