package lower

import (
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/native/ir"
)

// shortcut translates the standard procedures that the interpreter too does in line.
func (l *lowerer) shortcut(op fast.Op) {
	switch op {
	case fast.LookupInt, fast.LookupString, fast.EnterInt:
		l.table(op)
	case fast.Length, fast.Decode, fast.Code, fast.Letter, fast.Digit:
		l.character(op)
	case fast.Lwb, fast.Upb:
		l.bound(op)
	case fast.ListGet, fast.ListSet, fast.ListHas, fast.ListVisit, fast.Size, fast.SizeUpTo:
		l.list(op)
	case fast.Append:
		l.append()
	case fast.Pop:
		l.take(false)
	case fast.GetInt, fast.SetInt, fast.HasInt:
		l.intMap(op)
	case fast.GetString, fast.SetString:
		l.stringMap(op)
	default:
		l.function(op)
	}
}

// native translates a call that the interpreter always leaves to Go.
func (l *lowerer) native() {
	if build := l.inLine(); build != nil && (l.in.Took(fast.ByGo) || l.Eager) {
		l.orAsk(l.Lessons[l.in].Misses > 0, build)
	} else {
		l.always()
	}
}

// inLine returns what builds the usual case of the instruction's native, or nil.
func (l *lowerer) inLine() func() {
	i := slices.IndexFunc(l.Standard, func(s fast.Standard) bool { return s.Native == int(l.in.K) })
	if i < 0 {
		return nil // it is a subscript
	}
	name := l.Proc.Standards[i].Name
	params, result := l.Proc.Standards[i].Type.Signature()
	switch {
	case name == "floor":
		return l.floor
	case name == "b.not":
		return func() { l.give(l.IntK(ir.Xor, l.int(l.in.B), -1)) }
	case name == "min" || name == "max":
		return func() { l.extreme(name == "min") }
	case name == "size" && params[0].IsVector():
		return func() { l.bound(fast.Size) }
	case name == "has" && params[0].IsMap() && params[0].Key() == types.String:
		return func() { l.stringMap(fast.HasInt) }
	case name == "list:new":
		return func() { l.newList(result.Elem()) }
	case name == "pop.first":
		return func() { l.take(true) }
	}
	return nil
}
