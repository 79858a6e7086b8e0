package profile

import (
	"fmt"
	"path/filepath"
	"strings"

	pprof "github.com/google/pprof/profile"

	"github.com/pvm/pvm/internal/code/bytecode"
)

func (p *Profile) titled(title string) *pprof.Location {
	return p.locate(pprof.Function{Name: title}, 0)
}

func (p *Profile) placeOf(proc *bytecode.Proc, line bytecode.Line) *pprof.Location {
	f := pprof.Function{Name: proc.Name, Filename: line.File, StartLine: int64(proc.Source.Number)}
	if f.Name == "" && f.StartLine == 0 {
		f.Name = "(top level)"
	} else if f.Name == "" {
		f.Name = fmt.Sprintf("proc@%s:%d", filepath.Base(line.File), f.StartLine)
	}
	l := p.locate(f, int64(line.Number))
	if p.texts[l] == "" {
		p.texts[l] = strings.TrimSpace(line.Text)
	}
	return l
}

func (p *Profile) locate(f pprof.Function, number int64) *pprof.Location {
	if p.functions[f] == nil {
		numbered := f
		numbered.ID = uint64(len(p.Function) + 1)
		p.functions[f], p.Function = &numbered, append(p.Function, &numbered)
	}
	line := pprof.Line{Function: p.functions[f], Line: number}
	if p.locations[line] == nil {
		p.locations[line] = &pprof.Location{ID: uint64(len(p.Location) + 1), Mapping: p.Mapping[0], Line: []pprof.Line{line}}
		p.Location = append(p.Location, p.locations[line])
	}
	return p.locations[line]
}
