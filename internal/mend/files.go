package mend

import (
	"path/filepath"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
)

// Stored code knows its file only by the path that it was compiled under. Two programs may well
// have files of one name, so a path is never taken for another because they look alike.

// A Move says that a file has a new path. The files around it are taken to have moved with it.
type Move struct{ From, To string }

// files are those of the new source.
type files struct {
	byPlace map[string]string // by absolute path
	move    Move
	// moved says that some stored code has been matched by means of the move.
	moved bool
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		return full
	}
	return path
}

func (f *files) add(name string) { f.byPlace[absolute(name)] = name }

// now returns the file of the new source that an old one has become, or "".
func (f *files) now(was string) string {
	if was == "" {
		return ""
	} else if was == f.move.From {
		f.moved = true
		return f.move.To
	} else if file := f.byPlace[absolute(was)]; file != "" || f.move.From == "" {
		return file
	}
	around, err := filepath.Rel(absolute(filepath.Dir(f.move.From)), absolute(was))
	file := f.byPlace[absolute(filepath.Join(filepath.Dir(f.move.To), around))]
	if err != nil || file == "" || file == f.move.To {
		return ""
	}
	f.moved = true
	return file
}

// Likeliest returns what has become of one file of a run or a job, given that a program is its new
// source: the file whose path ends most like the old one, or else the main file.
func Likeliest(was string, program *bytecode.Proc, main string) Move {
	best, most, s := main, 0, newSource(program, main, Move{})
	if file := s.now(was); file != "" {
		return Move{was, file}
	}
	for _, file := range s.byPlace {
		if n := commonEnd(was, file); n > most || n == most && n > 0 && (len(file) < len(best) || len(file) == len(best) && file < best) {
			best, most = file, n
		}
	}
	return Move{was, best}
}

// commonEnd counts the last elements that two paths share.
func commonEnd(a, b string) (n int) {
	x, y := strings.Split(filepath.Clean(a), "/"), strings.Split(filepath.Clean(b), "/")
	for n < min(len(x), len(y)) && x[len(x)-1-n] == y[len(y)-1-n] {
		n++
	}
	return n
}
