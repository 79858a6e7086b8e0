package stdlib

import (
	"errors"
	"io"
	"os"
	"strings"

	"github.com/pvm/pvm/internal/csvfile"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/paths"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// A csvScan is a CSV file that is being read.
type csvScan struct {
	file   *os.File // nil for standard input
	name   string
	layout csvfile.Layout
	rows   *csvfile.Reader // nil until the first row is wanted
	typed  *csvRows        // nil unless it is for csv.rows
}

// standardInputPath is the path that stands for standard input.
const standardInputPath = "-"

// newScan may collect.
func (l *Library) newScan(path string, layout csvfile.Layout) *csvScan {
	s := &csvScan{name: path, layout: layout}
	if path != standardInputPath {
		s.file = l.openToRead(path)
	}
	return s
}

// again returns the file from its start, or nil if it cannot be read twice.
func (s *csvScan) again() io.Reader {
	if s.file != nil {
		if info, err := s.file.Stat(); err == nil && info.Mode().IsRegular() {
			return io.NewSectionReader(s.file, 0, info.Size())
		}
	}
	return nil
}

// statedLayout takes as many as are given of the separator, the header's line and
// whether rows may be ragged.
func statedLayout(stated []word) csvfile.Layout {
	if len(stated) == 0 {
		return csvfile.Layout{}
	}
	var a [3]word
	copy(a[:], stated)
	text, line := kept(a[0]), a[1]
	if text != "\n" && strings.ContainsAny(text, "\"\r\n") {
		fault.Throwf(fault.Argument, "%.40s cannot be a separator, since it holds a quote or a line end", show.Quote(text))
	} else if line < 0 {
		fault.Throwf(fault.Argument, "the header cannot be on line %d: lines count from 1, and 0 has it found", line)
	}
	return csvfile.Layout{Separator: text, HeaderLine: int(line), Ragged: a[2] != 0}
}

func (l *Library) checkCSV(s *csvScan, err error) {
	if err == nil {
		return
	} else if s.typed != nil {
		s.typed.readvise(err)
	}
	if failure, ok := errors.AsType[*csvfile.Error](err); ok && failure.NoRoom {
		fault.Throwf(fault.Heap, "cannot read %.300q: %v", s.name, err)
	}
	checkFile(err, "read", s.name)
}

func (l *Library) newRows(s *csvScan, from io.Reader) *csvfile.Reader {
	decode := textfile.NewReader
	if s.layout.FirstRelease {
		decode = textfile.NewUniformReader
	}
	rows, err := csvfile.NewReader(decode(interruptible{from, l}), s.layout, int(l.heap.Spaces.Bound))
	l.checkCSV(s, err)
	return rows
}

func (l *Library) beginRows(s *csvScan) {
	if s.file == nil {
		s.rows = l.newRows(s, l.files.stdin)
		return
	}
	s.rows = l.newRows(s, s.file)
	if again := s.again(); again != nil && s.rows.MayWiden() && !s.layout.FirstRelease {
		s.rows.Widen(l.newRows(s, again))
	}
}

// advance moves to the next row, and reports whether there is one.
func (l *Library) advance(s *csvScan) bool {
	if s.rows == nil {
		l.beginRows(s)
	}
	err := s.rows.Next()
	if err != io.EOF {
		l.checkCSV(s, err)
	}
	return err == nil
}

// nextRow returns the next row, or an empty one after the last.
func (l *Library) nextRow(s *csvScan) word {
	h, width := l.heap, 0
	if l.advance(s) {
		width = s.rows.Width()
	}
	row, before := h.Vector(h.Spaces.Shapes.Container("*string"), 1, width, h.String("")), h.Spaces.OldSize()
	for i := range width {
		h.Store(row, i, h.String(s.rows.Cell(i)))
		l.requireRoomSince(before, width)
	}
	return row
}

// requireRoomSince throws a fault if the heap could not hold what has been made since
// its old space had the given size, and a vector of n elements. No collection
// comes to find that out while a native runs.
func (l *Library) requireRoomSince(size int64, n int) {
	if s := l.heap.Spaces; s.OldSize()-size+int64(n)*object.WordSize > s.Bound {
		fault.Throw(s.Exhausted())
	}
}

func (l *Library) readCSV(a []word) word {
	const batchSize = 4 << 10
	scan := l.newScan(kept(a[0]), statedLayout(a[1:]))
	if scan.file != nil {
		defer scan.file.Close()
	}
	h, n := l.heap, 0
	before := h.Spaces.OldSize()
	var batches [][]word // one slice would leave several times its size as garbage
	for row := l.nextRow(scan); h.Len(row) > 0; row = l.nextRow(scan) {
		if n%batchSize == 0 {
			batches = append(batches, make([]word, batchSize))
		}
		batches[n/batchSize][n%batchSize] = row
		n++
		l.requireRoomSince(before, n)
	}
	rows := h.Vector(h.Spaces.Shapes.Container("**string"), 1, n, object.Nil)
	before = h.Spaces.OldSize()
	for i := range n {
		row := batches[i/batchSize][i%batchSize]
		if h.Len(row) < scan.rows.Width() { // a pipe cannot be looked through beforehand
			row = h.Resized(row, scan.rows.Width(), h.String(""))
			l.requireRoomSince(before, n)
		}
		h.Store(rows, i, row)
	}
	return rows
}

// startScan opens a file for csv.scan or csv.rows. It may collect.
func (l *Library) startScan(path string, layout csvfile.Layout) *stream.Stream {
	scan, s := l.newScan(path, layout), stream.New(path, nil, nil)
	if scan.file != nil {
		s = stream.OnFile(scan.file, true, false)
	}
	if l.files.scans == nil {
		l.files.scans = map[*stream.Stream]*csvScan{}
	}
	l.files.scans[s] = scan
	return s
}

// wholePath returns a path that means the same in any folder.
func wholePath(path string) string {
	if path != standardInputPath {
		path, _ = paths.Absolute(path) // or else it stays as it is
	}
	return path
}

// digestCell adds a cell to the digest of those before it, in the manner of FNV.
// Saved runs hold digests, so the formula is part of the store's format.
func digestCell(digest word, cell string) word {
	const prime = 1099511628211
	digest = (digest ^ word(len(cell)+1)) * prime
	for i := range len(cell) {
		digest = (digest ^ word(cell[i])) * prime
	}
	return digest
}

// digest adds the current row to the digest of those before it.
func (s *csvScan) digest(before word) word {
	for i := range s.rows.Width() {
		before = digestCell(before, s.rows.Cell(i))
	}
	return before
}

func (s *csvScan) refuseToResume() {
	if s.file == nil {
		fault.Throwf(fault.IO, "cannot go on scanning standard input: give the resumed run the same input, from its start")
	}
	fault.Throwf(fault.IO, "cannot go on scanning %.300q: rows that were visited have changed since the run was saved", s.name)
}
