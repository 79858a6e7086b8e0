package csvfile

import (
	"bufio"
	"bytes"
	"slices"
	"strings"
)

// How much of a file shows its layout.
const (
	sampleSize = 1 << 20
	sampleRows = 200
)

const separators = ",;\t"

var separatorNames = [len(separators)]string{"commas", "semicolons", "tabs"}

// A sample is the start of a file, as one separator divides it.
type sample struct {
	separator byte
	rows      []row
	width     int // the commonest number of cells, from the first row that has several
	support   int // the number of rows of that width, if it is above 1
}

// divide samples the text that follows the given line.
func divide(text []byte, line int, separator byte) sample {
	s := sample{separator: separator, width: 1}
	in := splitter{in: bufio.NewReader(bytes.NewReader(text)), separator: separator, line: line}
	counts := map[int]int{}
	for len(s.rows) < sampleRows {
		r, err := in.next()
		if err != nil {
			break // if this separator is chosen, reading meets the error again
		}
		if separator != ',' && slices.ContainsFunc(r.cells, opensCommaCell) {
			break // what follows would be the inside of that cell
		}
		s.rows = append(s.rows, r)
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

func opensCommaCell(c cell) bool { return !c.quoted && strings.Contains(c.text, `,"`) }

// chooseSeparator returns the sample in which most rows are of one width.
func chooseSeparator(text []byte) (sample, error) {
	var samples [len(separators)]sample
	best := 0
	for i := range samples {
		if samples[i] = divide(text, 0, separators[i]); samples[i].score() > samples[best].score() {
			best = i
		}
	}
	chosen := samples[best]
	for i := best + 1; i < len(samples); i++ {
		if chosen.support > 0 && samples[i].score() == chosen.score() {
			return chosen, errorAt(chosen.rows[0].line, "the cells could be separated by %s or by %s: say which in a first line such as sep=;",
				separatorNames[best], separatorNames[i])
		}
	}
	return chosen, nil
}

// score is the support, with a divided first row to break a tie.
func (s sample) score() int {
	if len(s.rows) > 0 && len(s.rows[0].cells) > 1 {
		return 2*s.support + 1
	}
	return 2 * s.support
}

// header returns the index of the first row that is not a title.
func (s sample) header() (int, error) {
	// A spreadsheet pads titles with empty cells, so the filled ones count.
	widest := 0
	for _, r := range s.rows {
		widest = max(widest, min(r.extent(), s.width))
	}
	at := slices.IndexFunc(s.rows, func(r row) bool { return r.extent() >= widest })
	if at <= 0 {
		return 0, nil
	}
	first := s.rows[at]
	isTitle := func(r row) bool { return r.extent() == 1 }
	hasNumber := slices.ContainsFunc(first.cells, func(c cell) bool { return isNumber(c.text) })
	lone := len(s.rows) == at+1
	switch other := slices.IndexFunc(s.rows[:at], func(r row) bool { return !isTitle(r) }); {
	case first.afterEmpty && (other < 0 || !hasNumber):
		return at, nil
	case other >= 0:
		// It is a header that leaves its last columns unnamed, or is short of them.
		if r := s.rows[other]; len(r.cells) == s.width && hasNumber {
			return other, nil
		}
	case !lone && (widest > 2 || !hasNumber):
		return at, nil
	}
	return 0, errorAt(s.rows[at-1].line, "this could be a title or part of the table, since line %d fills %d cells and it fills %d: "+
		"put an empty row under a title, name every column, and quote a cell that holds a separator", first.line, first.extent(), s.rows[at-1].extent())
}

// isSpaced reports whether a header was typed with a space after each separator.
func isSpaced(header []cell) bool {
	return len(header) > 1 && !slices.ContainsFunc(header[1:], func(c cell) bool { return c.quoted || !strings.HasPrefix(c.text, " ") })
}
