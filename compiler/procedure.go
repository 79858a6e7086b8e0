package compiler

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/source"
)

// A generator emits the code of one procedure.
//
// Invariant: height is the number of slots in the frame wherever the next
// instruction can be reached. After an expression that never finishes it is
// only a guess, which the enclosing form corrects before control can arrive.
type generator struct {
	tables
	sources *source.Set
	code    []bytecode.Instr
	height  int64
	exits   exits
	pending source.Pos // of an item whose first instruction is still to come
	reached source.Pos // of the last instruction that has one

	proc     *checked.Procedure
	captures table[*checked.Variable]
	procs    []*bytecode.Proc
	inner    []innerText
	inScope  []local
	names    []byte // of those that have gone out of scope
}

// generate returns the code of p, and the variables that its closure carries.
func generate(p *checked.Procedure, sources *source.Set) (*bytecode.Proc, []*checked.Variable) {
	g := newGenerator(p, sources)
	g.expr(p.Body)
	return g.finish(), g.captures.entries
}

// newGenerator starts the code of p, up to its body.
func newGenerator(p *checked.Procedure, sources *source.Set) *generator {
	g := &generator{sources: sources, proc: p, height: int64(len(p.Params))}
	for i, param := range p.Params {
		param.Frame, param.Slot = p, int32(i)
		if param.InCell() {
			g.pending = p.Pos
			g.emit(bytecode.Local, int64(i))
			g.height++
			g.bind(param)
		} else {
			g.name(param)
		}
	}
	return g
}

// finish ends the code, once the body has been emitted.
func (g *generator) finish() *bytecode.Proc {
	g.emit(bytecode.Return, 0)
	g.endScope(0)
	p := g.proc
	proc := &bytecode.Proc{Name: p.Name, Type: p.Signature.Erased(), Code: g.code, Procs: g.procs}
	g.tables.fill(proc, g.sources)
	if p.End != 0 {
		proc.Source = g.ownText(p)
	}
	for _, v := range g.captures.entries {
		proc.Captures = append(proc.Captures, bytecode.Captured{Name: v.Name, Type: v.HeldAs().Erased()})
		g.names = bytecode.AppendHome(g.names, g.homeOf(v, proc.Source.File))
	}
	proc.Names = bytecode.Names(g.names)
	return proc
}

func (g *generator) homeOf(v *checked.Variable, ownFile string) bytecode.Home {
	switch v.Home {
	case 0:
		return bytecode.UnknownHome
	case checked.Inner:
		return bytecode.InnerHome
	}
	if file := g.sources.FileOf(v.Home).Name; file != ownFile {
		return bytecode.Home(file)
	}
	return bytecode.OwnFile
}

func (g *generator) emit(op bytecode.Op, a int64) { g.emitAt(0, bytecode.Instr{Op: op, A: a}) }

// emitAt emits an instruction that comes from pos. Without a position of its
// own, the first instruction of an item takes the item's.
func (g *generator) emitAt(pos source.Pos, in bytecode.Instr) {
	if pos == 0 {
		pos = g.pending
	}
	if pos != 0 {
		piece, column := g.sources.Locate(pos)
		in.Pos = bytecode.Pos{Line: 1 + int32(g.lines.index(piece.Start)), Column: column}
		g.reached = pos
	}
	if len(g.code) == cap(g.code) {
		g.code = grow.To(g.code, g.room())
	}
	g.code, g.pending = append(g.code, in), 0
}

// room returns a capacity for code that has filled its array. Long code gets what
// the rest of its source is likely to need, since its last copy is the dear one.
func (g *generator) room() int {
	const short, mostGrowth = 1 << 14, 16
	n, start, end := len(g.code), g.proc.Pos, cmp.Or(g.proc.End, g.sources.End())
	if n >= short && start < g.reached && g.reached <= end {
		if likely := n * int(end-start) / int(g.reached-start); likely < mostGrowth*n {
			return max(likely+likely/16, n+n/2)
		}
	}
	return max(2*n, 4)
}

// bind makes the value on top of the stack the variable v.
func (g *generator) bind(v *checked.Variable) {
	if v.InCell() {
		g.emit(bytecode.NewCell, 0)
	}
	v.Frame, v.Slot = g.proc, int32(g.height-1)
	g.name(v)
}

// A local is a variable of the frame, with the instruction at which its scope begins.
type local struct {
	name       string
	slot, from int
}

func (g *generator) name(v *checked.Variable) {
	if v.Name != "" && !strings.ContainsAny(v.Name, " :") { // or it is the compiler's own
		g.inScope = append(g.inScope, local{v.Name, int(v.Slot), len(g.code)})
	}
}

// endScope ends that of the variables from a slot up.
func (g *generator) endScope(slot int64) {
	for n := len(g.inScope); n > 0 && int64(g.inScope[n-1].slot) >= slot; n-- {
		v := g.inScope[n-1]
		g.inScope, g.names = g.inScope[:n-1], bytecode.AppendName(g.names, v.name, v.slot, v.from, len(g.code))
	}
}

// holder pushes v's cell if it has one, or else its value.
func (g *generator) holder(v *checked.Variable) {
	if v.Frame == g.proc {
		g.emit(bytecode.Local, int64(v.Slot))
	} else if v == g.proc.Self {
		g.emit(bytecode.Self, 0)
	} else {
		g.emit(bytecode.Capture, g.captures.index(v))
	}
	g.height++
}

func (g *generator) load(v *checked.Variable) {
	g.holder(v)
	if v.InCell() {
		g.emit(bytecode.GetCell, 0)
	}
}

func (g *generator) store(e *checked.Store) {
	if !e.Variable.InCell() {
		g.expr(e.Value)
		g.emit(bytecode.SetLocal, int64(e.Variable.Slot))
		return
	}
	g.holder(e.Variable)
	g.expr(e.Value)
	g.emit(bytecode.SetCell, 0)
}

func (g *generator) closure(p *checked.Procedure) {
	proc, captures := generate(p, g.sources)
	for _, v := range captures {
		g.holder(v)
	}
	g.emitAt(p.Pos, bytecode.Instr{Op: bytecode.Closure, A: int64(len(g.procs))})
	g.procs = append(g.procs, proc)
	if p.End != 0 && g.proc.End != 0 {
		g.inner = append(g.inner, innerText{p.Pos, p.End, proc})
	}
}

// An innerText is where a procedure is written within another.
type innerText struct {
	start, end source.Pos
	proc       *bytecode.Proc
}

// ownText returns the text of p less that of the procedures inside it, and
// tells each of those where it belongs.
func (g *generator) ownText(p *checked.Procedure) bytecode.Line {
	piece, column := g.sources.Locate(p.Pos)
	file, from, text := piece.File, p.Pos, ""
	if len(g.inner) > 0 {
		slices.SortFunc(g.inner, func(a, b innerText) int { return cmp.Compare(a.start, b.start) })
		var own strings.Builder
		for _, inner := range g.inner {
			if from <= inner.start && inner.end <= p.End { // or it is in an included file
				own.WriteString(file.Text[from-file.Base : inner.start-file.Base])
				inner.proc.Offset, from = int32(own.Len()), inner.end
			}
		}
		text = own.String()
	}
	text += file.Text[from-file.Base : p.End-file.Base]
	return bytecode.Line{File: file.Name, Number: piece.Line, Column: column, Text: text}
}
