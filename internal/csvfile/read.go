// Package csvfile reads tables as people and spreadsheets save them, and writes
// them so that a spreadsheet takes no text for a formula.
//
// Reading divides a sample of the file by each likely separator (sample.go), chooses
// one (separator.go), and finds the header under any titles (header.go, signs.go).
// A row is left out only if it is empty or clearly a title. In doubt the file is
// refused, with the Layout that would settle the matter.
package csvfile

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"strings"
	"unicode/utf8"
)

// A Layout is what a program states of a file. What it leaves zero is found out.
type Layout struct {
	Separator  string // holds no quote; a line end alone means that there is one column
	HeaderLine int
	Ragged     bool // a row may have more or fewer cells than the header
	// FirstRelease reads by the rules of the first release, for the scans that it saved.
	FirstRelease bool
}

// A Reader yields the header of a table and then its rows.
//
// The table has the columns that its header names, and after those any unnamed ones
// that some row fills. The sample shows most of them. For the rest, see Widen.
type Reader struct {
	splitter
	layout Layout // with nothing left to find out
	named  int    // columns up to the last that the header names
	width  int    // columns up to the last that is known to be filled
	most   int    // columns that the table has separators for
	spaced bool
	last   *row
}

// NewReader finds the layout of a table from the start of its text, which has
// LF line ends. One row may take at most room bytes.
func NewReader(text io.Reader, stated Layout, room int) (*Reader, error) {
	r := &Reader{splitter: splitter{in: bufio.NewReaderSize(text, sampleSize), room: room}, layout: stated}
	s, err := r.takeSample()
	if r.separator = []byte(s.separator); err != nil || len(s.rows) == 0 {
		return r, err
	}
	at := 0
	if stated.FirstRelease {
		at = s.firstHeader()
	} else if stated.HeaderLine == 0 {
		at, err = s.header()
	}
	r.layout.HeaderLine, r.most = s.rows[at].line, len(s.rows[at].cells)
	if !stated.FirstRelease && at+1 < len(s.rows) && (stated.HeaderLine > 0 || s.rows[at+1].extent <= r.most) {
		r.most = max(r.most, s.widthFrom(at+1))
	}
	if stated.Ragged {
		r.most = math.MaxInt
	}
	for _, sampled := range s.rows[at:] {
		r.width = max(r.width, min(sampled.extent, r.most))
	}
	return r, err
}

// takeSample divides the start of the table by the separator.
func (r *Reader) takeSample() (s sample, err error) {
	start, err := r.skipToTable()
	separator, headerLine := r.layout.Separator, r.layout.HeaderLine
	switch {
	case err != nil:
		return s, err
	case headerLine > 1 && len(start) == 0:
		return s, errorAt(headerLine, "the header is to be here, but the file has ended")
	case r.layout.FirstRelease && separator == "":
		s = firstSeparator(start)
	case r.layout.FirstRelease:
		s = divide(start, r.line, separator)
	case separator == "":
		s, err = chooseSeparator(start, r.line, headerLine > 0)
	default:
		s = divide(start, r.line, separator).withTableWidth()
	}
	if headerLine > 0 && len(s.rows) > 0 && s.rows[0].line != headerLine {
		return s, errorAt(headerLine, "the header is to be here, but the line is empty: the next row is on line %d", s.rows[0].line)
	}
	return s, err
}

// skipToTable passes over a sep= line and the lines above a stated header, and
// returns the whole lines that come next.
func (r *Reader) skipToTable() ([]byte, error) {
	start, err := r.in.Peek(sampleSize)
	if err != nil && err != io.EOF {
		return nil, err
	}
	above := r.layout.HeaderLine - 1
	first, _, _ := bytes.Cut(start, []byte("\n"))
	if declared, ok := declaredSeparator(string(first)); ok && above != 0 {
		r.layout.Separator, above = cmp.Or(r.layout.Separator, declared), max(above, 1)
	}
	if err = r.skipLines(above); err != nil && err != io.EOF {
		return nil, err
	}
	size := sampleSize
	if r.layout.FirstRelease {
		size -= r.line * (len(first) + 1) // its sample starts with the sep= line
	}
	if start, err = r.in.Peek(max(size, 0)); err == io.EOF {
		return start, nil
	} else if end := bytes.LastIndexByte(start, '\n'); end >= 0 {
		start = start[:end]
	}
	return start, err
}

// Next moves to the next row, or returns io.EOF.
func (r *Reader) Next() error {
	next, err := r.next()
	for err == nil && next.line < r.layout.HeaderLine {
		next, err = r.next()
	}
	if err != nil {
		return err
	}
	if r.last = next; r.named == 0 {
		r.layout.HeaderLine, r.named, r.most = next.line, next.extent, max(r.most, len(next.cells))
		r.width = max(r.width, r.named)
		r.spaced = isSpaced(next, r.width)
	}
	if len(next.cells) <= r.most {
		r.width = max(r.width, next.extent)
	}
	if next.extent > r.width {
		return errorAt(next.line, "the row has %d cells, but the header on line %d has %d: quote a cell that holds %s; or, %s",
			next.extent, r.layout.HeaderLine, r.width, literal(string(r.separator)), r.advice())
	} else if len(next.cells) < r.named && !r.layout.Ragged {
		return errorAt(next.line, "the row has only %d of the %d cells that the header on line %d has: %s",
			len(next.cells), r.named, r.layout.HeaderLine, r.advice())
	}
	return nil
}

func (r *Reader) advice() string {
	if r.named == 1 {
		return "state the separator, which for one column is " + literal(oneColumn)
	}
	return fmt.Sprintf("if the separator and the header are right, allow rows of any length with csv.read( path,%s,%d,true )",
		literal(string(r.separator)), r.layout.HeaderLine)
}

// Width returns the number of columns. It grows at a row that is the first to fill
// an unnamed one, unless Widen has foreseen that.
func (r *Reader) Width() int { return r.width }

// MayWiden reports whether a row after the header could make Width grow.
func (r *Reader) MayWiden() bool { return r.width < r.most }

// Widen looks through another reader of the same table, which it uses up, for the
// unnamed columns that are filled. It leaves errors for Next to meet in their turn.
func (r *Reader) Widen(other *Reader) {
	for r.MayWiden() && other.Next() == nil {
		r.width = max(r.width, other.width)
	}
}

// Cell returns a cell of the row, which is valid until the next.
func (r *Reader) Cell(i int) string {
	if i >= len(r.last.cells) {
		return ""
	}
	text := r.last.cell(i)
	if (r.spaced || r.last.line == r.layout.HeaderLine) && !r.last.isQuoted(i) {
		text = strings.TrimSpace(text)
	}
	if strings.HasPrefix(text, guard) && needsGuard(text) {
		text = text[len(guard):]
	}
	if !r.layout.FirstRelease && !utf8.ValidString(text) {
		text = lastLetters.Replace(text)
	}
	return text
}

// lastLetters decodes the two letters of Windows-1252 that textfile takes for damage.
var lastLetters = strings.NewReplacer("\xfe", "þ", "\xff", "ÿ")
