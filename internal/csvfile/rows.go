package csvfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/memory/object"
)

// MaxRow is the length of the longest row, in bytes. It bounds the memory that
// a stray quote can take.
const MaxRow = 64 << 20

// An Error is a mistake in a file, or something that could be read in two ways.
type Error struct {
	Line  int
	Cause string
	// NoRoom says that a row would not fit in the room that the reader was given.
	NoRoom bool
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

func errorAt(line int, format string, args ...any) error {
	return &Error{Line: line, Cause: fmt.Sprintf(format, args...)}
}

// A row is one or more lines of a file, and the places of its cells in them.
type row struct {
	text       []byte
	cells      []span
	line       int
	extent     int  // the number of cells up to the last that is filled
	afterEmpty bool // an empty row comes just before it
}

type span struct{ start, end uint32 }

const spanSize = 8

func (r *row) cell(i int) string { return object.Borrow(r.text[r.cells[i].start:r.cells[i].end]) }

// isQuoted relies on there being no quote in a separator.
func (r *row) isQuoted(i int) bool { return r.cells[i].start > 0 && r.text[r.cells[i].start-1] == '"' }

func (r *row) isFilled(i int) bool { return r.isQuoted(i) || strings.TrimSpace(r.cell(i)) != "" }

// hasBare reports whether a cell that is not quoted passes a test.
func (r *row) hasBare(test func(string) bool) bool {
	for i := range r.cells {
		if !r.isQuoted(i) && test(r.cell(i)) {
			return true
		}
	}
	return false
}

func (r *row) clone() *row {
	c := *r
	c.text, c.cells = slices.Clone(r.text), slices.Clone(r.cells)
	return &c
}

// A splitter divides text into rows. encoding/csv will not serve: it does not
// say which cells were quoted, does not bound a row, and takes the quote in
// 5" nail only if it may also take an unclosed one.
type splitter struct {
	in        *bufio.Reader
	separator []byte
	room      int // for the text and the spans of a row
	line      int // the last that was read
	row       row
}

// next returns the next row that is not empty, or io.EOF. It is valid until the
// next call.
func (s *splitter) next() (*row, error) {
	r := &s.row
	for r.afterEmpty = false; ; r.afterEmpty = true {
		r.line, r.text, r.cells = s.line+1, r.text[:0], r.cells[:0]
		if err := s.split(); err != nil {
			return nil, err
		}
		for r.extent = len(r.cells); r.extent > 0; r.extent-- {
			if r.isFilled(r.extent - 1) {
				return r, nil
			}
		}
	}
}

func (s *splitter) split() error {
	r := &s.row
	err := s.appendLine(r.line)
	for at := 0; err == nil; at += len(s.separator) {
		start, end := at, 0
		if opening := s.afterSpaces(at); opening < len(r.text) && r.text[opening] == '"' {
			start = opening + 1
			if end, at, err = s.quotedCell(start); err != nil {
				break
			}
		} else if end = bytes.Index(r.text[at:], s.separator); end >= 0 {
			end, at = at+end, at+end
		} else {
			end, at = len(r.text), len(r.text)
		}
		if len(r.text)+spanSize*len(r.cells) > s.room {
			return &Error{r.line, "the row has more cells than the heap can hold: raise the limit with --heap", true}
		}
		r.cells = append(grown(r.cells, 1, s.room/spanSize), span{uint32(start), uint32(end)})
		if at == len(r.text) {
			break
		}
	}
	return err
}

func (s *splitter) afterSpaces(at int) int {
	for text := s.row.text; at < len(text) && text[at] == ' ' && !bytes.HasPrefix(text[at:], s.separator); {
		at++
	}
	return at
}

// quotedCell reads on from after an opening quote, and closes up doubled quotes in
// place. It returns the end of the cell's text, and that of the line or the start
// of the separator.
func (s *splitter) quotedCell(start int) (end, after int, err error) {
	r, firstLine := &s.row, s.line
	for end, after = start, start; ; {
		part, rest, found := bytes.Cut(r.text[after:], []byte(`"`))
		end, after = end+copy(r.text[end:], part), len(r.text)-len(rest)
		switch {
		case !found:
			r.text = append(grown(r.text, 1, MaxRow), '\n')
			if err = s.appendLine(firstLine); err == io.EOF {
				return 0, 0, errorAt(firstLine, "a quote opens a cell and is never closed")
			} else if err != nil {
				return 0, 0, err
			}
		case len(rest) > 0 && rest[0] == '"':
			r.text[end] = '"'
			end, after = end+1, after+1
		default:
			if after = s.afterSpaces(after); after < len(r.text) && !bytes.HasPrefix(r.text[after:], s.separator) {
				return 0, 0, errorAt(firstLine, `a quoted cell goes on after its closing quote, on line %d: a quote inside a cell is written ""`, s.line)
			}
			return end, after, nil
		}
	}
}

// appendLine adds the next line, without its end, to what began on line start.
func (s *splitter) appendLine(start int) error {
	r := &s.row
	s.line++
	for before := len(r.text); ; {
		part, err := s.in.ReadSlice('\n')
		if size := len(r.text) + len(part); size > MaxRow {
			return errorAt(start, "the row is longer than %d MB: is a quote left open?", MaxRow>>20)
		} else if size > s.room {
			return &Error{start, "the row is longer than the heap can hold: close any quote that is left open, or raise the limit with --heap", true}
		}
		r.text = append(grown(r.text, len(part), min(MaxRow, s.room)), bytes.TrimSuffix(part, []byte("\n"))...)
		if err == nil || err == io.EOF && len(r.text) > before {
			return nil
		} else if err != bufio.ErrBufferFull {
			return err
		}
	}
}

// skipLines passes over lines, whatever they hold, until it has read the given one.
func (s *splitter) skipLines(last int) error {
	for s.line < last {
		if _, err := s.in.ReadSlice('\n'); err == nil {
			s.line++
		} else if err != bufio.ErrBufferFull {
			return err
		}
	}
	return nil
}

// grown makes room for more elements. Its steps are large, since each leaves
// garbage, while room that is not used takes no memory.
func grown[T any](list []T, more, most int) []T {
	if size := len(list) + more; size > cap(list) {
		return append(make([]T, 0, max(size, min(8*size, most+1))), list...)
	}
	return list
}
