// Package csvfile reads tables as people and spreadsheets save them, and writes
// them so that a spreadsheet takes no text for a formula.
package csvfile

import (
	"bufio"
	"bytes"
	"io"
	"strings"
)

// A Reader yields the header of a table and then its rows, all of one width.
type Reader struct {
	splitter
	headerLine int
	width      int // 0 until the header has been read
	least      int // the width that the sample shows, which may exceed the header's names
	spaced     bool
}

// NewReader finds the layout of a table from the start of its text, which has
// LF line ends.
func NewReader(text io.Reader) (*Reader, error) {
	r := &Reader{splitter: splitter{in: bufio.NewReaderSize(text, sampleSize)}}
	start, err := r.in.Peek(sampleSize)
	if end := bytes.LastIndexByte(start, '\n'); err == nil && end >= 0 {
		start = start[:end]
	} else if err != nil && err != io.EOF {
		return nil, err
	}
	var s sample
	first, rest, _ := bytes.Cut(start, []byte("\n"))
	if separator, ok := declaredSeparator(string(first)); ok {
		s = divide(rest, 1, separator)
		_, err = r.readLine(1)
	} else {
		s, err = chooseSeparator(start)
	}
	r.separator = s.separator
	if err != nil || len(s.rows) == 0 {
		return r, err
	}
	at, err := s.header()
	r.headerLine = s.rows[at].line
	for _, sampled := range s.rows[at:] {
		r.least = max(r.least, sampled.extent())
	}
	return r, err
}

// declaredSeparator reads a line such as sep=; which may be quoted or padded.
func declaredSeparator(line string) (separator byte, ok bool) {
	line = strings.TrimPrefix(line, `"`)
	if len(line) < len("sep=;") || !strings.EqualFold(line[:4], "sep=") || line[4] == '"' {
		return 0, false
	}
	return line[4], strings.Trim(line[5:], `" `+separators) == ""
}

// Read returns the next row, or io.EOF.
func (r *Reader) Read() ([]string, error) {
	next, err := r.next()
	for err == nil && next.line < r.headerLine {
		next, err = r.next()
	}
	if err != nil {
		return nil, err
	}
	isHeader := r.width == 0
	if isHeader {
		r.width = max(next.extent(), min(r.least, len(next.cells)))
		r.headerLine, r.spaced = next.line, isSpaced(next.cells[:r.width])
	}
	if n := next.extent(); n > r.width {
		return nil, errorAt(next.line, "the row has %d cells, but the header on line %d has %d: quote a cell that holds %q", n, r.headerLine, r.width, r.separator)
	} else if len(next.cells) < r.width {
		return nil, errorAt(next.line, "the row has only %d of the %d cells that the header on line %d has", len(next.cells), r.width, r.headerLine)
	}
	texts := make([]string, r.width)
	for i, c := range next.cells[:r.width] {
		if !c.quoted && (isHeader || r.spaced) {
			c.text = strings.TrimSpace(c.text)
		}
		if texts[i] = c.text; strings.HasPrefix(c.text, guard) && needsGuard(c.text) {
			texts[i] = c.text[len(guard):]
		}
	}
	return texts, nil
}
