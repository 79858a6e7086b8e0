package lang

import (
	"strings"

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
			var b binding
			if !b.accepts(candidate.params, args, coercing) {
				continue
			}
			suits := (candidate.result == types.Void) == (want == types.Void)
			if suits || !found {
				signature, found = b.substitute(candidate.signature), true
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

// A binding records what the placeholders of a signature have turned out to be.
type binding struct {
	elem, vector types.Type
}

// isGeneric relies on the placeholders being the only capitals in any type.
func isGeneric(t types.Type) bool {
	return strings.ContainsAny(string(t), string(types.Any+types.AnyVector))
}

func (b *binding) accepts(params []types.Type, args []checked.Expr, coercing bool) bool {
	for i, param := range params {
		t := args[i].Type()
		if !b.unify(param, t) && !(coercing && fits(t, b.substitute(param))) {
			return false
		}
	}
	return true
}

// unify reports whether pattern can stand for t, and binds what that requires.
func (b *binding) unify(pattern, t types.Type) bool {
	switch {
	case !isGeneric(pattern) || t == types.Void:
		return pattern == t
	case pattern == types.Any:
		return settle(&b.elem, t)
	case pattern == types.AnyVector:
		return t.IsVector() && settle(&b.vector, t) && settle(&b.elem, t.Elem())
	case pattern.IsVector():
		return t.IsVector() && pattern.HasConstElems() == t.HasConstElems() && b.unify(pattern.Elem(), t.Elem())
	case !t.IsProc():
		return false
	}
	patterns, patternResult := pattern.Signature()
	params, result := t.Signature()
	if len(patterns) != len(params) {
		return false
	}
	for i := range params {
		if !b.unify(patterns[i], params[i]) {
			return false
		}
	}
	return b.unify(patternResult, result)
}

func settle(placeholder *types.Type, t types.Type) bool {
	if *placeholder == types.Void {
		*placeholder = t
	}
	return *placeholder == t
}

// substitute fills in the placeholders that are bound.
func (b *binding) substitute(pattern types.Type) types.Type {
	s := string(pattern)
	if b.elem != types.Void {
		s = strings.ReplaceAll(s, string(types.Any), string(b.elem))
	}
	if b.vector != types.Void {
		s = strings.ReplaceAll(s, string(types.AnyVector), string(b.vector))
	}
	return types.Type(s)
}
