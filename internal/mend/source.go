package mend

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
)

// A definition is a procedure of the new source.
type definition struct {
	*bytecode.Proc
	// outermost says that the main text declares it, and isOutermost the same of each of its captures.
	outermost   bool
	isOutermost []bool
}

// A source is the new program, arranged for finding what has become of an old procedure.
type source struct {
	main   *bytecode.Proc
	byName map[string][]*definition // literals are under ""
	byProc map[*bytecode.Proc]*definition
	names  map[*bytecode.Proc][]name
	files
}

// newSource takes a program that has been verified.
func newSource(program *bytecode.Proc, file string, move Move) *source {
	s := &source{main: program, byName: map[string][]*definition{}, byProc: map[*bytecode.Proc]*definition{}, names: map[*bytecode.Proc][]name{}}
	s.files = files{byPlace: map[string]string{}, move: move}
	s.files.add(file)
	s.add(&definition{Proc: program})
	return s
}

func (s *source) add(outer *definition) {
	for pc, in := range outer.Code {
		if in.Op != bytecode.Closure || s.byProc[outer.Procs[in.A]] != nil {
			continue
		}
		d := &definition{Proc: outer.Procs[in.A], outermost: outer.Proc == s.main}
		// The compiler pushes each capture with one instruction.
		for i := range d.Captures {
			push := outer.Code[max(pc-len(d.Captures)+i, 0)]
			d.isOutermost = append(d.isOutermost, d.outermost || push.Op == bytecode.Self && outer.outermost ||
				push.Op == bytecode.Capture && outer.isOutermost[push.A])
		}
		if s.byProc[d.Proc] = d; d.Source.File != "" {
			s.byName[d.Name] = append(s.byName[d.Name], d)
			s.files.add(d.Source.File)
		}
		s.add(d)
	}
}

// fileOf returns the new file that an old procedure came from, or "".
func (s *source) fileOf(old *bytecode.Proc) string { return s.now(old.Source.File) }

// A name is that of a captured variable. Its home is a file of the new source, if it is a file.
type name struct {
	bytecode.Captured
	home bytecode.Home
}

func (n name) mayBe(other name) bool {
	return n.Captured == other.Captured && (n.home == other.home || n.home == bytecode.UnknownHome || other.home == bytecode.UnknownHome)
}

// namesIn returns those of the captures of some code, old or new.
func (s *source) namesIn(code *bytecode.Proc) []name {
	names, known := s.names[code]
	if known {
		return names
	}
	for i, home := range code.Homes() {
		if home == bytecode.OwnFile {
			home = bytecode.Home(code.Source.File)
		}
		if home != bytecode.InnerHome {
			home = cmp.Or(bytecode.Home(s.now(string(home))), home)
		}
		names = append(names, name{code.Captures[i], home})
	}
	s.names[code] = names
	return names
}

// successor returns what an old procedure has become, or nil if the source does not have it. A
// literal has no name, so it has a successor only while its text is the same.
func (s *source) successor(old *bytecode.Proc) (*definition, error) {
	file := s.fileOf(old)
	named := keep(s.byName[old.Name], func(d *definition) bool { return d.Source.File == file })
	candidates := keep(named, func(d *definition) bool { return d.Type == old.Type })
	text := old.Text()
	alike := keep(candidates, func(d *definition) bool { return d.Text() == text })
	switch {
	case len(alike) > 0 && !slices.ContainsFunc(alike, func(d *definition) bool { return !isEquivalent(d.Proc, alike[0].Proc) }):
		return alike[0], nil
	case old.Name == "" || len(named) == 0:
		return nil, nil
	case len(candidates) == 0:
		return nil, fmt.Errorf("%s was a %s, and is now a %s; to change its type, give it a new name", describe(old), old.Type, named[0].Type)
	case len(candidates) > 1:
		return nil, fmt.Errorf("%s could be any of %d procedures of that name and type; rename all but one", describe(old), len(candidates))
	}
	return candidates[0], nil
}

func keep(all []*definition, wanted func(*definition) bool) []*definition {
	return slices.DeleteFunc(slices.Clone(all), func(d *definition) bool { return !wanted(d) })
}

// firstValue is the name under which the procedure that finds a persistent name has the one before it.
const firstValue = "first.value"

// declared returns the procedure of the main text that a capture of another stands for, or nil.
func (s *source) declared(user *definition, wanted name, t types.Type) *definition {
	at, name := slices.Index(s.main.Procs, user.Proc), wanted.Name
	if name == firstValue && user.Source.File == "" && at > 0 {
		return s.byProc[s.main.Procs[at-1]]
	}
	var found []*definition
	for i, p := range s.main.Procs {
		if followed := i+1 < len(s.main.Procs) && s.main.Procs[i+1].Name == name && p.Source.File == ""; p.Name == name && p.Type == t && !followed {
			found = append(found, s.byProc[p])
		}
	}
	if len(found) > 1 {
		found = keep(found, func(d *definition) bool { return bytecode.Home(d.Source.File) == wanted.home })
	}
	if len(found) != 1 {
		return nil
	}
	return found[0]
}

func describe(p *bytecode.Proc) string {
	switch {
	case p.Name != "":
		return p.Name
	case p.Source.File == "":
		return "the main text"
	}
	return fmt.Sprintf("the procedure without a name at %s:%d", p.Source.File, p.Source.Number)
}

// isEquivalent reports whether two procedures differ only in where they are written.
func isEquivalent(a, b *bytecode.Proc) bool {
	return bytes.Equal(bytecode.Encode(bare(a, true)), bytecode.Encode(bare(b, true)))
}

// hasSameConstants reports whether two procedures of one text agree in the constants that were compiled into them.
func hasSameConstants(a, b *bytecode.Proc) bool {
	isSelf := func(in bytecode.Instr) bool { return in.Op == bytecode.Self || in.Op == bytecode.Capture } // see callingAnother
	return slices.Equal(a.Strings, b.Strings) &&
		slices.EqualFunc(a.Code, b.Code, func(x, y bytecode.Instr) bool { return isSelf(x) && isSelf(y) || x.Op == y.Op && x.A == y.A })
}

// boxOf returns the class in which the first value of a persistent name is put, or "".
func boxOf(maker *bytecode.Proc) string {
	if n := len(maker.Code); n >= 2 && maker.Code[n-2].Op == bytecode.New {
		if class := maker.Classes[maker.Code[n-2].A].Class; len(class.Fields) == 1 && class.Name == types.BoxOf(class.Fields[0].Type).Name {
			return string(class.Fields[0].Type)
		}
	}
	return ""
}

// bare returns a procedure without its source, and with or without the code of those inside it.
func bare(p *bytecode.Proc, deep bool) *bytecode.Proc {
	q := *p
	q.Lines, q.Source, q.Offset, q.Names, q.Code, q.Procs = nil, bytecode.Line{}, 0, "", slices.Clone(p.Code), nil
	for i := range q.Code {
		q.Code[i].Pos = bytecode.Pos{}
	}
	for _, inner := range p.Procs {
		if deep {
			q.Procs = append(q.Procs, bare(inner, deep))
		}
	}
	return &q
}
