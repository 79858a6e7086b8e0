package lang

import (
	"slices"

	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// testBlock checks a test. It has code only where tests are to be run.
func (c *checker) testBlock(block *checked.Block, n *syntax.Test) {
	if block != c.outermost {
		c.errorf(n.Pos(), "a test stands outside all blocks")
	}
	c.noteTest(n)
	c.open()
	body := c.statement(n.Body)
	if c.close(); c.testing && c.importing == 0 {
		addItem(block, n.Pos(), body)
	}
}

// CheckTests checks a source, and returns its tests with the files that it has read. Any error is an *Errors.
func CheckTests(name string, text []byte, o Options) (tests []checked.Test, sources *source.Set, err error) {
	c := newChecker(newEnvironment(o))
	c.parts, c.testing = newParts(), true
	c.open()
	body := c.mainFile(name, text, true)
	c.close()
	if err := c.failure(); err != nil {
		return nil, nil, err
	}
	c.giveWarnings()
	for _, p := range c.parts.all {
		if n, ok := p.item.(*syntax.Test); ok && !p.imported {
			tests = append(tests, checked.Test{Name: n.Name(), Pos: n.Pos(), Program: func() *checked.Program {
				code, _ := c.parts.choose(p, func(syntax.Clause) bool { return false })
				return c.program(&checked.Block{Items: slices.Concat(body.Items, code)})
			}})
		}
	}
	return tests, c.sources, nil
}
