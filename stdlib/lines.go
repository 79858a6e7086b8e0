package stdlib

import (
	"os"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// A loop over a file's lines holds a structure of this class, which is filled in as a run is
// saved, so that the resumed run can open the file again. All loops over one file share it.
var linesPlace = &types.Class{Name: "lines.place", Fields: []types.Field{
	{Name: "lines.path", Type: types.String}, {Name: "lines.offset", Type: types.Int}, {Name: "lines.digest", Type: types.Int},
}}

const (
	placePath = iota
	placeOffset
	placeDigest
)

var linesEntries = []entry{
	{name: linesPlace.Name, class: linesPlace, hidden: true},
	{name: "lines:place", hidden: true, forms: []form{{signature: "proc( file -> pntr )", run: (*Library).placeOfLines}}},
	{name: "lines:more", hidden: true, forms: []form{{signature: "proc( file,pntr -> bool )", run: (*Library).moreLines}}},
}

func (l *Library) placeOfLines(a []word) word {
	l.stream(a[0])
	f, number := &l.files, fileNumber(a[0])
	if f.looped[number] == nil {
		f.looped[number] = new(l.heap.MakeWith(l.shapeOf(linesPlace), l.heap.String(""), 0, 0))
	}
	return *f.looped[number]
}

func (l *Library) moreLines(a []word) word {
	number := fileNumber(a[0])
	if l.files.awaitsResuming(number) {
		l.resumeLines(number, a[1])
	}
	s := l.readable(func() *stream.Stream { return l.files.stream(number) }, stream.AByte)
	return object.FromBool(s != nil && !s.AtEnd())
}

func (l *Library) savedPlace(place word) stream.Place {
	field := func(i int) word { return l.field(place, linesPlace, i) }
	return stream.Place{Path: kept(field(placePath)), Offset: int64(field(placeOffset)), Digest: uint64(field(placeDigest))}
}

// resumeLines opens a file again under its old number, if its place says how. It may collect.
func (l *Library) resumeLines(number, place word) {
	f, p := &l.files, l.savedPlace(place)
	if p.Path == "" {
		return
	}
	l.requireFiles()
	f.heldPlace = place
	defer func() { f.heldPlace = object.Nil }()
	file, err := l.openPath(p.Path, os.O_RDONLY, 0)
	if err != nil {
		fault.Throwf(fault.IO, "cannot go on with a loop over lines: %v", err)
	}
	s := stream.OnFile(file, true, false)
	if !s.GoTo(p) {
		s.Close()
		fault.Throwf(fault.IO, "cannot go on with the lines of %.300q: those that were visited have changed", p.Path)
	}
	f.enter(number, l.attach(s))
	f.dropped.watched[number], f.looped[number] = untilUsed, new(f.heldPlace)
}

// markLines brings the places of the files that loops have read up to date.
func (l *Library) markLines() {
	f, h := &l.files, l.heap
	for number, place := range f.looped {
		if f.owners[number] != f.job {
			continue
		}
		was, s := l.savedPlace(*place), f.open[number]
		var now stream.Place
		// A file that has gone must not stop the save. It comes back closed.
		_ = fault.Try(func() { now = s.Place(was) })
		if now != was {
			obj, slots := h.Read(*place), l.shapeOf(linesPlace).Places
			h.Touch(obj)
			h.Store(obj, slots[placePath], h.String(now.Path))
			*obj.Slot(slots[placeOffset]), *obj.Slot(slots[placeDigest]) = word(now.Offset), word(now.Digest)
		}
	}
}
