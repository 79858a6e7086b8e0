package lang

import (
	"math"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// A walk spells one loop over a collection in simpler loops. All that the loop knows is in
// variables and ordinary structures, so a run can be saved inside it.
type walk struct {
	pos      source.Pos
	block    *checked.Block // which the loop is added to
	from, to checked.Expr   // nil if absent
	down     bool
	// turn returns the body, given how to get the key and the value. For a map alone, one name
	// stands for the key.
	turn func(key, value checked.Expr, isMap bool) checked.Expr
}

func (c *checker) forIn(n *syntax.ForIn) checked.Expr {
	w := &walk{pos: n.Pos(), block: &checked.Block{}}
	w.turn = func(key, value checked.Expr, isMap bool) checked.Expr { return c.turn(n, key, value, isMap) }
	if reading, ok := n.Over.(*syntax.Reading); ok && reading.Word == "csv.rows" {
		c.refuseBounds(n, "the rows of a file")
		c.rows(reading, w)
		return w.block
	}
	over := inspected(c.value(n.Over, anything))
	t := over.Type()
	over = c.once(w.block, n.Over, over)
	switch {
	case t.IsVector() || t.IsList() || t == types.String:
		c.bounds(n, w, types.Int)
		w.indices(over)
	case t.IsMap():
		c.bounds(n, w, t.Key())
		w.entries(over)
	case t.IsChannel():
		c.refuseBounds(n, "the values of a channel")
		w.pulled(w.call("channel:more", types.Bool, over), w.call("receive", t.Elem(), over))
	case t == types.File:
		c.refuseBounds(n, "the lines of a file")
		w.lines(over)
	case t.IsPntr():
		c.refuseBounds(n, "the members of an extent")
		w.members(over)
	default:
		if t == types.Int {
			c.errorf(n.Over.Pos(), `"for" cannot visit an int: to count, write for i = 1 to n do A`)
		} else if !isWild(t) {
			c.errorf(n.Over.Pos(), `"for" visits a list, a map, a vector, a string, a channel, a file or an extent, not %s`, describe(t))
		}
		w.turn(invalid, invalid, false)
	}
	return w.block
}

// turn checks the body of a loop, with its names in scope.
func (c *checker) turn(n *syntax.ForIn, key, value checked.Expr, isMap bool) checked.Expr {
	block := &checked.Block{}
	declare := func(name *syntax.Name, e checked.Expr) {
		switch e := e.(type) {
		case *checked.Load:
			e.Variable.Name = name.Text
			c.declare(name, &symbol{kind: controlKind, variable: e.Variable})
		case *checked.Literal:
			c.declare(name, &symbol{kind: controlKind, known: e})
		default:
			addItem(block, 0, &checked.Declare{Variable: c.declareVariable(name, controlKind, e.Type()), Value: e})
		}
	}
	c.open()
	if n.Second != nil {
		declare(n.First.Get(), key)
		declare(n.Second.Get(), value)
	} else if isMap {
		declare(n.First.Get(), key)
	} else {
		declare(n.First.Get(), value)
	}
	c.inLoop(func() { addItem(block, n.Body.Pos(), c.statement(n.Body)) })
	c.close()
	return block
}

func (c *checker) refuseBounds(n *syntax.ForIn, what string) {
	if n.From != nil || n.To != nil || n.By != nil {
		c.errorf(n.Pos(), `%s are visited from first to last, so this loop takes no "from", "to" or "by"`, what)
	}
}

// bounds checks the parts of a loop that follow its collection.
func (c *checker) bounds(n *syntax.ForIn, w *walk, key types.Type) {
	if n.From != nil {
		w.from = c.once(w.block, n.From, c.expect(n.From, key, `what follows "from"`))
	}
	if n.To != nil {
		w.to = c.once(w.block, n.To, c.expect(n.To, key, `what follows "to"`))
	}
	if n.By == nil {
		return
	}
	step, ok := c.expect(n.By, types.Int, `the step of "for"`).(*checked.Literal)
	if !ok || step.Of == types.Int && step.Int != 1 && step.Int != -1 {
		c.errorf(n.By.Pos(), "a loop over a collection goes by 1 or by -1: for another step, write for i = 1 to size( c ) by k do A")
	} else if w.down = step.Int == -1; w.down && isReversed(n, w) {
		c.errorf(n.From.Pos(), `"from" gives the lower bound and "to" the upper, in a loop that goes downward too: swap them`)
	}
}

// isReversed reports whether the bounds are surely written as for a counted loop that goes downward.
func isReversed(n *syntax.ForIn, w *walk) bool {
	from, hasFrom := n.From.(*syntax.Literal)
	to, hasTo := n.To.(*syntax.Literal)
	if hasFrom && hasTo {
		return float64(from.Int)+from.Real > float64(to.Int)+to.Real || from.Text > to.Text
	}
	_, isCall := n.From.(*syntax.Postfix)
	return hasTo && isCall && w.to.Type() == types.Int && to.Int <= 1
}

func (w *walk) call(name string, result types.Type, args ...checked.Expr) checked.Expr {
	return callHidden(w.pos, name, result, args...)
}

// declare adds a variable of the walk's own.
func (w *walk) declare(value checked.Expr) *checked.Load {
	v := &checked.Variable{Type: value.Type()}
	addItem(w.block, w.pos, &checked.Declare{Variable: v, Value: value})
	return &checked.Load{Variable: v}
}

// clip returns one of a collection's own bounds, or the loop's if that is tighter.
func (w *walk) clip(own, stated checked.Expr, tighter string) checked.Expr {
	if stated == nil {
		return own
	}
	return w.call(tighter, types.Int, own, stated)
}

// indices adds the loop over a vector, a string or a list.
func (w *walk) indices(over checked.Expr) {
	t, i := over.Type(), &checked.Load{Variable: &checked.Variable{Type: types.Int}}
	var low, high checked.Expr = intLiteral(1), intLiteral(math.MaxInt64)
	element := checked.Step{Op: bytecode.Index, Pos: w.pos, Operands: []checked.Expr{i}, Result: t.Elem()}
	switch {
	case t == types.String:
		high = w.call("length", types.Int, over)
		element.Op, element.Operands, element.Result = bytecode.Substring, []checked.Expr{i, intLiteral(1)}, t
	case t.IsVector():
		low, high = w.call("lwb", types.Int, over), w.call("upb", types.Int, over)
	case w.down:
		high = w.call("size", types.Int, over)
	}
	e := &checked.For{Pos: w.pos, Control: i.Variable, From: w.clip(low, w.from, "max"), To: w.clip(high, w.to, "min"), By: intLiteral(1)}
	if e.Body = w.turn(i, then(over, element), false); w.down {
		e.From, e.To, e.By = e.To, e.From, intLiteral(-1)
	}
	// A list may grow or shrink meanwhile.
	if has := w.call("list:has", types.Bool, over, i); t.IsList() && w.down {
		e.Body = &checked.If{Arms: []checked.Arm{{Test: has, Body: e.Body}}}
	} else if t.IsList() {
		e.While = has
	}
	addItem(w.block, w.pos, e)
}

// entries adds the loop over a map.
func (w *walk) entries(over checked.Expr) {
	t, start, limit, bounds := over.Type(), w.from, w.to, int64(0)
	if w.down {
		start, limit, bounds = limit, start, types.Downward
	}
	orBlank := func(bound checked.Expr, bit int64) checked.Expr {
		if bound == nil {
			return &checked.Literal{Of: t.Key()}
		}
		bounds |= bit
		return bound
	}
	start, limit = orBlank(start, types.HasStart), orBlank(limit, types.HasLimit)
	cursor := w.declare(w.call("map:first", types.Pntr, over, start, limit, intLiteral(bounds)))
	class := &bytecode.Declaration{Class: types.MapCursor(t.Erased())}
	field := func(i int, t types.Type) checked.Expr {
		return then(cursor, checked.Step{Op: bytecode.GetField, Pos: w.pos, Field: &bytecode.FieldRef{Name: class.Class.Fields[i].Name, Owner: class}, Result: t})
	}
	e := &checked.Loop{Pos: w.pos, Test: w.call("map:next", types.Bool, over, cursor)}
	e.Before = w.turn(field(types.CursorKey, t.Key()), field(types.CursorValue, t.Elem()), true)
	addItem(w.block, w.pos, &checked.If{Arms: []checked.Arm{{Test: not(isNil(cursor)), Body: e}}})
}

func isNil(e checked.Expr) checked.Expr {
	return then(e, checked.Step{Op: bytecode.Same, Operands: []checked.Expr{&checked.Literal{Of: types.Pntr}}, Result: types.Bool})
}

// pulled adds a loop that counts its turns from 1. Each asks more whether there is a value,
// and then gets it.
func (w *walk) pulled(more, value checked.Expr) {
	count := &checked.Load{Variable: &checked.Variable{Type: types.Int}}
	e := &checked.For{Pos: w.pos, Control: count.Variable, From: intLiteral(1), To: intLiteral(math.MaxInt64), By: intLiteral(1), While: more}
	e.Body = w.turn(count, value, false)
	addItem(w.block, w.pos, e)
}

func (w *walk) lines(file checked.Expr) {
	place := w.declare(w.call("lines:place", types.Pntr, file))
	w.pulled(w.call("lines:more", types.Bool, file, place), w.call("read.a.line", types.String, file))
}

func (w *walk) members(extent checked.Expr) {
	at := w.declare(intLiteral(-1))
	advance := &checked.Store{Variable: at.Variable, Value: w.call("extent:after", types.Int, extent, at)}
	w.pulled(after(advance, compare(">=", w.pos, at, intLiteral(0))), w.call("extent.member", types.Pntr, extent, at))
}

// after returns a clause that does one thing, and then gives the value of another.
func after(first, value checked.Expr) checked.Expr {
	return &checked.Block{Items: []checked.Item{{Expr: first}, {Expr: value}}, Result: value.Type()}
}
