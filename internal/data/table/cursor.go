package table

import (
	"cmp"
	"iter"
	"math"
	"strings"

	"github.com/pvm/pvm/internal/memory/object"
)

// All yields a cursor at each entry of one side of a table, in order, in bounded
// memory. After each it calls relieve, which may collect and reports whether it
// did; so it calls load whenever it needs the table's address.
func (ts *Tables) All(load func() object.Word, side Side, relieve func() bool) iter.Seq[Cursor] {
	return func(yield func(Cursor) bool) {
		c := Cursor{Key: math.MinInt64}
		if side == Strings {
			c.Key = ts.heap.String("")
		}
		for c, found := ts.Seek(load(), side, c); found && yield(c); c, found = ts.Next(load(), side, c) {
			var text string
			if side == Strings {
				text = strings.Clone(object.Text(c.Key))
			}
			if relieve() {
				if c.Leaf = object.Nil; side == Strings {
					c.Key = ts.heap.String(text)
				}
			}
		}
	}
}

// A Cursor is a place in a table. Its key alone defines it, so the table may
// change in any way between two moves; the rest is only a shortcut.
type Cursor struct {
	Key   object.Word
	Leaf  object.Word // where the key was, or nil
	At    object.Word // its index there
	Epoch object.Word // the tables' at that time
}

// Value returns the value of the entry that a cursor has just moved to.
func (ts *Tables) Value(c Cursor) object.Word { return ts.heap.Load(c.Leaf, int(c.At)) }

// Seek moves to the first entry whose key is at least c.Key, and reports
// whether there is one.
func (ts *Tables) Seek(t object.Word, side Side, c Cursor) (Cursor, bool) {
	return ts.seek(t, side, c, false)
}

// Next moves to the first entry whose key is above c.Key, and reports whether
// there is one.
func (ts *Tables) Next(t object.Word, side Side, c Cursor) (Cursor, bool) {
	if leaf, ok := ts.asNode(c.Leaf, side); ok && c.Epoch == ts.epoch() {
		if i := int(c.At); 0 <= i && i < min(leaf.count(), leaf.capacity)-1 && leaf.key(ts.heap, i) == c.Key {
			return ts.cursorAt(leaf, i+1), true
		}
	}
	return ts.seek(t, side, c, true)
}

func (ts *Tables) seek(t object.Word, side Side, c Cursor, above bool) (Cursor, bool) {
	ts.require(t)
	ts.order(t, side)
	_, _, found := ts.descend(t, side, c.Key)
	for depth := len(ts.path) - 1; depth >= 0; depth-- {
		n, i := ts.path[depth].node, ts.path[depth].at
		if n.level() > 0 || found && above {
			i++
		}
		if i < n.count() {
			for n.level() > 0 {
				n, i = ts.below(n, i), 0
			}
			if order := ts.compare(side, n.key(ts.heap, i), c.Key); order < 0 || order == 0 && above {
				malformed() // or a scan could go round for ever
			}
			return ts.cursorAt(n, i), true
		}
	}
	return c, false
}

// epoch changes whenever a cursor must find its leaf again. After a rollback, or
// another process's collection, a leaf may be out of the tree and yet not empty;
// and a transaction that did not read the way to it would miss that conflict.
func (ts *Tables) epoch() object.Word { return object.Word(ts.heap.Epoch + ts.heap.Turn) }

func (ts *Tables) cursorAt(leaf node, i int) Cursor {
	return Cursor{leaf.key(ts.heap, i), leaf.obj, object.Word(i), ts.epoch()}
}

func (ts *Tables) compare(side Side, a, b object.Word) int {
	if side == Ints {
		return cmp.Compare(a, b)
	}
	return strings.Compare(object.Text(a), object.Text(b))
}
