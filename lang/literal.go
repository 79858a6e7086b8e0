package lang

import (
	"fmt"

	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// CheckLiteral reads and checks a text that must be one proc literal of the
// type want. The program's Main is that procedure, or nil for a nullproc. Any
// error is an *Errors.
func CheckLiteral(name string, text []byte, want types.Type, o Options) (*checked.Program, error) {
	c := newChecker(newEnvironment(o))
	program := &checked.Program{Sources: c.sources}
	var err error
	if c.file, err = c.addFile(name, text, o.Classic); err != nil {
		c.stop(syntax.Error{Message: fmt.Sprintf("%s:1:1: %v", name, err)})
	} else if literal := c.soleLiteral(); literal != nil {
		e := c.procLiteral(literal)
		if e.Type().Erased() != want {
			c.errorf(literal.Pos(), "this is a %s, but a %s is needed", spell(e.Type()), spell(want))
		}
		program.Main, _ = e.(*checked.Procedure)
	}
	return program, c.failure()
}

// soleLiteral parses the file, or returns nil after reporting it.
func (c *checker) soleLiteral() *syntax.ProcLiteral {
	const rule = "the text must be one proc literal and no more, as in proc( int n -> int ) ; n + 1"
	parser := syntax.NewParser(c.file, syntax.Nesting{}, c.meaning)
	var literal *syntax.ProcLiteral
	for !parser.Done() {
		item, err := parser.Next()
		if err != nil {
			c.stop(*err)
			return nil
		}
		next, ok := item.(*syntax.ProcLiteral)
		if !ok || literal != nil {
			c.errorf(item.Pos(), rule)
			return nil
		}
		literal = next
	}
	if literal == nil {
		c.errorf(c.file.Base, rule)
	}
	return literal
}
