package types

import "strings"

// Placeholders for the signatures of generic standard procedures. Each stands for
// the same type throughout a signature.
const (
	// Any is any type, as in proc( *T,proc( T,T -> bool ) ). There *T fits no vector of constants.
	Any Type = "T"
	// AnyVector is *T or *cT.
	AnyVector Type = "V"
	// AnyKey is the type of a map's keys.
	AnyKey Type = "K"
)

// IsGeneric relies on the placeholders being the only capitals in an erased type.
func (t Type) IsGeneric() bool {
	return strings.ContainsAny(string(t.Erased()), string(Any+AnyVector+AnyKey))
}

// A Binding records what the placeholders of a signature have turned out to be.
type Binding struct{ Elem, Vector, Key Type }

// Unify reports whether pattern can stand for t, and binds what that requires.
// Tags play no part in the answer, and a placeholder keeps those that it first meets.
func (b *Binding) Unify(pattern, t Type) bool {
	switch {
	case !pattern.IsGeneric() || t == Void:
		return pattern.Erased() == t.Erased()
	case pattern == Any:
		return !t.IsCell() && settle(&b.Elem, t)
	case pattern == AnyKey:
		return settle(&b.Key, t)
	case pattern == AnyVector:
		return t.IsVector() && settle(&b.Vector, t) && settle(&b.Elem, t.Elem())
	case pattern.IsVector():
		return t.IsVector() && pattern.HasConstElems() == t.HasConstElems() && b.Unify(pattern.Elem(), t.Elem())
	case pattern.IsCollection():
		return t.IsCollection() && pattern.IsMap() == t.IsMap() && b.Unify(pattern.Key(), t.Key()) && b.Unify(pattern.Elem(), t.Elem())
	case pattern.IsChannel():
		return t.IsChannel() && b.Unify(pattern.Elem(), t.Elem())
	case !t.IsProc():
		return false
	}
	patterns, patternResult := pattern.Signature()
	params, result := t.Signature()
	if len(patterns) != len(params) {
		return false
	}
	for i := range params {
		if !b.Unify(patterns[i], params[i]) {
			return false
		}
	}
	return b.Unify(patternResult, result)
}

func settle(placeholder *Type, t Type) bool {
	if *placeholder == Void {
		*placeholder = t
	}
	return placeholder.Erased() == t.Erased()
}

// Substitute fills in the placeholders that are bound. The pattern has no tags.
func (b *Binding) Substitute(pattern Type) Type {
	if !pattern.IsGeneric() {
		return pattern
	}
	var filled strings.Builder
	for i := range len(pattern) {
		part := pattern[i : i+1]
		switch {
		case part == Any && b.Elem != Void:
			part = b.Elem
		case part == AnyVector && b.Vector != Void:
			part = b.Vector
		case part == AnyKey && b.Key != Void:
			part = b.Key
		}
		filled.WriteString(string(part))
	}
	return Type(filled.String())
}
