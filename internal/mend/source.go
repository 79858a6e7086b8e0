package mend

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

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
	files  map[string]bool
	// File is the main one, and formerly what stored code calls that.
	file, formerly string
}

// newSource takes a program that has been verified.
func newSource(program *bytecode.Proc, file, formerly string) *source {
	s := &source{main: program, byName: map[string][]*definition{}, byProc: map[*bytecode.Proc]*definition{}, files: map[string]bool{file: true}, file: file, formerly: formerly}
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
			s.byName[d.Name], s.files[d.Source.File] = append(s.byName[d.Name], d), true
		}
		s.add(d)
	}
}

// isSameFile reports whether two paths, which may have been given in different folders, could be of one file.
func isSameFile(a, b string) bool {
	trim := func(path string) string {
		path = filepath.Clean(path)
		for strings.HasPrefix(path, "../") {
			path = path[len("../"):]
		}
		return "/" + strings.TrimPrefix(path, "/")
	}
	a, b = trim(a), trim(b)
	return strings.HasSuffix(a, b) || strings.HasSuffix(b, a)
}

// fileOf returns the new file that an old procedure came from, or "".
func (s *source) fileOf(old *bytecode.Proc) (found string) {
	switch was := old.Source.File; {
	case was == "":
	case was == s.formerly:
		return s.file
	case s.files[was]:
		return was
	default:
		for file := range s.files {
			if isSameFile(was, file) && (len(file) > len(found) || len(file) == len(found) && file < found) {
				found = file
			}
		}
	}
	return found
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
func (s *source) declared(user *definition, name string, t types.Type) *definition {
	at := slices.Index(s.main.Procs, user.Proc)
	if name == firstValue && user.Source.File == "" && at > 0 {
		return s.byProc[s.main.Procs[at-1]]
	}
	var found []*definition
	for i, p := range s.main.Procs {
		if followed := i+1 < len(s.main.Procs) && s.main.Procs[i+1].Name == name && p.Source.File == ""; p.Name == name && p.Type == t && !followed {
			found = append(found, s.byProc[p])
		}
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
