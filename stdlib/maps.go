package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm"
)

const (
	upward   table.Way = 0
	downward           = table.Down
)

func (l *Library) bindNewMap(b types.Binding) vm.Native {
	k := l.Tables.MapsOf(types.MapOf(b.Key, b.Elem))
	return func([]word) word { return k.Make() }
}

func (l *Library) hasKey(a []word) word {
	holder, _ := l.Tables.Open(a[0]).Locate(a[1])
	return object.FromBool(holder != object.Nil)
}

func (l *Library) getOr(a []word) word { return l.Tables.Open(a[0]).Get(a[1], a[2]) }

func edgeKey(name, help string, way table.Way) entry {
	return entry{name: name, help: help, forms: []form{{signature: "proc( map[ K,T ] -> K )", run: func(l *Library, a []word) word {
		c, found := l.Tables.Open(a[0]).Move(table.Cursor{}, way|table.FromEdge)
		if !found {
			fault.Throwf(fault.Key, "%s has no key to give: the map is empty", name)
		}
		return c.Key
	}}}}
}

func tableView(name, help string, key types.Type) entry {
	side := table.Ints
	if key == types.String {
		side = table.Strings
	}
	return entry{name: name, help: help, forms: []form{
		{signature: "proc( pntr -> " + types.MapOf(key, types.Pntr) + " )", run: func(l *Library, a []word) word { return l.Tables.View(a[0], side) }},
	}}
}

// cursors moves the loops over the maps of one type. Each loop keeps its place in a
// types.MapCursor, which is an ordinary structure so that a run can be saved there.
type cursors struct {
	*Library
	shape                       *object.Shape
	place                       [types.CursorEpoch + 1]int // of each field
	intKeys, textKeys, pointers bool
}

func onCursors(signature types.Type, run func(*cursors, []word) word) form {
	return form{signature: signature, bind: func(l *Library, b types.Binding) vm.Native {
		c := &cursors{Library: l, intKeys: b.Key == types.Int, textKeys: b.Key == types.String, pointers: b.Elem.IsPointer()}
		c.shape = l.heap.Spaces.Shapes.Structure(types.MapCursor(types.MapOf(b.Key, b.Elem)))
		c.shape.Unloadable = false
		copy(c.place[:], c.shape.Places)
		return func(a []word) word { return run(c, a) }
	}}
}

// first takes a map, a start, a limit and bounds. It gives a cursor, or nil if there is
// nothing to visit.
func (c *cursors) first(a []word) word {
	cursor, bounds := c.heap.Make(c.shape), a[3]
	c.set(cursor, types.CursorLimit, a[2], c.textKeys)
	c.set(cursor, types.CursorBounds, bounds, false)
	way := table.FromEdge
	if bounds&types.HasStart != 0 {
		way = 0
	}
	if !c.move(a[0], cursor, table.Cursor{Key: a[1]}, way) {
		return object.Nil
	}
	return cursor
}

func (c *cursors) next(a []word) word {
	cursor := a[1]
	if cursor == object.Nil || cursor.Header().Shape() != c.shape.ID {
		fault.Throwf(fault.Class, "a cursor is needed")
	}
	if c.heap.Touch(cursor); c.step(a[0], cursor) {
		return object.FromBool(true)
	}
	from := table.Cursor{
		Key: c.get(cursor, types.CursorKey, c.textKeys), Leaf: c.get(cursor, types.CursorLeaf, true),
		At: c.get(cursor, types.CursorAt, false), Epoch: c.get(cursor, types.CursorEpoch, false),
	}
	return object.FromBool(c.move(a[0], cursor, from, table.Beyond))
}

// step is move for the commonest case: upward, without a limit, to an entry that is close by.
func (c *cursors) step(obj, cursor word) bool {
	field := func(f int) *word { return cursor.Slot(c.place[f]) }
	if *field(types.CursorBounds)&(types.Downward|types.HasLimit) != 0 {
		return false
	}
	key, leaf, at := *field(types.CursorKey), *field(types.CursorLeaf), *field(types.CursorAt)
	next, value, ok := word(0), word(0), false
	if c.intKeys {
		next, value, ok = table.StepInWindow(obj, key)
	}
	if !ok && leaf >= 0 && !(c.textKeys && key < 0) {
		next, at, value, ok = c.Tables.Open(obj).Step(key, leaf, at, *field(types.CursorEpoch))
	}
	switch {
	case !ok || c.pointers && value == object.Nil: // move checks that the type has a nil
		return false
	case c.textKeys || c.pointers:
		c.set(cursor, types.CursorKey, next, c.textKeys)
		c.set(cursor, types.CursorValue, value, c.pointers)
	default:
		*field(types.CursorKey), *field(types.CursorValue) = next, value
	}
	*field(types.CursorAt) = at
	return true
}

// move moves a cursor, unless it would pass its limit or the last key.
func (c *cursors) move(obj, cursor word, from table.Cursor, way table.Way) bool {
	m, bounds, outside := c.Tables.Open(obj), c.get(cursor, types.CursorBounds, false), 1
	if bounds&types.Downward != 0 {
		way, outside = way|table.Down, -1
	}
	to, found := m.Move(from, way)
	if !found || bounds&types.HasLimit != 0 && m.Compare(to.Key, c.get(cursor, types.CursorLimit, c.textKeys)) == outside {
		return false
	}
	// A value that is not resident stays so until the loop reads it.
	value := *to.Holder.Slot(to.Slot)
	if c.pointers && value == object.Nil {
		value = m.ValueAt(to)
	}
	c.set(cursor, types.CursorKey, to.Key, c.textKeys)
	c.set(cursor, types.CursorValue, value, c.pointers)
	c.set(cursor, types.CursorLeaf, to.Leaf, to.Leaf != object.Nil)
	c.set(cursor, types.CursorAt, to.At, false)
	c.set(cursor, types.CursorEpoch, to.Epoch, false)
	return true
}

func (c *cursors) get(cursor word, field int, isPointer bool) word {
	if w := *cursor.Slot(c.place[field]); !isPointer || w >= 0 {
		return w
	}
	return c.heap.Load(cursor, c.place[field])
}

func (c *cursors) set(cursor word, field int, w word, isPointer bool) {
	if isPointer && w >= c.heap.Spaces.NurseryBase {
		c.heap.Store(cursor, c.place[field], w)
	} else {
		*cursor.Slot(c.place[field]) = w
	}
}
