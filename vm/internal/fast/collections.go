package fast

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
)

// The numbers of the natives that the bytecodes Index and SetIndex are on a list or a map.
const (
	IndexList = iota
	SetIndexList
	IndexMap
	SetIndexMap
	Subscripts
)

// subscript returns the instruction for Index, with 2 operands, or SetIndex, with 3.
func (t *translator) subscript(collection types.Type, n int) Instr {
	in := Instr{Op: Native, plain: uint8(Native), N: uint8(n), K: object.Word(IndexList + n - 2), B: t.use(n - 1), C: t.use(n - 2)}
	if collection.IsMap() {
		in.K += IndexMap
	}
	name := ":get"
	if n == 3 {
		in.A, in.D, name = t.Slot(t.stack.Depth-n), t.use(0), ":set"
	}
	t.shorten(&in, name, collection)
	return in
}

// shorten gives a call of a native on a list or a map its shortcut, if it has one.
func (t *translator) shorten(in *Instr, name string, collection types.Type) {
	shortcuts := listShortcuts
	switch key := collection.Key(); {
	case !t.fuse || key == types.Real:
		return
	case key == types.String:
		shortcuts = stringMapShortcuts
	case collection.IsMap():
		shortcuts = intMapShortcuts
	}
	if op, ok := shortcuts[name]; ok {
		in.Op, in.J = op, int32(op)<<1|int32(object.FromBool(collection.Elem().IsPointer()))
	}
}

// Shortcut returns the opcode of a shortcut on a list or a map, even if it starts a sequence.
func (in *Instr) Shortcut() Op { return Op(uint8(in.J >> 1)) }

// HasPointers reports whether the values of a shortcut's list or map are pointers.
func (in *Instr) HasPointers() bool { return in.J&1 != 0 }

// The shortcuts by the names of the standard procedures, and of the two subscripts.
var (
	listShortcuts      = map[string]Op{":get": ListGet, ":set": ListSet, "append": Append, "pop": Pop, "size": Size, "size:upto": SizeUpTo, "list:has": ListHas}
	intMapShortcuts    = map[string]Op{":get": GetInt, ":set": SetInt, "get": GetInt, "has": HasInt}
	stringMapShortcuts = map[string]Op{":get": GetString, ":set": SetString, "get": GetString}
)

// joinVisits finds where a loop tests for an index and then reads that element, and has the
// first instruction do all three. The others stay, for when it cannot.
func joinVisits(code []Instr) {
	for i := 0; i+2 < len(code); i++ {
		has, test, get := &code[i], &code[i+1], &code[i+2]
		if has.Op == ListHas && test.Op == IfEqK && test.B == has.A && test.K == 0 &&
			get.Op == ListGet && get.A == has.A && get.B == has.B && get.C == has.C && get.A != get.B && get.A != get.C {
			has.Op, has.J = ListVisit, int32(ListVisit)<<1|has.J&1
		}
	}
}
