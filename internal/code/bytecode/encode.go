package bytecode

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/pvm/pvm/internal/code/types"
)

// version numbers the encoding. It changes whenever an older machine would
// misread what Encode writes.
const version = 1

// hasPos is set in an opcode's byte when a position follows the operands.
const hasPos = 0x80

// Encode returns the portable form of p: the version, then the members of the
// Proc in the order of their declaration, with numbers as varints and each
// table led by its length. Equal procedures have equal encodings, which lets
// the store keep one copy.
func Encode(p *Proc) []byte {
	e := encoder{seen: map[string]int{}, classes: map[*Declaration]int{}, fields: map[*FieldRef]int{}}
	e.unsigned(version)
	e.proc(p)
	return e.out
}

type encoder struct {
	out  []byte
	seen map[string]int // the texts written so far, numbered from 0
	// The same for what procedures share, numbered from 1.
	classes map[*Declaration]int
	fields  map[*FieldRef]int
}

func (e *encoder) unsigned(n uint64) { e.out = binary.AppendUvarint(e.out, n) }
func (e *encoder) signed(n int64)    { e.out = binary.AppendVarint(e.out, n) }
func (e *encoder) small(n int32)     { e.unsigned(uint64(uint32(n))) }

// text spells s out the first time and refers to it afterwards, since file
// names, types and field names recur in every procedure. The low bit of the
// leading number tells a reference from a length.
func (e *encoder) text(s string) {
	if i, ok := e.seen[s]; ok {
		e.unsigned(uint64(i)<<1 | 1)
		return
	}
	e.seen[s] = len(e.seen)
	e.unsigned(uint64(len(s)) << 1)
	e.out = append(e.out, s...)
}

func (e *encoder) typ(t types.Type) { e.text(string(t)) }

func (e *encoder) typedName(name string, t types.Type) {
	e.text(name)
	e.typ(t)
}

func writeTable[T any](e *encoder, table []T, write func(T)) {
	e.unsigned(uint64(len(table)))
	for _, entry := range table {
		write(entry)
	}
}

func (e *encoder) proc(p *Proc) {
	e.typedName(p.Name, p.Type)
	writeTable(e, p.Captures, func(c Captured) { e.typedName(c.Name, c.Type) })
	e.code(p.Code)
	writeTable(e, p.Strings, e.text)
	writeTable(e, p.Types, e.typ)
	writeTable(e, p.Classes, e.declaration)
	writeTable(e, p.Fields, e.field)
	writeTable(e, p.Standards, func(s StandardRef) { e.typedName(s.Name, s.Type) })
	writeTable(e, p.Procs, e.proc)
	writeTable(e, p.linesAndNames(), e.line)
	e.line(p.Source)
	e.small(p.Offset)
}

func (e *encoder) line(l Line) {
	e.text(l.File)
	e.small(l.Number)
	e.small(l.Column)
	e.text(l.Text)
}

// declaration writes the number of d, or the first time, 0 and then d itself.
func (e *encoder) declaration(d *Declaration) {
	if e.unsigned(uint64(e.classes[d])); e.classes[d] != 0 {
		return
	}
	e.classes[d] = len(e.classes) + 1
	e.text(d.Class.Name)
	writeTable(e, d.Class.Fields, func(f types.Field) { e.typedName(f.Name, f.Type) })
	writeTable(e, d.Defaults, func(preset Default) {
		e.small(preset.Field)
		e.signed(preset.Bits)
		e.text(preset.Text)
	})
}

// field writes the number of the list's longest tail that has been written, or
// 0, and then a table of the links in front of that, from back to front.
func (e *encoder) field(ref *FieldRef) {
	var fresh []*FieldRef
	for ; ref != nil && e.fields[ref] == 0; ref = ref.Next {
		fresh = append(fresh, ref)
	}
	slices.Reverse(fresh)
	e.unsigned(uint64(e.fields[ref]))
	writeTable(e, fresh, func(f *FieldRef) {
		e.fields[f] = len(e.fields) + 1
		e.text(f.Name)
		e.declaration(f.Owner)
	})
}

func (e *encoder) code(code []Instr) {
	var line int32 // neighbours are on nearby lines, so only the step is kept
	writeTable(e, code, func(in Instr) {
		placed := in.Pos != Pos{}
		if placed {
			e.out = append(e.out, byte(in.Op)|hasPos)
		} else {
			e.out = append(e.out, byte(in.Op))
		}
		e.operand(Ops[in.Op].A, in.A)
		e.operand(Ops[in.Op].B, int64(in.B))
		if placed {
			e.signed(int64(in.Pos.Line - line))
			e.small(in.Pos.Column)
			line = in.Pos.Line
		}
	})
}

func (e *encoder) operand(kind Operand, value int64) {
	switch kind {
	case NoOperand:
	case IntOperand:
		e.signed(value)
	case RealOperand:
		// Round numbers end in zero bytes, which cost nothing at the high end.
		e.unsigned(bits.ReverseBytes64(uint64(value)))
	default:
		e.unsigned(uint64(value))
	}
}
