package stdlib

import (
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A loop over csv.rows holds a cursor, which has all that a resumed run needs to open the
// file again. Its place is an int.box with the digest of the rows that have been given.
//
// A rollback may undo a change to any object, but gives no row back. So the library keeps
// the true digest, and puts it in the place only as the run is saved. It holds the place
// and not the cursor, so that a file is still closed once its cursor is dropped.
var rowsCursor = &types.Class{Name: "csv.cursor", Fields: []types.Field{
	{Name: "csv.schema", Type: types.String}, {Name: "csv.whole.path", Type: types.String}, {Name: "csv.separator", Type: types.String},
	{Name: "csv.header.line", Type: types.Int}, {Name: "csv.mark", Type: types.String},
	{Name: "csv.file", Type: types.File}, {Name: "csv.place", Type: types.Pntr},
}}

// The fields of a cursor that follow the arguments of csv:open.
const (
	cursorFile = 5 + iota
	cursorPlace
)

var rowsPlace = types.BoxOf(types.Int)

var rowsEntries = []entry{
	{name: rowsCursor.Name, class: rowsCursor, hidden: true},
	{name: "csv:open", hidden: true, forms: []form{{signature: "proc( string,string,string,int,string -> pntr )", run: (*Library).openRows}}},
	{name: "csv:next", hidden: true, forms: []form{{signature: "proc( pntr -> pntr )", run: (*Library).nextOfRows}}},
	{name: "csv:close", hidden: true, forms: []form{{signature: "proc( pntr )", run: func(l *Library, a []word) word {
		l.files.close(fileNumber(l.field(a[0], rowsCursor, cursorFile)))
		return 0
	}}}},
}

func (l *Library) openRows(a []word) word {
	h, r := l.heap, newRowsRequest(a)
	s := l.startRows(r)
	file, scan := l.ownFile(s), l.files.scans[s]
	l.closingIfThrown(fileNumber(file), func() { l.readHeader(scan, r.mark) })
	mark := ""
	if r.mark != 0 {
		mark = string(rune(r.mark))
	}
	scan.typed.place = h.MakeWith(l.shapeOf(rowsPlace), 0)
	return h.MakeWith(l.shapeOf(rowsCursor),
		h.String(r.schema), h.String(wholePath(r.path)), h.String(r.layout.Separator), word(r.layout.HeaderLine), h.String(mark),
		file, scan.typed.place)
}

// closingIfThrown closes a file if a fault in reading it ends the loop. A run that is
// being stopped may yet be saved, and so keeps its place.
func (l *Library) closingIfThrown(number word, read func()) {
	err := fault.Try(read)
	if f, ok := err.(*fault.Fault); ok && !f.Fatal {
		l.files.close(number)
	}
	if err != nil {
		fault.Throw(err)
	}
}

func (l *Library) nextOfRows(a []word) (obj word) {
	f := &l.files
	number := fileNumber(l.field(a[0], rowsCursor, cursorFile))
	if s := f.open[number]; s != nil && s.IsResting() {
		l.markCursors()
		f.close(number)
		l.resumeRows(a[0], number)
	} else if f.awaitsResuming(number) {
		l.resumeRows(a[0], number)
	}
	scan := f.scans[f.open[number]]
	if scan == nil || scan.typed == nil {
		fault.Throwf(fault.IO, "the file of this csv.rows is closed")
	}
	if l.closingIfThrown(number, func() { obj = l.nextObject(scan) }); obj == object.Nil {
		f.close(number)
	}
	return obj
}

// resumeRows opens a cursor's file again, and goes to its place. It may collect.
func (l *Library) resumeRows(cursor, number word) {
	f := &l.files
	var arguments [cursorFile]word
	for i := range arguments {
		arguments[i] = l.field(cursor, rowsCursor, i)
	}
	r := newRowsRequest(arguments[:])
	f.heldPlace = l.field(cursor, rowsCursor, cursorPlace)
	defer func() { f.heldPlace = object.Nil }()
	visited := l.field(f.heldPlace, rowsPlace, 0)
	s := l.startRows(r)
	f.enter(number, s)
	f.dropped.watched[number] = untilUsed
	scan := f.scans[s]
	l.closingIfThrown(number, func() {
		l.readHeader(scan, r.mark)
		l.passVisited(scan, visited)
	})
	scan.typed.place = f.heldPlace
}

// markCursors brings the places of the open cursors up to date.
func (l *Library) markCursors() {
	for number, s := range l.files.open {
		scan := l.files.scans[s]
		if scan == nil || !l.files.isUsable(number) {
			continue
		}
		if t := scan.typed; t != nil && t.place != object.Nil && l.field(t.place, rowsPlace, 0) != t.visited {
			place := l.heap.Read(t.place)
			l.heap.Touch(place)
			*place.Slot(0) = t.visited
		}
	}
}
