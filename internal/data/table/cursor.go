package table

import (
	"cmp"
	"iter"
	"strings"

	"github.com/pvm/pvm/internal/memory/object"
)

// A Cursor is a place in a map, or in a side of a table. Its key alone defines it, so the
// entries may change in any way between two moves; the rest is only a shortcut.
type Cursor struct {
	Key   word
	Leaf  word // where the key was in a tree, or nil
	At    word // its index there, or in the list of an index
	Epoch word // the tables' at that time

	// Holder has the value in Slot, until the next change or collection.
	Holder word
	Slot   int
}

// A Way says where a cursor moves. The zero Way is to the first key that is not below its own.
type Way int

// The ways, which combine.
const (
	Down     Way = 1 << iota // toward lesser keys
	Beyond                   // past its own key
	FromEdge                 // to the first key of all, whatever its own is
)

func (w Way) step() int { return 1 - 2*int(w&Down) }

// ValueAt returns the value of the entry that a cursor has just moved to.
func (m Map) ValueAt(c Cursor) word { return m.Load(c.Holder, c.Slot) }

// Move moves a cursor to an entry, and reports whether there is one.
func (m Map) Move(c Cursor, way Way) (moved Cursor, found bool) {
	if way&FromEdge == 0 {
		c.Key = m.inner(c.Key)
	}
	if x := m.index(); x.obj != object.Nil && x.canMove() {
		c, found = x.move(c, way)
	} else {
		m.becomeTree()
		c, found = m.moveInTree(c, way)
	}
	c.Key = m.outer(c.Key)
	return c, found
}

func (m Map) moveInTree(c Cursor, way Way) (Cursor, bool) {
	if way&FromEdge != 0 {
		if *m.root() == object.Nil {
			return c, false
		}
		return m.edgeOf(m.child(m.obj, rootSlot+int(m.side)), way), true
	}
	if way&Beyond != 0 && c.Epoch == m.epoch() {
		leaf, ok := m.asNode(c.Leaf)
		if i := int(c.At); ok && leaf.level() == 0 && leaf.has(i) && leaf.has(i+way.step()) && leaf.key(i) == c.Key {
			return m.onward(c, m.cursorAt(leaf, i+way.step()), way), true
		}
	}
	next, found := m.search(c.Key, way)
	if !found {
		return c, false
	}
	return m.onward(c, next, way), true
}

// onward returns next, unless the move to it from c goes the wrong way.
func (m Map) onward(c, next Cursor, way Way) Cursor {
	if order := m.compare(next.Key, c.Key) * way.step(); order < 0 || order == 0 && way&Beyond != 0 {
		malformed() // or a scan could go round for ever
	}
	return next
}

// search finds from the root where a move from a key comes to.
func (m Map) search(key word, way Way) (c Cursor, found bool) {
	leaf, i, found := m.descend(key)
	if leaf.obj == object.Nil {
		return c, false
	}
	if leaf.useWhole(); found && way&Beyond != 0 || !found && way&Down != 0 {
		i += way.step()
	}
	if leaf.has(i) {
		return m.cursorAt(leaf, i), true
	}
	for depth := len(m.path) - 2; depth >= 0; depth-- {
		if s := m.path[depth]; s.has(s.at + way.step()) {
			return m.edgeOf(m.below(s.node, s.at+way.step()), way), true
		}
	}
	return c, false
}

// edgeOf returns a cursor at the first entry under a node that a move comes to.
func (m Map) edgeOf(n node, way Way) Cursor {
	for {
		i := (n.count() - 1) * int(way&Down)
		if n.level() == 0 {
			return m.cursorAt(n, i)
		}
		n = m.below(n, i)
	}
}

// epoch changes whenever a cursor must find its leaf again. After a rollback, or
// another process's collection, a leaf may be out of the tree and yet not empty;
// and a transaction that did not read the way to it would miss that conflict. The
// salt tells apart the epochs of processes, for a cursor in a saved run.
func (ts *Tables) epoch() word { return word(ts.heap.Epoch+ts.heap.Turn) + ts.cleared + word(salt>>32) }

func (m Map) cursorAt(leaf node, i int) Cursor {
	leaf.useWhole()
	return Cursor{leaf.key(i), leaf.obj, word(i), m.epoch(), leaf.obj, leaf.values + i}
}

// compare orders two keys as they are kept.
func (k *Kind) compare(a, b word) int {
	if k.side == Ints {
		return cmp.Compare(a, b)
	}
	return strings.Compare(object.Text(a), object.Text(b))
}

// Compare orders two keys.
func (k *Kind) Compare(a, b word) int { return k.compare(k.inner(a), k.inner(b)) }

// Value returns the value of the table's entry that a cursor has just moved to.
func (ts *Tables) Value(c Cursor) word { return ts.heap.Load(c.Holder, c.Slot) }

// Seek moves to the first entry of a table whose key is at least c.Key, and reports
// whether there is one.
func (ts *Tables) Seek(t word, side Side, c Cursor) (Cursor, bool) {
	return ts.Side(t, side).Move(c, 0)
}

// Next moves to the first entry of a table whose key is above c.Key, and reports whether
// there is one.
func (ts *Tables) Next(t word, side Side, c Cursor) (Cursor, bool) {
	return ts.Side(t, side).Move(c, Beyond)
}

// All yields a cursor at each entry of one side of a table, in order, in bounded
// memory. After each it calls relieve, which may collect and reports whether it
// did; so it calls load whenever it needs the table's address.
func (ts *Tables) All(load func() word, side Side, relieve func() bool) iter.Seq[Cursor] {
	return scan(func() Map { return ts.Side(load(), side) }, relieve)
}

// scan is All for any Map.
func scan(open func() Map, relieve func() bool) iter.Seq[Cursor] {
	return func(yield func(Cursor) bool) {
		k := open().Kind
		for c, found := open().Move(Cursor{}, FromEdge); found && yield(c); c, found = open().Move(c, Beyond) {
			var text string
			if k.side == Strings {
				text = strings.Clone(object.Text(c.Key))
			}
			if relieve() {
				if c.Leaf = object.Nil; k.side == Strings {
					c.Key = k.heap.String(text)
				}
			}
		}
	}
}
