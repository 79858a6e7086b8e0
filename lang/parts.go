package lang

import (
	"fmt"
	"slices"

	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// A test, or a REPL, needs a program's declarations without its work. So the checker can keep the
// outermost items apart, each with the variables that it uses, and run only some.

// A part is one outermost item.
type part struct {
	item     syntax.Clause
	imported bool
	code     []checked.Item
	uses     []*checked.Variable
}

type parts struct {
	all   []*part
	uses  []*checked.Variable           // of the item that is being checked
	makes map[*checked.Variable][]*part // a forward's has two
}

func newParts() *parts { return &parts{makes: map[*checked.Variable][]*part{}} }

// part checks an outermost item.
func (c *checker) part(block *checked.Block, n syntax.Clause) {
	from := len(block.Items)
	c.parts.uses = nil
	c.item(block, n)
	switch n.(type) {
	case *syntax.Include, *syntax.Import:
		return // their items are parts
	}
	p := &part{n, c.importing > 0, block.Items[from:], c.parts.uses}
	_, isProcedure := n.(*syntax.Procedure)
	for _, item := range p.code {
		if e, ok := item.Expr.(*checked.Declare); ok {
			c.parts.makes[e.Variable] = append(c.parts.makes[e.Variable], p)
		} else if e, ok := item.Expr.(*checked.Store); ok && isProcedure {
			c.parts.makes[e.Variable] = append(c.parts.makes[e.Variable], p)
		}
	}
	c.parts.all, block.Items = append(c.parts.all, p), block.Items[:from:from]
}

// choose returns the code of the parts that are wanted or are needed by those, in order. An
// import, a persistent name and the test, which may be nil and comes last, are always wanted.
func (ps *parts) choose(test *part, wanted func(syntax.Clause) bool) (code []checked.Item, chosen map[*part]bool) {
	chosen = map[*part]bool{}
	pending := slices.DeleteFunc(slices.Clone(ps.all), func(p *part) bool {
		_, isPersistent := p.item.(*syntax.Persistent)
		return p != test && !isPersistent && !p.imported && !wanted(p.item)
	})
	for ; len(pending) > 0; pending = pending[1:] {
		if p := pending[0]; !chosen[p] {
			chosen[p] = true
			for _, v := range p.uses {
				pending = append(pending, ps.makes[v]...)
			}
		}
	}
	for _, p := range ps.all {
		if chosen[p] && p != test {
			code = append(code, p.code...)
		}
	}
	if test != nil {
		code = append(code, test.code...)
	}
	return code, chosen
}

// keepSelected gives an entry's body the selected parts, and returns the symbols that those declare.
func (c *checker) keepSelected(body *checked.Block, declared []*symbol) []*symbol {
	_, chosen := c.parts.choose(nil, func(n syntax.Clause) bool {
		switch n.(type) {
		case *syntax.Procedure, *syntax.Forward, *syntax.Let:
			return true
		}
		return false
	})
	offered := slices.DeleteFunc(slices.Clone(c.parts.all), func(p *part) bool { return !chosen[p] || len(p.code) == 0 })
	items := c.describeParts(offered, declared)
	omitted := c.options.Selection(items)
	announce := func(pos source.Pos, index int) {
		addItem(body, pos, callHidden(pos, outline.NextItem, types.Void, intLiteral(int64(index))))
	}
	for i, p := range offered {
		if chosen[p] = !omitted(i); !chosen[p] {
			continue
		}
		pos := p.item.Pos()
		announce(pos, i)
		body.Items = append(body.Items, p.code...)
		// Its first value is entered now, or that would seem to be the doing of the first item to use it.
		if finder, ok := p.code[len(p.code)-1].Expr.(*checked.Declare); ok && items[i].Persistent {
			addItem(body, pos, &checked.Declare{Variable: &checked.Variable{Type: types.Pntr}, Value: call(pos, &checked.Load{Variable: finder.Variable})})
		}
	}
	announce(c.lastItemAt, outline.NoItem)
	return slices.DeleteFunc(declared, func(sym *symbol) bool {
		return slices.ContainsFunc(c.parts.makes[sym.variable], func(p *part) bool { return !chosen[p] })
	})
}

// describeParts returns an item for each of some parts, which include all that any of them needs.
func (c *checker) describeParts(list []*part, declared []*symbol) []outline.Item {
	items, index := make([]outline.Item, len(list)), map[*part]int{}
	for i, p := range list {
		index[p] = i
	}
	for i, p := range list {
		piece, _ := c.sources.Locate(p.item.Pos())
		items[i].Place = fmt.Sprintf("%s:%d", piece.File.Name, piece.Line)
		_, items[i].Persistent = p.item.(*syntax.Persistent)
		for _, v := range p.uses {
			for _, maker := range c.parts.makes[v] {
				items[i].Needs = append(items[i].Needs, index[maker])
			}
		}
	}
	for _, sym := range declared {
		for _, maker := range c.parts.makes[sym.variable] {
			if i, found := index[maker]; found {
				items[i].Names = append(items[i].Names, sym.name)
			}
		}
	}
	return items
}
