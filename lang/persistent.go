package lang

import (
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// The symbol of a persistent name has, as its variable, a procedure that gives the name's entry
// in root(), and makes one if there is none. The library has a standard procedure for each
// name, whose signatures look the entry up, offer a first one, and check its class.

// finderType is the type of that variable.
const finderType types.Type = "proc( -> pntr )"

// A persistent is what a persistent name's symbol says beyond that.
type persistent struct {
	of       types.Type
	variable bool
	box      *bytecode.FieldRef // nil if the value is the entry itself
}

func newPersistent(t types.Type, variable bool) *persistent {
	p := &persistent{of: t, variable: variable}
	if variable || !t.IsPntr() {
		class := types.BoxOf(t.Erased())
		p.box = &bytecode.FieldRef{Name: class.Fields[0].Name, Owner: &bytecode.Declaration{Class: class}}
	}
	return p
}

func (c *checker) persistentDeclaration(block *checked.Block, n *syntax.Persistent) {
	name, pos := n.Name.Get(), n.Pos()
	if block != c.outermost {
		c.errorf(pos, "a persistent name is declared outside all blocks")
	}
	// The clause is a procedure's body, since a rollback can make it needed again.
	outer := c.flow
	c.flow, c.depth = flow{}, c.depth+1
	value := c.value(n.Value, anything)
	c.flow, c.depth = outer, c.depth-1
	if value.Type() == checked.Never {
		value = c.reject(n.Value.Pos(), "this gives the type of %s, so it must give a value", siteOf(name))
	}
	if value.Type() == invalidType {
		c.declare(name, &symbol{kind: variableKind, known: invalid})
		return
	}
	p, class, standard := newPersistent(value.Type(), n.Variable), "", "persistent:"+name.Text
	if p.box != nil {
		class = p.box.Owner.Class.String()
		value = then(nil, checked.Step{Op: bytecode.New, Pos: pos, Class: p.box.Owner, Operands: []checked.Expr{value}, Result: types.Pntr})
	}
	maker := &checked.Variable{Name: "first.value", Type: finderType}
	addItem(block, pos, &checked.Declare{Variable: maker, Value: &checked.Procedure{Name: name.Text, Pos: pos, Signature: finderType, Body: placed(n.Value, value)}})
	offer := func(pos source.Pos) checked.Expr {
		return callHidden(pos, standard, types.Void, call(pos, &checked.Load{Variable: maker}))
	}
	lacking := callHidden(pos, standard, types.Bool, stringLiteral(class), stringLiteral(p.of.String()))
	addItem(block, pos, &checked.If{Arms: []checked.Arm{{Test: lacking, Body: offer(pos)}}})

	finder := &checked.Variable{Name: name.Text, Type: finderType}
	addItem(block, pos, &checked.Declare{Variable: finder, Value: &checked.Procedure{Name: name.Text, Pos: pos, Signature: finderType, Body: finding(pos, standard, offer(pos))}})
	c.declare(name, &symbol{kind: persistentKind, variable: finder, persistent: p})
	c.persists = true
}

// finding returns the body of a name's procedure.
func finding(pos source.Pos, standard string, offer checked.Expr) checked.Expr {
	entry := &checked.Variable{Type: types.Pntr}
	again := checked.Arm{Test: isNil(&checked.Load{Variable: entry}), Body: after(offer, callHidden(pos, standard, types.Pntr))}
	return after(&checked.Declare{Variable: entry, Value: callHidden(pos, standard, types.Pntr)},
		&checked.If{Arms: []checked.Arm{again}, Else: &checked.Load{Variable: entry}, Result: types.Pntr})
}

func stringLiteral(text string) checked.Expr { return &checked.Literal{Of: types.String, Text: text} }

// readPersistent returns the value of a persistent name.
func readPersistent(pos source.Pos, sym *symbol) checked.Expr {
	p, entry := sym.persistent, checked.Step{Op: bytecode.Call, Pos: pos, Result: sym.persistent.of}
	if p.box == nil {
		return then(&checked.Load{Variable: sym.variable}, entry)
	}
	return then(call(pos, &checked.Load{Variable: sym.variable}), checked.Step{Op: bytecode.GetField, Pos: pos, Field: p.box, Result: p.of})
}

// assignPersistent works out the value first, since that may end the transaction.
func (c *checker) assignPersistent(name *syntax.Name, sym *symbol, value checked.Expr) checked.Expr {
	block := &checked.Block{}
	step := checked.Step{Op: bytecode.SetField, Pos: name.Pos(), Field: sym.persistent.box, Operands: []checked.Expr{c.once(block, name, value)}}
	addItem(block, name.Pos(), then(call(name.Pos(), &checked.Load{Variable: sym.variable}), step))
	return block
}
