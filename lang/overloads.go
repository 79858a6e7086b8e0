package lang

import (
	"slices"

	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
)

// An overload is one signature of a standard procedure, taken apart.
type overload struct {
	signature types.Type
	params    []types.Type
	result    types.Type
}

// choose returns the signature that a call binds, by the rule that
// types.Standard states, with its placeholders filled in.
func choose(candidates []overload, args []checked.Expr, want types.Type) (signature types.Type, found bool) {
	for _, coercing := range []bool{false, true} {
		for _, candidate := range candidates {
			var b types.Binding
			if !accepts(&b, candidate.params, args, coercing) {
				continue
			}
			suits := (candidate.result == types.Void) == (want == types.Void)
			if suits || !found {
				signature, found = b.Substitute(candidate.signature), true
			}
			if suits {
				break
			}
		}
		if found {
			break
		}
	}
	return signature, found
}

func accepts(b *types.Binding, params []types.Type, args []checked.Expr, coercing bool) bool {
	for i, arg := range args {
		if t := arg.Type(); !b.Unify(params[i], t) && !(coercing && fits(t, b.Substitute(params[i]))) {
			return false
		}
	}
	return true
}

// narrowed returns the candidates that suit a first argument. Only one that takes a list, a
// map or a channel serves that, so the others can be told what they must be.
func narrowed(candidates []overload, first checked.Expr) []overload {
	suiting := slices.DeleteFunc(slices.Clone(candidates), func(o overload) bool {
		return !accepts(new(types.Binding), o.params, []checked.Expr{first}, false)
	})
	if len(suiting) == 0 || !first.Type().IsCollection() && !first.Type().IsChannel() {
		return candidates
	}
	return suiting
}
