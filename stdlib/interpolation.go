package stdlib

import (
	"github.com/pvm/pvm/internal/code/format"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm"
)

var interpolation = []entry{
	{name: "find.all", help: "Each match of the regular expression in the first, from left to right.", forms: []form{
		{signature: "proc( string,string -> list[ string ] )", run: (*Library).findAll},
	}},
	// The compiler turns each clause of a $"..." into a call of this, with its format.
	{name: "text:show", hidden: true, forms: []form{{signature: "proc( T,string -> string )", bind: (*Library).bindShow}}},
}

func (l *Library) bindShow(b types.Binding) vm.Native {
	return func(a []word) word {
		spec, err := format.Parse(object.Text(a[1]), b.Elem)
		if err != nil {
			fault.Throwf(fault.Argument, "%v", err)
		}
		switch b.Elem {
		case types.Int:
			l.scratch = spec.AppendInt(l.scratch[:0], int64(a[0]))
		case types.Real:
			l.scratch = spec.AppendReal(l.scratch[:0], a[0].Real(), show.AppendReal)
		case types.String:
			l.scratch = spec.AppendText(l.scratch[:0], object.Text(a[0]))
		default:
			l.scratch = spec.AppendText(l.scratch[:0], show.WithTables(l.heap, l.Tables, a[0], b.Elem))
		}
		return l.heap.String(object.Borrow(l.scratch))
	}
}

func (l *Library) findAll(a []word) word {
	// Go gives each match as a slice of the text, in sixteen bytes.
	const matchSize = 2 * object.WordSize
	k, s := l.Machine.Lists.Of(types.String), l.heap.Spaces
	found, before := k.Make(), s.OldSize()
	matches := l.pattern(a[1]).FindAllString(object.Text(a[0]), int(s.Bound/matchSize)+1)
	for _, match := range matches {
		k.Append(found, l.heap.String(match))
		l.requireRoomSince(before, 2*len(matches))
	}
	return found
}
