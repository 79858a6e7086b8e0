package csvfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
)

// MaxRow is the length of the longest row, in bytes. It bounds the memory that
// a stray quote can take.
const MaxRow = 64 << 20

// An Error is a mistake in a file, or something that could be read in two ways.
type Error struct {
	Line  int
	Cause string
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Cause) }

func errorAt(line int, format string, args ...any) error {
	return &Error{line, fmt.Sprintf(format, args...)}
}

type cell struct {
	text   string
	quoted bool
}

func (c cell) isFilled() bool { return c.quoted || strings.TrimSpace(c.text) != "" }

type row struct {
	cells      []cell
	line       int
	afterEmpty bool // an empty row comes just before it
}

// extent returns the number of cells up to the last that is filled.
func (r row) extent() int {
	n := len(r.cells)
	for n > 0 && !r.cells[n-1].isFilled() {
		n--
	}
	return n
}

// A splitter divides text into rows. encoding/csv will not serve: it does not
// say which cells were quoted, does not bound a row, and takes the quote in
// 5" nail only if it may also take an unclosed one.
type splitter struct {
	in        *bufio.Reader
	separator byte
	line      int // the last that was read
	size      int // of the current row
	buffer    []byte
}

// next returns the next row that is not empty, or io.EOF.
func (s *splitter) next() (row, error) {
	for r := (row{}); ; r.afterEmpty = true {
		r.line, r.cells, s.size = s.line+1, r.cells[:0], 0
		rest, err := s.readLine(r.line)
		for more := true; more && err == nil; {
			var c cell
			if opened, ok := bytes.CutPrefix(bytes.TrimLeft(rest, " "), []byte(`"`)); ok {
				c, rest, err = s.quotedCell(opened)
			} else {
				end := bytes.IndexByte(rest, s.separator)
				if end < 0 {
					end = len(rest)
				}
				c.text, rest = string(rest[:end]), rest[end:]
			}
			r.cells = append(r.cells, c)
			rest, more = bytes.CutPrefix(rest, []byte{s.separator})
		}
		if err != nil || slices.ContainsFunc(r.cells, cell.isFilled) {
			return r, err
		}
	}
}

// quotedCell reads on from an opening quote. What it leaves of the line is
// empty or starts with the separator.
func (s *splitter) quotedCell(line []byte) (c cell, rest []byte, err error) {
	var text strings.Builder
	for start := s.line; ; {
		part, after, found := bytes.Cut(line, []byte(`"`))
		text.Write(part)
		switch {
		case !found:
			text.WriteByte('\n')
			if line, err = s.readLine(start); err == io.EOF {
				return c, nil, errorAt(start, "a quote opens a cell and is never closed")
			} else if err != nil {
				return c, nil, err
			}
		case bytes.HasPrefix(after, []byte(`"`)):
			text.WriteByte('"')
			line = after[1:]
		default:
			if rest = bytes.TrimLeft(after, " "); len(rest) > 0 && rest[0] != s.separator {
				return c, nil, errorAt(start, `a quoted cell goes on after its closing quote, on line %d: a quote inside a cell is written ""`, s.line)
			}
			return cell{text.String(), true}, rest, nil
		}
	}
}

// readLine returns the next line, without its end, of what began on line start.
func (s *splitter) readLine(start int) ([]byte, error) {
	s.line++
	s.buffer = s.buffer[:0]
	for {
		part, err := s.in.ReadSlice('\n')
		if s.size += len(part); s.size > MaxRow {
			return nil, errorAt(start, "the row is longer than %d MB: is a quote left open?", MaxRow>>20)
		}
		s.buffer = append(s.buffer, part...)
		if err == nil || err == io.EOF && len(s.buffer) > 0 {
			return bytes.TrimSuffix(s.buffer, []byte("\n")), nil
		} else if err != bufio.ErrBufferFull {
			return nil, err
		}
	}
}
