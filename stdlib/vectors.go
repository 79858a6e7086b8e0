package stdlib

import (
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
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
