package stdlib

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/stdlib/internal/csvfile"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// A csvScan is a CSV file that is being read.
type csvScan struct {
	file   *os.File
	layout csvfile.Layout
	rows   *csvfile.Reader // nil until the first row is wanted
}

// firstLayout is for the forms of csv.open and csv.next that only the first
// release's saved runs call.
var firstLayout = csvfile.Layout{FirstRelease: true}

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
	if failure, ok := errors.AsType[*csvfile.Error](err); ok && failure.NoRoom {
		fault.Throwf(fault.Heap, "cannot read %.300q: %v", s.file.Name(), err)
	}
	checkFile(err, "read", s.file.Name())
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

// advance moves to the next row, and reports whether there is one.
func (l *Library) advance(s *csvScan) bool {
	if s.rows == nil {
		s.rows = l.newRows(s, s.file)
		if info, err := s.file.Stat(); s.rows.MayWiden() && !s.layout.FirstRelease && err == nil && info.Mode().IsRegular() {
			s.rows.Widen(l.newRows(s, io.NewSectionReader(s.file, 0, info.Size())))
		}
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
	scan := &csvScan{layout: statedLayout(a[1:])}
	scan.file = l.openToRead(kept(a[0]))
	defer scan.file.Close()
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

func (l *Library) openCSV(path word, layout csvfile.Layout) word {
	return l.ownFile(l.startScan(kept(path), layout))
}

// startScan opens a file for csv.scan. It may collect.
func (l *Library) startScan(path string, layout csvfile.Layout) *stream.Stream {
	file := l.openToRead(path)
	s := stream.OnFile(file, true, false)
	if l.files.scans == nil {
		l.files.scans = map[*stream.Stream]*csvScan{}
	}
	l.files.scans[s] = &csvScan{file: file, layout: layout}
	return s
}

func (l *Library) scanOf(file word) *csvScan {
	scan := l.files.scans[l.stream(file)]
	if scan == nil {
		fault.Throwf(fault.Argument, "csv.scan did not open this file")
	}
	return scan
}

// wholePath returns a path that means the same in any folder. It is not cleaned,
// since ".." after a link is not the folder before it.
func (l *Library) wholePath(a []word) word {
	l.requireFiles()
	folder, err := os.Getwd()
	if path := object.Text(a[0]); err == nil && !filepath.IsAbs(path) {
		return l.heap.String(folder + "/" + path)
	}
	return a[0]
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

func (l *Library) digestRow(a []word) word {
	digest, row := a[0], a[1]
	for i := range l.heap.Len(row) {
		digest = digestCell(digest, object.Text(l.heap.Element(row, i)))
	}
	return digest
}

// nextCSV gives the next row. In a resumed run it first opens the file again, and
// passes over rows until they have the digest of those that were visited.
func (l *Library) nextCSV(a []word) word {
	if number := fileNumber(a[0]); l.files.isForeign(number) && l.files.open[number] == nil {
		layout := firstLayout
		if stated := a[3:]; len(stated) > 0 {
			layout = statedLayout(stated)
		}
		return l.nextRow(l.resumeScan(number, kept(a[1]), layout, a[2]))
	}
	return l.nextRow(l.scanOf(a[0]))
}

// resumeScan may collect.
func (l *Library) resumeScan(number word, path string, layout csvfile.Layout, visited word) *csvScan {
	s := l.startScan(path, layout)
	l.files.open[number] = s
	scan := l.files.scans[s]
	for digest := word(0); digest != visited; {
		if !l.advance(scan) {
			fault.Throwf(fault.IO, "cannot go on scanning %.300q: rows that were visited have changed since the run was saved", path)
		}
		for i := range scan.rows.Width() {
			digest = digestCell(digest, scan.rows.Cell(i))
		}
	}
	return scan
}

func (l *Library) writeCSV(a []word) word {
	h, rows := l.heap, a[1]
	var text []byte
	var cells []string
	first, _ := h.Bounds(rows)
	for i := range h.Len(rows) {
		row, number, size := h.Element(rows, i), first+word(i), len(text)
		if n := h.Len(row); n == 0 {
			fault.Throwf(fault.Argument, "row %d has no cells", number)
		} else if i > 0 && n != len(cells) {
			fault.Throwf(fault.Argument, "the rows must be of one length, but the header's is %d and that of row %d is %d", len(cells), number, n)
		}
		cells = cells[:0]
		for j := range h.Len(row) {
			cells = append(cells, object.Text(h.Element(row, j)))
			size += len(cells[j]) + 1
		}
		h.RequireRoom(size)
		start := len(text)
		if text = csvfile.AppendRow(text, cells); len(text)-start > csvfile.MaxRow {
			fault.Throwf(fault.Argument, "row %d is longer than %d MB", number, csvfile.MaxRow>>20)
		}
	}
	if _, err := textfile.Decode(text); err != nil || !utf8.Valid(text) {
		fault.Throwf(fault.Argument, "the cells hold binary data, and a CSV file holds only text")
	}
	return l.writeFile(a[0], text)
}
