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
	"slices"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// MaxSource is the most bytes that a source may have, with the files it includes.
const MaxSource = 64 << 20

// Options says what a source may use.
type Options struct {
	// Standards lists the standard names.
	Standards []types.Standard
	// Classic makes the source classic, whatever its name.
	Classic bool
	// ReadFile reads an included or imported file; nil forbids both. It need not return
	// more than MaxSource+1 bytes of a file, and must not try to.
	ReadFile func(path string) ([]byte, error)
	// Warn, if set, is given each warning about a source that compiles, with its place and line.
	Warn func(warning string)
	// Selection, if set, says which items of an entry are to run.
	Selection outline.Selection
}

// Check reads and checks a program. Any error is an *Errors.
func Check(name string, text []byte, o Options) (*checked.Program, error) {
	return CheckInParts(name, text, o, nil)
}

// heldItems is how many of a program's latest items CheckInParts keeps back.
const heldItems = 1024

// CheckInParts is Check for a caller that can use the start of a long program
// before the rest has been read. take is given runs of its outermost items in
// order, and must not keep them; the result has the items that remain. A later
// item may still assign or capture a variable that take has seen.
func CheckInParts(name string, text []byte, o Options, take func(*checked.Program)) (*checked.Program, error) {
	c := newChecker(newEnvironment(o))
	c.take = take
	c.open()
	body := c.mainFile(name, text, true)
	c.close()
	if err := c.failure(); err != nil {
		return nil, err
	}
	if c.giveWarnings(); c.persists {
		addItem(body, 0, callHidden(c.lastItemAt, "commit:final", types.Void))
	}
	return c.program(body), nil
}

func (c *checker) program(body *checked.Block) *checked.Program {
	main := &checked.Procedure{Signature: types.ProcOf(nil, types.Void), Body: body}
	return &checked.Program{Main: main, Sources: c.sources}
}

// passOn gives the older items of the outermost block to take, if it has many.
func (c *checker) passOn(block *checked.Block) {
	if c.take == nil || block != c.outermost || len(block.Items) < 2*heldItems {
		return
	}
	if len(c.errors) == 0 {
		c.take(c.program(&checked.Block{Items: block.Items[:heldItems]}))
	}
	block.Items = slices.Delete(block.Items, 0, heldItems)
}

// A checker holds the state of one compilation.
type checker struct {
	*environment
	progress

	file    *source.File // being read
	mainID  string       // the identity of the file that the compilation starts from
	depth   int          // of procedures around the clause being checked
	reading reading

	outermost *checked.Block
	take      func(*checked.Program) // nil unless the program is passed on in parts

	scopes  []int // the numbers of those that are open, the innermost last
	opened  int   // counts scopes
	flow    flow
	pattern syntax.Clause // the latest argument that is a regular expression

	classTypes
	modules   map[string]*module // by the identities of their files
	importing int                // how many are being read

	migrations migrations
	// persists says that a persistent name has been declared, so that the program commits at its end.
	persists   bool
	lastItemAt source.Pos

	// interactive lets the main file end with a value.
	interactive bool

	survey  *survey // nil unless a tool is asking
	parts   *parts  // nil unless only some items are to run
	testing bool
}

func newChecker(env *environment) *checker {
	return &checker{
		environment: env, progress: progress{report: report{sources: new(source.Set)}}, modules: map[string]*module{},
		classTypes: classTypes{tagged: map[string]*structure{}, made: map[*bytecode.Declaration]*structure{}, holdings: map[*checked.Variable]*structure{}},
	}
}
