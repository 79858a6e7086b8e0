// Package compiler turns PS-algol source into bytecode.
//
// Package lang does all that can fail, and hands over a checked tree, in parts
// if the program is long. This package walks that tree once and emits plain stack code, leaving speed to
// the machine's loader. Its only state beyond the tables of a procedure is the
// height of the stack, which gives each declared name its slot.
package compiler

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang"
)

// Options says what a source may use.
type Options struct {
	// Standards lists the standard names.
	Standards []types.Standard
	// Classic makes the source classic. So does a name that ends in .S or .s,
	// which alone decides for an included file.
	Classic bool
	// ReadFile reads an included or imported file; nil forbids both. To be safe from an
	// endless file it should stop after lang.MaxSource+1 bytes.
	ReadFile func(path string) ([]byte, error)
	// Warn, if set, is given each warning about a source that compiles, with its place and line.
	Warn func(warning string)
	// Selection, if set, says which items of an entry are to run.
	Selection outline.Selection
}

// Compile compiles a program. name appears in messages, and is the path that
// includes are relative to. Any error is a *lang.Errors.
func Compile(name string, source []byte, o Options) (*bytecode.Proc, error) {
	return compileProgram(name, source, lang.Options(o))
}

// CompileLiteral compiles a text that must be one proc literal of the type want.
// The code captures nothing, and is nil for a nullproc. Any error is a
// *lang.Errors.
func CompileLiteral(name string, source []byte, want types.Type, o Options) (*bytecode.Proc, error) {
	program, err := lang.CheckLiteral(name, source, want, lang.Options(o))
	if err != nil || program.Main == nil {
		return nil, err
	}
	proc, _ := generate(program.Main, program.Sources)
	return proc, nil
}
