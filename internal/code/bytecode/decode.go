package bytecode

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/pvm/pvm/internal/code/types"
)

// maxNesting bounds procedures within procedures. It is a little above what a
// source can reach, and keeps every walk over a Proc within the Go stack.
const maxNesting = 1024

var errEndsEarly = errors.New("it ends too soon")

// Decode is the inverse of Encode. It accepts any bytes, and uses memory in
// proportion to their number. It vouches only for the opcodes: operands, types
// and names are for the verifier to check.
func Decode(data []byte) (*Proc, error) {
	d := decoder{rest: data}
	if found := d.unsigned(); d.err == nil && found != version {
		return nil, versionError(found)
	}
	p := d.proc()
	if len(d.rest) > 0 {
		d.fail(errors.New("bytes follow its end"))
	}
	if d.err != nil {
		return nil, fmt.Errorf("the compiled code is damaged: %w", d.err)
	}
	return p, nil
}

func versionError(found uint64) error {
	if found > version {
		return fmt.Errorf("the compiled code is in format %d, newer than this pvm's format %d: upgrade pvm, or compile the source again", found, version)
	}
	return fmt.Errorf("the compiled code is in format %d, and this pvm reads format %d: compile the source again", found, version)
}

// A decoder keeps its first error and reads zeros from then on, so that its
// callers need not test each step.
type decoder struct {
	rest    []byte
	seen    []string
	classes []*Declaration
	fields  []*FieldRef
	depth   int
	err     error
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
	d.rest = nil
}

func (d *decoder) take(n uint64) []byte {
	if n > uint64(len(d.rest)) {
		d.fail(errEndsEarly)
		return nil
	}
	taken := d.rest[:n]
	d.rest = d.rest[n:]
	return taken
}

func (d *decoder) unsigned() uint64 {
	n, size := binary.Uvarint(d.rest)
	switch {
	case size == 0:
		d.fail(errEndsEarly)
	case size < 0:
		d.fail(errors.New("a number has more than 64 bits"))
	default:
		d.rest = d.rest[size:]
	}
	return n
}

func (d *decoder) signed() int64 {
	n := d.unsigned()
	return int64(n>>1) ^ -int64(n&1)
}

func (d *decoder) small() int32 {
	n := d.unsigned()
	if n > math.MaxUint32 {
		d.fail(errors.New("a number has more than 32 bits"))
	}
	return int32(n)
}

func (d *decoder) text() string {
	n := d.unsigned()
	if n&1 == 0 {
		s := string(d.take(n >> 1))
		d.seen = append(d.seen, s)
		return s
	}
	if n>>1 >= uint64(len(d.seen)) {
		d.fail(errors.New("it refers to a text that it does not hold"))
		return ""
	}
	return d.seen[n>>1]
}

func (d *decoder) typ() types.Type { return types.Type(d.text()) }

func readTable[T any](d *decoder, read func() T) []T {
	n := d.unsigned()
	if n == 0 {
		return nil
	}
	// The length is only a claim, so a long table earns its room as it is read.
	table := make([]T, 0, min(n, 256))
	for ; n > 0 && d.err == nil; n-- {
		table = append(table, read())
	}
	return table
}

func (d *decoder) proc() *Proc {
	if d.depth++; d.depth > maxNesting {
		d.fail(fmt.Errorf("procedures are nested more than %d deep", maxNesting))
	}
	p := &Proc{
		Name:     d.text(),
		Type:     d.typ(),
		Captures: readTable(d, func() Captured { return Captured{d.text(), d.typ()} }),
		Code:     d.code(),
		Strings:  readTable(d, d.text),
		Types:    readTable(d, d.typ),
	}
	p.Classes, p.Fields = readTable(d, d.declaration), readTable(d, d.field)
	p.Standards = readTable(d, func() StandardRef { return StandardRef{d.text(), d.typ()} })
	p.Procs = readTable(d, d.proc)
	p.setLinesAndNames(readTable(d, d.line))
	p.Source, p.Offset = d.line(), d.small()
	d.depth--
	return p
}

func (d *decoder) line() Line { return Line{d.text(), d.small(), d.small(), d.text()} }

func (d *decoder) class() *types.Class {
	return &types.Class{
		Name:   d.text(),
		Fields: readTable(d, func() types.Field { return types.Field{Name: d.text(), Type: d.typ()} }),
	}
}

// earlier returns entry n of a table, counting from 1, or nil for 0.
func earlier[T Declaration | FieldRef](d *decoder, table []*T, n uint64) *T {
	if n > uint64(len(table)) {
		d.fail(errors.New("it refers to a class or a field that it does not hold"))
	} else if n > 0 {
		return table[n-1]
	}
	return nil
}

func (d *decoder) declaration() *Declaration {
	declaration := earlier(d, d.classes, d.unsigned())
	if declaration == nil {
		declaration = &Declaration{d.class(), readTable(d, func() Default { return Default{d.small(), d.signed(), d.text()} })}
		d.classes = append(d.classes, declaration)
	}
	return declaration
}

func (d *decoder) field() *FieldRef {
	ref := earlier(d, d.fields, d.unsigned())
	for n := d.unsigned(); n > 0 && d.err == nil; n-- {
		ref = &FieldRef{d.text(), d.declaration(), ref}
		d.fields = append(d.fields, ref)
	}
	return ref
}

func (d *decoder) code() []Instr {
	var line int32
	return readTable(d, func() Instr {
		first := d.take(1)
		if first == nil {
			return Instr{}
		}
		in := Instr{Op: Op(first[0] &^ hasPos)}
		if int(in.Op) >= len(Ops) {
			d.fail(fmt.Errorf("%d is not an opcode of this pvm", uint8(in.Op)))
			return Instr{}
		}
		in.A = d.operand(Ops[in.Op].A)
		b := d.operand(Ops[in.Op].B)
		if in.B = int32(b); int64(in.B) != b {
			d.fail(errors.New("an operand has more than 32 bits"))
		}
		if first[0]&hasPos != 0 {
			line += int32(d.signed())
			in.Pos = Pos{Line: line, Column: d.small()}
		}
		return in
	})
}

func (d *decoder) operand(kind Operand) int64 {
	switch kind {
	case NoOperand:
		return 0
	case IntOperand:
		return d.signed()
	case RealOperand:
		return int64(bits.ReverseBytes64(d.unsigned()))
	default:
		return int64(d.unsigned())
	}
}
