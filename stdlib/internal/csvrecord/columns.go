// Package csvrecord reads the cells of a CSV file as the values of a class's fields.
//
// columns.go matches fields to columns, cells.go converts a cell, and marks.go decides
// the decimal mark of each column.
package csvrecord

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/csvfile"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/stdlib/internal/amount"
)

// Columns is how one file's columns make the fields of one class.
type Columns struct {
	class   *schema.Class
	columns []column // by field
	// lookAhead lends a reader that has at least the rows still to come.
	lookAhead func(look func(*csvfile.Reader) error) error
	seenAll   bool // whether a look has reached the end
}

type column struct {
	*schema.Field
	index  int // or absent
	header string
	mark   amount.Mark
	proof  int // the line that proves the mark, or 0
}

const absent = -1

// Match finds each field's column in the header, which must be the reader's current row.
// The mark is Unknown unless the program states it.
func Match(class *schema.Class, header *csvfile.Reader, mark amount.Mark, lookAhead func(func(*csvfile.Reader) error) error) (*Columns, error) {
	c, found := &Columns{class: class, lookAhead: lookAhead}, false
	for i := range class.Fields {
		column := column{Field: &class.Fields[i], mark: mark}
		if err := column.match(header); err != nil {
			return nil, err
		}
		c.columns, found = append(c.columns, column), found || column.index != absent
	}
	if !found {
		return nil, errorAt(header, "no column is named like any field of %s: the headers are %s", class.Name, listHeaders(header))
	}
	return c, nil
}

func (c *column) match(header *csvfile.Reader) (err error) {
	switch c.index, err = find(c.Name, header); {
	case err != nil:
		return err
	case c.index == absent && c.Default == nil:
		return errorAt(header, "no column is named like the field %s, which has no default: the headers are %s", c.Name, listHeaders(header))
	case c.index == absent:
		return nil
	case !c.Type.IsKey():
		return errorAt(header, "the field %s has a column, but is of type %.100s: a cell can be a string, an int, a real or a bool", c.Name, c.Type)
	}
	c.header = show.Quote(header.Cell(c.index))
	return nil
}

// find prefers a header that is spelt exactly as the field is.
func find(field string, header *csvfile.Reader) (int, error) {
	matches := matching(header, func(name string) bool { return name == field })
	if len(matches) == 0 {
		matches = matching(header, func(name string) bool { return strings.EqualFold(lettersOf(name), lettersOf(field)) })
	}
	switch len(matches) {
	case 0:
		return absent, nil
	case 1:
		return matches[0], nil
	}
	a, b := matches[0], matches[1]
	return absent, errorAt(header, "the field %s could be column %d, %s, or column %d, %s: rename one of them in the file",
		field, a+1, show.Quote(header.Cell(a)), b+1, show.Quote(header.Cell(b)))
}

func matching(header *csvfile.Reader, test func(name string) bool) (indices []int) {
	for i := range header.Width() {
		if test(header.Cell(i)) {
			indices = append(indices, i)
		}
	}
	return indices
}

func lettersOf(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Letter, unicode.Digit, unicode.Mark) {
			return r
		}
		return -1
	}, name)
}

func listHeaders(header *csvfile.Reader) string {
	const most = 40
	var names []string
	for i := range min(header.Width(), most) {
		names = append(names, show.Quote(header.Cell(i)))
	}
	if more := header.Width() - most; more > 0 {
		names = append(names, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(names, ", ")
}

func errorAt(row *csvfile.Reader, format string, args ...any) error {
	return &csvfile.Error{Line: row.Line(), Cause: fmt.Sprintf(format, args...)}
}
