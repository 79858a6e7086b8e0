package compiler

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang"
)

// A pass generates a program's code while the program is being checked, so that
// the tree of a long source is never all in memory.
//
// The code for a variable depends on whether it lives in a cell, which an item
// much later may decide. If that happens, the pass has learnt which variables do,
// and a second pass starts with the answer.
type pass struct {
	main    *generator
	globals []*checked.Variable // declared outside all blocks, in order
	inCell  []bool              // for each of those, what its code assumes
	pacer   pacer
}

func compileProgram(name string, text []byte, o lang.Options) (*bytecode.Proc, error) {
	if o.ReadFile != nil {
		o.ReadFile = readingOnce(o.ReadFile)
	}
	var inCell []bool
	for {
		p := &pass{inCell: inCell}
		rest, err := lang.CheckInParts(name, text, o, p.take)
		if err != nil {
			return nil, err
		}
		p.take(rest)
		if inCell = p.corrected(); inCell == nil {
			proc := p.finish()
			p.pacer.finish()
			return proc, nil
		}
		o.Warn = nil // the first pass has given them
	}
}

// take generates the next items of the program.
func (p *pass) take(part *checked.Program) {
	if p.main == nil {
		p.main = newGenerator(&checked.Procedure{Signature: part.Main.Signature}, part.Sources)
	}
	for _, item := range part.Main.Body.(*checked.Block).Items {
		if declaration, ok := item.Expr.(*checked.Declare); ok {
			p.declare(declaration.Variable)
		}
		p.main.item(item)
	}
	p.pacer.step(part.Sources.End())
}

func (p *pass) declare(v *checked.Variable) {
	if i := len(p.globals); i == len(p.inCell) {
		p.inCell = append(p.inCell, v.InCell())
	} else if p.inCell[i] {
		v.Assigned, v.Captured = true, true
	}
	p.globals = grow.Append(p.globals, v)
}

// corrected returns what a second pass must assume, or nil if none is needed.
func (p *pass) corrected() (inCell []bool) {
	for i, v := range p.globals {
		if v.InCell() != p.inCell[i] {
			inCell, p.inCell[i] = p.inCell, true
		}
	}
	return inCell
}

func (p *pass) finish() *bytecode.Proc {
	p.main.discard(int64(len(p.globals)), types.Void)
	return p.main.finish()
}

// readingOnce makes every pass see the same text of a file, which may be a pipe.
func readingOnce(read func(string) ([]byte, error)) func(string) ([]byte, error) {
	texts := map[string][]byte{}
	return func(path string) (text []byte, err error) {
		text, known := texts[path]
		if !known {
			text, err = read(path)
			texts[path] = text
		}
		return text, err
	}
}
