package flow

import "github.com/pvm/pvm/vm/internal/native/ir"

// A Test is a condition with its operands.
type Test struct {
	Cond   ir.Cond
	X, Y   *ir.Value
	Offset int64 // for Tagged
}

// Not returns the negation of the test.
func (t Test) Not() Test {
	t.Cond = t.Cond.Not()
	return t
}

func (t Test) as(op ir.Op) ir.Value {
	return ir.Value{Op: op, Cond: t.Cond, K: t.Offset}
}

// mirrored gives the condition that is the same with its operands the other way round.
var mirrored = [...]ir.Cond{
	ir.Equal: ir.Equal, ir.NotEqual: ir.NotEqual,
	ir.Less: ir.Greater, ir.NotLess: ir.NotGreater, ir.Greater: ir.Less, ir.NotGreater: ir.NotLess,
	ir.Below: ir.Above, ir.NotBelow: ir.NotAbove, ir.Above: ir.Below, ir.NotAbove: ir.NotBelow,
}

// simplify puts any constant on the right, and replaces a test of a Set by what that tests.
func (b *Builder) simplify(t Test) Test {
	if !t.Cond.OfInts() {
		return t
	}
	if t.X.Op == ir.Const && t.Y.Op != ir.Const {
		t = Test{Cond: mirrored[t.Cond], X: t.Y, Y: t.X}
	}
	if set := t.X; set.Op == ir.Set && !set.Cond.OfMemory() && t.Cond <= ir.NotEqual && t.Y == b.Const(0) {
		return Test{Cond: set.Cond ^ t.Cond.Not(), X: set.Args[0], Y: set.Args[1]}
	}
	return t
}

func (b *Builder) fact(t Test) expression {
	e := expression{op: ir.Guard, cond: t.Cond, k: t.Offset, call: b.versions[Fixed], version: b.versions[Fixed]}
	e.args[0], e.args[1] = t.X.ID+1, t.Y.ID+1
	return e
}

// holds reports whether a simplified test is known to hold. If so, the instruction's loads
// stay after what has shown that.
func (b *Builder) holds(t Test) bool {
	if t.Cond.OfInts() && t.X.Op == ir.Const {
		return compare(t.Cond, t.X.K, t.Y.K)
	}
	k, ok := b.recall(b.fact(t))
	if ok {
		b.floor = max(b.floor, b.levelOf(k.from))
	}
	return ok
}

func compare(c ir.Cond, x, y int64) bool {
	results := [...]bool{ir.Equal: x == y, ir.Less: x < y, ir.Greater: x > y, ir.Below: uint64(x) < uint64(y), ir.Above: uint64(x) > uint64(y)}
	return results[c&^1] == (c&1 == 0)
}

// Holds reports whether a test is known to hold.
func (b *Builder) Holds(t Test) bool { return b.holds(b.simplify(t)) }

// Assume notes that a test holds here.
func (b *Builder) Assume(t Test) {
	if t = b.simplify(t); !b.knows(t) {
		b.known[b.fact(t)] = knowledge{from: b.block}
	}
}

// knows reports whether a simplified test has been made or assumed on every way to here.
func (b *Builder) knows(t Test) bool {
	_, ok := b.recall(b.fact(t))
	return ok
}

// Guard leaves for the interpreter unless the test holds.
func (b *Builder) Guard(t Test, why ir.Reason) {
	if t = b.simplify(t); !b.holds(t) {
		floor := 0
		if t.Cond.OfMemory() {
			floor = b.floor
		}
		_, level := b.speculate(t.as(ir.Guard), b.fact(t), floor, why, t.X, t.Y)
		b.floor = max(b.floor, level)
	}
}

// Bool returns 1 if the test holds, and otherwise 0.
func (b *Builder) Bool(t Test) *ir.Value {
	switch t = b.simplify(t); {
	case b.holds(t):
		return b.Const(1)
	case b.holds(t.Not()):
		return b.Const(0)
	}
	return b.compute(t.as(ir.Set), Fixed, b.floor, t.X, t.Y)
}

// Select returns one of two ints, by a test of ints.
func (b *Builder) Select(t Test, ifHolds, otherwise *ir.Value) *ir.Value {
	if t = b.simplify(t); !t.Cond.OfInts() {
		t = Test{Cond: ir.NotEqual, X: b.Bool(t), Y: b.Const(0)}
	}
	if t.X.Op == ir.Const && compare(t.Cond, t.X.K, t.Y.K) {
		return ifHolds
	} else if t.X.Op == ir.Const {
		return otherwise
	}
	return b.compute(t.as(ir.Select), Fixed, 0, t.X, t.Y, ifHolds, otherwise)
}
