package csvfile

import (
	"bufio"
	"bytes"
	"math"
	"strings"
)

// How much of a file shows its layout.
const (
	sampleSize = 1 << 20
	sampleRows = 200
)

// A sample is the start of a file, as one separator divides it.
type sample struct {
	separator string
	rows      []*row
	width     int // the commonest number of cells, from the first row that has several
	support   int // the number of rows of that width, if it is above 1
}

// divide samples the text that follows the given line.
func divide(text []byte, line int, separator string) sample {
	s := sample{separator: separator, width: 1}
	in := splitter{in: bufio.NewReader(bytes.NewReader(text)), separator: []byte(separator), room: math.MaxInt32, line: line}
	counts := map[int]int{}
	for len(s.rows) < sampleRows {
		r, err := in.next()
		if err != nil {
			break // if this separator is chosen, reading meets the error again
		}
		if separator != "," && r.hasBare(opensCommaCell) {
			break // what follows would be the inside of that cell
		}
		s.rows = append(s.rows, r.clone())
		if n := len(r.cells); n > 1 || len(counts) > 0 {
			// Of two widths that are as common, the first is the header's.
			if counts[n]++; counts[n] > counts[s.width] {
				s.width = n
			}
		}
	}
	if s.width > 1 {
		s.support = counts[s.width]
	}
	return s
}

func opensCommaCell(text string) bool { return strings.Contains(text, `,"`) }

// dividesFirst reports whether the first row has several cells.
func (s sample) dividesFirst() bool { return len(s.rows) > 0 && len(s.rows[0].cells) > 1 }

// score is the support, with a divided first row to break a tie.
func (s sample) score() int {
	if s.dividesFirst() {
		return 2*s.support + 1
	}
	return 2 * s.support
}

// firstFull returns the index of the first row that fills as many cells as any,
// up to the width. A spreadsheet pads titles with empty cells, so those do not count.
func (s sample) firstFull() (at int) {
	for i, r := range s.rows {
		if min(r.extent, s.width) > min(s.rows[at].extent, s.width) {
			at = i
		}
	}
	return at
}

// widthFrom returns the number of cells in each row from the given one on, or 0
// if they differ.
func (s sample) widthFrom(at int) (width int) {
	for _, r := range s.rows[at:] {
		if width = len(s.rows[at].cells); len(r.cells) != width {
			return 0
		}
	}
	return width
}

// withTableWidth corrects the width for a short table under a long heading, from
// which an empty row parts it.
func (s sample) withTableWidth() sample {
	for at := len(s.rows) - 2; at > 0; at-- {
		if width := s.widthFrom(at); s.rows[at].afterEmpty && width > s.width {
			s.width, s.support = width, len(s.rows)-at
		}
	}
	return s
}
