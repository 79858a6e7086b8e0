package stdlib

import (
	"io"
	"os"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/object"
	"github.com/pvm/pvm/internal/textfile"
	"github.com/pvm/pvm/stdlib/internal/csvfile"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// A csvScan is a CSV file that is being read.
type csvScan struct {
	file *os.File
	rows *csvfile.Reader // nil until the first row is wanted
}

// nextRow returns the next row as a vector, which is empty after the last.
func (l *Library) nextRow(s *csvScan) word {
	var err error
	if s.rows == nil {
		s.rows, err = csvfile.NewReader(textfile.NewReader(interruptible{s.file, l}))
		checkFile(err, "read", s.file.Name())
	}
	cells, err := s.rows.Read()
	if err != io.EOF {
		checkFile(err, "read", s.file.Name())
	}
	return l.heap.Strings("*string", cells)
}

func (l *Library) readCSV(a []word) word {
	scan := &csvScan{file: l.openToRead(a[0])}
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

func (l *Library) openCSV(a []word) word {
	file := l.openToRead(a[0])
	s := stream.OnFile(file, true, false)
	if l.files.scans == nil {
		l.files.scans = map[*stream.Stream]*csvScan{}
	}
	l.files.scans[s] = &csvScan{file: file}
	return l.newFile(s)
}

func (l *Library) nextCSV(a []word) word {
	scan := l.files.scans[l.stream(a[0])]
	if scan == nil {
		fault.Throwf(fault.Argument, "csv.scan did not open this file")
	}
	return l.nextRow(scan)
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
