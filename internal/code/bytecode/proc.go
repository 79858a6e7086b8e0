// Package bytecode defines the intermediate form: typed code for a stack
// machine, as it is kept in compiled files and in the store.
//
// A procedure's frame is a stack of slots, numbered from 0. Its arguments are
// the first slots. A declaration leaves its value on the stack, so local names
// are slots too, and the end of a block drops them. Every slot has one type at
// each instruction, whichever way control arrived; the machine's verifier
// checks that before it runs anything.
//
// A procedure is self-contained: it has its own tables and holds the
// procedures written inside it, so it can be stored without its program.
package bytecode

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

// A Proc is the code of one procedure. A program is a Proc of type proc()
// that captures nothing.
type Proc struct {
	Name     string     // as declared; empty for a literal and for a program
	Type     types.Type // a procedure type
	Captures []Captured
	Code     []Instr

	// The tables that operands index.
	Strings   []string
	Types     []types.Type
	Classes   []*Declaration
	Fields    []*FieldRef
	Standards []StandardRef
	Procs     []*Proc

	// Lines holds the source text that the instructions' positions refer to.
	Lines []Line
	Names Names

	// Source is the procedure as it was written, over however many lines, less
	// the procedures inside it: so nesting repeats nothing. A program has none.
	Source Line
	// Offset is the byte of the enclosing procedure's Source at which this one's
	// was cut out, or 0 if it was not.
	Offset int32
}

// Text returns the whole text of the procedure.
func (p *Proc) Text() string {
	var text strings.Builder
	p.writeText(&text)
	return text.String()
}

func (p *Proc) writeText(text *strings.Builder) {
	from := 0
	for _, inner := range slices.SortedStableFunc(slices.Values(p.Procs), func(a, b *Proc) int { return cmp.Compare(a.Offset, b.Offset) }) {
		if at := int(inner.Offset); 0 < at && at <= len(p.Source.Text) {
			text.WriteString(p.Source.Text[from:at])
			inner.writeText(text)
			from = at
		}
	}
	text.WriteString(p.Source.Text[from:])
}

// PlaceOf returns the position of an instruction. One that only moves values has none of its own,
// and then that of the next which has one will do.
func (p *Proc) PlaceOf(pc int) (Pos, bool) {
	for i := range p.Code {
		if pos := p.Code[uint(pc+i)%uint(len(p.Code))].Pos; pos.Line != 0 {
			return pos, true
		}
	}
	return Pos{}, false
}

// A Captured value is one that a closure carries: a constant's value, or a
// variable's cell.
type Captured struct {
	Name string
	Type types.Type
}

// An Instr is one instruction. The opcode table gives the operands' meaning.
type Instr struct {
	Op  Op
	B   int32
	A   int64
	Pos Pos
}

// A Pos is the place in the source that an instruction came from.
type Pos struct {
	Line   int32 // 1 + an index into Proc.Lines; 0 if it has no place
	Column int32 // in characters, from 1
}

// A Line is a line of source text. A very long line is kept as pieces, each a
// Line, so that code stays proportional to its source.
type Line struct {
	File   string
	Number int32
	Column int32 // of the first character of Text; 1 for a whole line
	Text   string
}

// A StandardRef binds a standard procedure by name and signature.
type StandardRef struct {
	Name string
	Type types.Type
}
