package inspect

import (
	"slices"
	"strconv"

	"github.com/pvm/pvm/internal/data/extent"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
)

// positions is the layout of an extent. A step is a member's position, counted from
// 1. Positions ascend in storage order, and have gaps.
type positions struct {
	*Viewer
	obj object.Word
}

func (p positions) member(step string) (Value, bool) {
	n, ok := intStep(step)
	if !ok || n < 1 || p.Library.Extents.Seek(p.obj, n-1) != n-1 {
		return Value{}, false
	}
	return p.slot(p.Library.Extents.Holder(p.obj, n-1)), true
}

func (p positions) page(o *Object, from string, limit int) {
	extents, start := p.Library.Extents, object.Word(1)
	if from != "" {
		var ok bool
		if start, ok = intStep(from); !ok || start < 1 {
			notFound("%s has no position %.80s", o.Summary, printable.Line(from))
		}
	}
	o.Count = int64(extents.Cardinality(p.obj))
	for at := extents.Seek(p.obj, start-1); at >= 0; at = extents.Seek(p.obj, at+1) {
		step := strconv.FormatInt(int64(at+1), 10)
		if len(o.Members) == limit {
			o.Next = step
			return
		}
		o.Members = append(o.Members, Member{step, step, p.slot(extents.Holder(p.obj, at)), int64(at + 1)})
	}
}

// throughExtents makes one hop of the four from an extent to a member: by its table,
// a piece, and the piece's vector.
func (v *Viewer) throughExtents(hops []Hop) []Hop {
	for i := 0; i+4 < len(hops); i++ {
		v.Relieve()
		number, isEntry := intStep(hops[i+2].Step)
		place, isElement := intStep(hops[i+4].Step)
		if !isEntry || !isElement || !v.Library.Extents.Is(v.fetch(hops[i].Object)) {
			continue
		}
		step := strconv.FormatInt(int64(number*extent.Capacity+place+1), 10)
		if member, ok := (positions{v, v.fetch(hops[i].Object)}).member(step); ok && member.Object == hops[i+4].Object {
			hops[i+4].Step = step
			hops = slices.Delete(hops, i+1, i+4)
		}
	}
	return hops
}
