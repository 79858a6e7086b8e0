package lang

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// A module is a file that has been imported. Its items join the program's own where it is
// first imported, but are checked in a scope that has only the standard names.
type module struct {
	offers   []*symbol
	finished bool
}

func (c *checker) importDeclaration(block *checked.Block, n *syntax.Import) {
	prefix := n.Prefix.Get()
	c.notePrefix(prefix)
	m, err := c.module(block, n)
	if err != nil {
		c.lack(n.Pos(), fmt.Sprintf("cannot import %s: %v", syntax.Quote(n.Path()), err))
		return
	}
	for _, offered := range m.offers {
		name, sym := *prefix, *offered
		name.Text, sym.origin = prefix.Text+"."+offered.name, offered
		if earlier, _ := c.names.Local(name.Text); earlier != nil && earlier.origin == offered {
			continue
		}
		if sym.kind == classKind && (sym.structure.importedAs == "" || c.importing == 0) {
			sym.structure.importedAs = name.Text
		}
		c.declare(&name, &sym)
	}
}

// module returns the module that an import names, and checks it if that has not been done.
func (c *checker) module(block *checked.Block, n *syntax.Import) (*module, error) {
	path, id := c.locate(n.Path())
	switch m := c.modules[id]; {
	case block != c.outermost:
		return nil, errors.New("an import stands outside all blocks")
	case id == c.mainID || m != nil && !m.finished:
		return nil, errors.New("that file is itself waiting for this one; move what both need into a third")
	case m != nil:
		return m, nil
	}
	file, err := c.readFile(path)
	if err != nil {
		return nil, err
	}
	m, outer, included := &module{}, c.environment, c.included
	c.modules[id], c.environment, c.included = m, newEnvironment(c.options), map[string]int{id: 0}
	c.classes = outer.classes
	c.importing++
	c.open()
	c.readItems(file, n.Nesting, block)
	for sym := range c.names.Locals() {
		if sym.origin == nil {
			m.offers = append(m.offers, sym)
		}
	}
	c.close()
	c.importing--
	c.environment, c.included, m.finished = outer, included, true
	return m, nil
}
