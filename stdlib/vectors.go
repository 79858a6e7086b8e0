package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm"
)

var vectors = []entry{
	{name: "lwb", help: "The lower bound.", forms: []form{
		{signature: "proc( V -> int )", run: func(l *Library, a []word) word {
			lwb, _ := l.heap.Bounds(a[0])
			return lwb
		}},
	}},
	{name: "upb", help: "The upper bound.", forms: []form{
		{signature: "proc( V -> int )", run: func(l *Library, a []word) word {
			_, upb := l.heap.Bounds(a[0])
			return upb
		}},
	}},
	{name: "sort", help: "Sorts in place, stably. The procedure says whether its first argument goes before its second; without one, the order is ascending.", forms: sortForms()},
	{name: "resize", help: "A copy with a new upper bound, and the value in any new elements.", forms: []form{
		{signature: "proc( V,int,T -> V )", run: (*Library).resize},
	}},
}

func (l *Library) resize(a []word) word {
	lwb, _ := l.heap.Bounds(a[0])
	upb := a[1]
	if upb < lwb && upb != lwb-1 {
		fault.Throwf(fault.Bounds, "a vector cannot run from %d to %d", lwb, upb)
	}
	n := 0
	if upb >= lwb {
		n = int(min(uint64(upb-lwb), object.MaxElements)) + 1
	}
	return l.heap.Resized(a[0], n, a[2])
}

var classes = []entry{
	box("int", types.Int), box("real", types.Real), box("bool", types.Bool), box("string", types.String), box("list", "*pntr"),
	{name: vm.ErrorRecord.Name, class: vm.ErrorRecord, constFields: true,
		help: "What a fault raises: where it happened, its code, and a sentence about it. Its fields cannot be assigned."},
}

func boxOf(name string, t types.Type) *types.Class {
	return &types.Class{Name: name + ".box", Fields: []types.Field{{Name: name + ".value", Type: t}}}
}

func box(name string, t types.Type) entry {
	class := boxOf(name, t)
	return entry{name: class.Name, class: class, help: "Holds one value, so that a table can."}
}
