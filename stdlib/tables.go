package stdlib

import (
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

var tables = slices.Concat([]entry{
	{name: "table", help: "A new, empty table. It is ordered, and holds both string keys and int keys.", forms: []form{
		{signature: "proc( -> pntr )", run: func(l *Library, _ []word) word { return l.Tables.Make() }},
	}},
	{name: "cardinality", help: "The number of entries of a table, with keys of both types, or of members of an extent.", forms: []form{
		{signature: "proc( pntr -> int )", run: func(l *Library, a []word) word {
			if l.Extents.Is(a[0]) {
				return l.Extents.Cardinality(a[0])
			} else if !l.Tables.Is(a[0]) {
				l.heap.Refuse(a[0], "a table or an extent")
			}
			return l.Tables.Cardinality(a[0])
		}},
	}},
	{name: "cursor.seek", hidden: true, forms: []form{cursorMove((*table.Tables).Seek)}},
	{name: "cursor.next", hidden: true, forms: []form{cursorMove((*table.Tables).Next)}},
}, sideEntries("s.", table.Strings), sideEntries("i.", table.Ints))

var keyTypes = [...]types.Type{table.Strings: types.String, table.Ints: types.Int}

func sideEntries(prefix string, side table.Side) []entry {
	key := keyTypes[side]
	visitor := "proc( " + key + ",pntr -> bool )"
	return []entry{
		{name: prefix + "enter", help: "Puts a value under a key of a table; nil removes the key.", forms: []form{
			{signature: "proc( " + key + ",pntr,pntr )", run: func(l *Library, a []word) word {
				l.Tables.Enter(a[1], side, a[0], a[2])
				return 0
			}},
		}},
		{name: prefix + "lookup", help: "The value under a key of a table, or nil.", forms: []form{
			{signature: "proc( " + key + ",pntr -> pntr )", run: func(l *Library, a []word) word { return l.Tables.Lookup(a[1], side, a[0]) }},
		}},
		{name: prefix + "scan", help: "Calls the procedure on each entry in order, until it gives false. Gives the number of calls. The table may change meanwhile.", forms: []form{
			{signature: "proc( pntr," + visitor + " -> int )", file: "scan.psa", element: key},
		}},
		{name: prefix + "range", help: "As " + prefix + "scan, for the keys from one to another, both included.", forms: []form{
			{signature: "proc( pntr," + key + "," + key + "," + visitor + " -> int )", file: "range.psa", element: key},
		}},
		{name: cursorClass(side).Name, hidden: true, class: cursorClass(side)},
	}
}

// cursorClass is a table.Cursor, and its table, as a structure.
func cursorClass(side table.Side) *types.Class {
	key := keyTypes[side]
	return &types.Class{Name: string(key) + ".cursor", Fields: []types.Field{
		{Name: "cursor.table", Type: types.Pntr}, {Name: string(key) + ".key", Type: key},
		{Name: "cursor.value", Type: types.Pntr}, {Name: "cursor.leaf", Type: types.Pntr},
		{Name: "cursor.at", Type: types.Int}, {Name: "cursor.epoch", Type: types.Int},
	}}
}

func cursorMove(move func(*table.Tables, word, table.Side, table.Cursor) (table.Cursor, bool)) form {
	return form{signature: "proc( pntr -> bool )", run: func(l *Library, a []word) word {
		h, obj, side := l.heap, a[0], table.Strings
		if obj != object.Nil && obj.Header().Shape() == l.cursors[table.Ints].ID {
			side = table.Ints
		} else if obj == object.Nil || obj.Header().Shape() != l.cursors[side].ID {
			fault.Throwf(fault.Class, "a cursor is needed")
		}
		h.Read(obj)
		place := l.cursors[side].Places
		t, key, value, leaf, at, epoch := place[0], place[1], place[2], place[3], place[4], place[5]
		c := table.Cursor{Key: *obj.Slot(key), Leaf: h.Load(obj, leaf), At: *obj.Slot(at), Epoch: *obj.Slot(epoch)}
		if side == table.Strings {
			c.Key = h.Load(obj, key)
		}
		c, found := move(l.Tables, h.Load(obj, t), side, c)
		if found {
			h.Store(obj, value, l.Tables.Value(c))
			h.Store(obj, leaf, c.Leaf)
			*obj.Slot(key), *obj.Slot(at), *obj.Slot(epoch) = c.Key, c.At, c.Epoch
			if side == table.Strings {
				h.Store(obj, key, c.Key)
			}
		}
		return object.FromBool(found)
	}}
}
