package stdlib

import (
	"io"
	"os"
	"path/filepath"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/stdlib/internal/csvfile"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// A csvScan is a CSV file that is being read.
type csvScan struct {
	file *os.File
	rows *csvfile.Reader // nil until the first row is wanted
}

// nextCells returns the next row, or none after the last.
func (l *Library) nextCells(s *csvScan) []string {
	var err error
	if s.rows == nil {
		s.rows, err = csvfile.NewReader(textfile.NewReader(interruptible{s.file, l}))
		checkFile(err, "read", s.file.Name())
	}
	cells, err := s.rows.Read()
	if err != io.EOF {
		checkFile(err, "read", s.file.Name())
	}
	return cells
}

func (l *Library) nextRow(s *csvScan) word { return l.heap.Strings("*string", l.nextCells(s)) }

func (l *Library) readCSV(a []word) word {
	scan := &csvScan{file: l.openToRead(kept(a[0]))}
	defer scan.file.Close()
	var rows []word
	for row := l.nextRow(scan); l.heap.Len(row) > 0; row = l.nextRow(scan) {
		rows = append(rows, row)
	}
	v := l.heap.Vector(l.heap.Spaces.Shapes.Container("**string"), 1, len(rows), object.Nil)
	for i, row := range rows {
		l.heap.Store(v, i, row)
	}
	return v
}

// startScan opens a file for csv.scan. It may collect.
func (l *Library) startScan(path string) *stream.Stream {
	file := l.openToRead(path)
	s := stream.OnFile(file, true, false)
	if l.files.scans == nil {
		l.files.scans = map[*stream.Stream]*csvScan{}
	}
	l.files.scans[s] = &csvScan{file: file}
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
		return l.nextRow(l.resumeScan(number, kept(a[1]), a[2]))
	}
	return l.nextRow(l.scanOf(a[0]))
}

// resumeScan may collect.
func (l *Library) resumeScan(number word, path string, visited word) *csvScan {
	s := l.startScan(path)
	l.files.open[number] = s
	scan := l.files.scans[s]
	for digest := word(0); digest != visited; {
		cells := l.nextCells(scan)
		if len(cells) == 0 {
			fault.Throwf(fault.IO, "cannot go on scanning %.300q: rows that were visited have changed since the run was saved", path)
		}
		for _, cell := range cells {
			digest = digestCell(digest, cell)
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
