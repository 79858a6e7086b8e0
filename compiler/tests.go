package compiler

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/lang"
)

// A Test is a test block of a source.
type Test struct {
	Name, File string
	Line       int
	// Program returns the code of a program that runs it.
	Program func() *bytecode.Proc
}

// CompileTests returns the tests of a source. Any error is a *lang.Errors.
func CompileTests(name string, source []byte, o Options) (tests []Test, err error) {
	checked, sources, err := lang.CheckTests(name, source, lang.Options(o))
	for _, t := range checked {
		piece, _ := sources.Locate(t.Pos)
		tests = append(tests, Test{t.Name, piece.File.Name, int(piece.Line), func() *bytecode.Proc {
			proc, _ := generate(t.Program().Main, sources)
			return proc
		}})
	}
	return tests, err
}
