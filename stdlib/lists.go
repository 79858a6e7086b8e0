package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/list"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm"
)

// onLists returns a form for the lists of the signature's T.
func onLists(signature types.Type, run func(l *Library, k *list.Kind, a []word) word) form {
	return form{signature: signature, bind: func(l *Library, b types.Binding) vm.Native {
		k := l.Machine.Lists.Of(b.Elem)
		return func(a []word) word { return run(l, k, a) }
	}}
}

// taking returns the forms of a procedure that gives an element, which a caller may drop.
func taking(params types.Type, run func(*Library, *list.Kind, []word) word) []form {
	return []form{onLists("proc( "+params+" -> T )", run), onLists("proc( "+params+" )", run)}
}

var collections = []entry{
	{name: "size", help: "The number of elements or entries, or of values that a channel holds.", forms: []form{
		onLists("proc( list[ T ] -> int )", func(_ *Library, k *list.Kind, a []word) word { return word(k.Len(a[0])) }),
		{signature: "proc( map[ K,T ] -> int )", run: func(l *Library, a []word) word { return word(l.Tables.Open(a[0]).Len()) }},
		{signature: "proc( V -> int )", run: func(l *Library, a []word) word { return word(l.heap.Len(a[0])) }},
		sizeOfChannel,
	}},
	{name: "has", help: "Whether a map has a key, or a list an element equal to the value.", forms: []form{
		{signature: "proc( map[ K,T ],K -> bool )", bind: func(l *Library, _ types.Binding) vm.Native { return l.hasKey }},
		{signature: "proc( list[ T ],T -> bool )", file: "has.psa"},
	}},
	{name: "get", help: "The value under a key, or the third argument if there is none.", forms: []form{
		{signature: "proc( map[ K,T ],K,T -> T )", bind: func(l *Library, _ types.Binding) vm.Native { return l.getOr }},
	}},
	{name: "append", help: "Adds a last element.", forms: []form{
		onLists("proc( list[ T ],T )", func(_ *Library, k *list.Kind, a []word) word { k.Append(a[0], a[1]); return 0 }),
	}},
	{name: "insert", help: "Adds an element that then has the index, which is from 1 to one more than the size.", forms: []form{
		onLists("proc( list[ T ],int,T )", func(_ *Library, k *list.Kind, a []word) word { k.Insert(a[0], a[1], a[2]); return 0 }),
	}},
	{name: "pop", help: "Removes the last element, and gives it.", forms: taking("list[ T ]",
		func(_ *Library, k *list.Kind, a []word) word { return k.Pop(a[0]) })},
	{name: "pop.first", help: "Removes the first element, and gives it.", forms: taking("list[ T ]",
		func(_ *Library, k *list.Kind, a []word) word { return k.PopFirst(a[0]) })},
	{name: "remove", help: "Removes the element with an index, and gives it; or removes a key, if the map has it.", forms: append(
		taking("list[ T ],int", func(_ *Library, k *list.Kind, a []word) word { return k.Remove(a[0], a[1]) }),
		form{signature: "proc( map[ K,T ],K )", run: func(l *Library, a []word) word { l.Tables.Open(a[0]).Remove(a[1]); return 0 }},
	)},
	{name: "clear", help: "Removes everything.", forms: []form{
		onLists("proc( list[ T ] )", func(_ *Library, k *list.Kind, a []word) word { k.Clear(a[0]); return 0 }),
		{signature: "proc( map[ K,T ] )", run: func(l *Library, a []word) word {
			l.Tables.Open(a[0]).Clear(func() { l.collector.Relieve() })
			return 0
		}},
	}},
	{name: "slice", help: "A new list of the elements from one index to another, as far as the list has them.", forms: []form{
		{signature: "proc( list[ T ],int,int -> list[ T ] )", file: "slice.psa"},
	}},
	{name: "to.list", help: "A new list of a vector's elements.", forms: []form{
		onLists("proc( V -> list[ T ] )", (*Library).toList),
	}},
	{name: "to.vector", help: "A new vector, from 1, of a list's elements.", forms: []form{
		{signature: "proc( list[ T ] -> *T )", bind: (*Library).bindToVector},
	}},
	{name: "keys", help: "A new list of a map's keys, in order.", forms: []form{
		{signature: "proc( map[ K,T ] -> list[ K ] )", file: "keys.psa"},
	}},
	{name: "values", help: "A new list of a map's values, in the order of their keys.", forms: []form{
		{signature: "proc( map[ K,T ] -> list[ T ] )", file: "values.psa"},
	}},
	edgeKey("first.key", "The least key. It raises if the map is empty.", upward),
	edgeKey("last.key", "The greatest key. It raises if the map is empty.", downward),
	tableView("s.map", "The string keys of a table, as a map that shares its entries. To assign nil removes a key.", types.String),
	tableView("i.map", "As s.map, for the int keys.", types.Int),

	// The compiler turns the forms of lists, maps and loops into calls of these.
	{name: "list:new", hidden: true, forms: []form{
		onLists("proc( -> list[ T ] )", func(_ *Library, k *list.Kind, _ []word) word { return k.Make() }),
	}},
	{name: "list:has", hidden: true, forms: []form{
		onLists("proc( list[ T ],int -> bool )", func(_ *Library, k *list.Kind, a []word) word {
			return object.FromBool(a[1] >= 1 && k.LenUpTo(a[0], a[1]) == a[1])
		}),
	}},
	{name: "size:upto", hidden: true, forms: []form{
		onLists("proc( list[ T ],int -> int )", func(_ *Library, k *list.Kind, a []word) word { return k.LenUpTo(a[0], a[1]) }),
	}},
	{name: "map:new", hidden: true, forms: []form{{signature: "proc( -> map[ K,T ] )", bind: (*Library).bindNewMap}}},
	{name: "map:first", hidden: true, forms: []form{onCursors("proc( map[ K,T ],K,K,int -> pntr )", (*cursors).first)}},
	{name: "map:next", hidden: true, forms: []form{onCursors("proc( map[ K,T ],pntr -> bool )", (*cursors).next)}},
}

// toList may collect.
func (l *Library) toList(k *list.Kind, a []word) word {
	v, xs := a[0], k.Make()
	for i := range l.heap.Len(v) {
		k.Append(xs, l.heap.Element(v, i))
		l.collector.Relieve(&v, &xs)
	}
	return xs
}

func (l *Library) bindToVector(b types.Binding) vm.Native {
	k, t := l.Machine.Lists.Of(b.Elem), types.VectorOf(b.Elem, false)
	return func(a []word) word {
		v := l.heap.Vector(l.heap.Spaces.Shapes.Container(t), 1, k.Len(a[0]), 0)
		for i, x := range k.Entries(a[0]) {
			l.setElement(v, int(i-1), x)
		}
		return v
	}
}
