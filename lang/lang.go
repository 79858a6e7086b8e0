// Package lang reads and checks PS-algol source. It is the first half of the
// front end; package compiler, which most callers want, is the second.
//
// The checker takes one top-level item at a time from the parser, resolves its
// names, works out its types and spells it in the few forms of the checked
// tree. Types flow upward from the operands. An expectation flows downward
// too, but only as a hint: it decides whether a bare procedure name is a call,
// and which signature of a standard procedure is meant.
package lang

import (
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
)

// MaxSource is the most bytes that a source may have, with the files it includes.
const MaxSource = 64 << 20

// Options says what a source may use.
type Options struct {
	// Standards lists the standard names.
	Standards []types.Standard
	// Classic makes the source classic, whatever its name.
	Classic bool
	// ReadFile reads an included file; nil forbids include. It need not return
	// more than MaxSource+1 bytes of a file, and must not try to.
	ReadFile func(path string) ([]byte, error)
}

// Check reads and checks a program. Any error is an *Errors.
func Check(name string, text []byte, o Options) (*checked.Program, error) {
	c := newChecker(newEnvironment(o))
	c.open()
	body := c.mainFile(name, text, true)
	c.close()
	if err := c.failure(); err != nil {
		return nil, err
	}
	main := &checked.Procedure{Signature: types.ProcOf(nil, types.Void), Body: body}
	return &checked.Program{Main: main, Sources: &c.sources}, nil
}

// A checker holds the state of one compilation.
type checker struct {
	*environment
	report

	file     *source.File    // being read
	mainID   string          // the identity of the file that the compilation starts from
	included map[string]bool // the identities of all files read
	size     int             // of all files read, in bytes
	depth    int             // of procedures around the clause being checked

	// interactive lets the main file end with a value.
	interactive bool
}

func newChecker(env *environment) *checker { return &checker{environment: env} }
