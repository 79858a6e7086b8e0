package cli

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/pvm/pvm/compiler"
	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/lang"
)

// A testFinder gives each test once, however many files include it, and each error once.
type testFinder struct {
	paths    []string
	outlines map[string]*outline.Outline
	given    map[testPlace]bool
	failed   map[string]bool // by real paths
}

type testPlace struct {
	realPath, name string
	line           int
}

func newTestFinder(paths []string) *testFinder {
	return &testFinder{paths, map[string]*outline.Outline{}, map[testPlace]bool{}, map[string]bool{}}
}

// find returns the new tests of a file and of those that it includes, and the program that they
// belong to. For a file that does not compile alone, that is one which includes it.
func (f *testFinder) find(path string) (program string, tests []compiler.Test, err error) {
	text, err := engine.ReadFile(path)
	if err != nil {
		return path, nil, err
	}
	options := engine.CompilerOptions(false, true, nil)
	if tests, err = compiler.CompileTests(path, text, options); err == nil {
		return path, f.fresh(tests), nil
	}
	f.outlines[path] = lang.Survey(path, text, lang.Options(options))
	own := append(f.included(path), realPath(path))
	if !seemsToHaveTests(text) && !slices.ContainsFunc(own[:len(own)-1], func(path string) bool { return seemsToHaveTests(sourceText(path)) }) {
		return path, nil, nil
	}
	if program = f.programOf(path); program != path {
		tests, err = compiler.CompileTests(program, sourceText(program), options)
		tests = slices.DeleteFunc(tests, func(t compiler.Test) bool { return !slices.Contains(own, realPath(t.File)) })
	}
	if err != nil && !f.failed[realPath(program)] {
		f.failed[realPath(program)] = true
		return program, nil, err
	}
	return program, f.fresh(tests), nil
}

func (f *testFinder) fresh(tests []compiler.Test) []compiler.Test {
	placeOf := func(t compiler.Test) testPlace { return testPlace{realPath(t.File), t.Name, t.Line} }
	tests = slices.DeleteFunc(tests, func(t compiler.Test) bool { return f.given[placeOf(t)] })
	for _, t := range tests {
		f.given[placeOf(t)] = true
	}
	return tests
}

// programOf returns the best of the files that include one, or else that one.
func (f *testFinder) programOf(path string) string {
	best, real := path, realPath(path)
	for _, other := range slices.Concat(f.paths, sourcesAbove(path)) {
		if slices.Contains(f.included(other), real) && (best == path || f.outlines[other].IsBetterHost(f.outlines[best])) {
			best = other
		}
	}
	return best
}

// included returns the real paths of the files that one includes.
func (f *testFinder) included(path string) (paths []string) {
	if f.outlines[path] == nil {
		f.outlines[path] = &outline.Outline{}
		if text := sourceText(path); mentions(text, "include") {
			f.outlines[path] = lang.Survey(path, text, lang.Options(engine.CompilerOptions(false, true, nil)))
		}
	}
	for _, file := range f.outlines[path].Included {
		paths = append(paths, realPath(file.Name))
	}
	return paths
}

// sourcesAbove returns those in a file's folder, and in the folders from there up to the working one.
func sourcesAbove(path string) (sources []string) {
	for folder := filepath.Dir(path); ; folder = filepath.Join(folder, "..") {
		entries, _ := os.ReadDir(folder) // one that cannot be read has none
		for _, entry := range entries {
			if path := filepath.Join(folder, entry.Name()); entry.Name()[0] != '.' && isSource(path) {
				sources = append(sources, path)
			}
		}
		if within, err := filepath.Rel(realPath("."), realPath(folder)); err != nil || within == "." || !filepath.IsLocal(within) {
			return sources
		}
	}
}

// sourceText returns nothing for a file that cannot be read, which is reported if it is compiled.
func sourceText(path string) []byte {
	text, _ := engine.ReadFile(path)
	return text
}

// mentions and seemsToHaveTests drop zero bytes, so as to serve for UTF-16 too.
func mentions(text []byte, word string) bool {
	return bytes.Contains(bytes.ReplaceAll(text, []byte{0}, nil), []byte(word))
}

func seemsToHaveTests(text []byte) bool {
	return regexp.MustCompile(`\btest[ \t]*"`).Match(bytes.ReplaceAll(text, []byte{0}, nil))
}
