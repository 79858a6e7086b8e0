package csvrecord

import (
	"fmt"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/csvfile"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/amount"
)

// Has reports whether a field has a column. One that has not takes its default.
func (c *Columns) Has(field int) bool { return c.columns[field].index != absent }

// Text returns the cell of a field that has a column. It is valid until the next row.
func (c *Columns) Text(row *csvfile.Reader, field int) string {
	return row.Cell(c.columns[field].index)
}

// Scalar returns the value of an int, real or bool field that has a column. Note must
// have been told of the row, and of all before it.
func (c *Columns) Scalar(row *csvfile.Reader, field int) (object.Word, error) {
	column := &c.columns[field]
	text := strings.TrimSpace(row.Cell(column.index))
	switch {
	case text == "" && column.Default != nil:
		return object.Word(column.Default.Bits), nil
	case text == "":
		return 0, column.errorAt(row, "the cell is empty, and the field %s has no default to take its place", column.Name)
	case column.Type == types.Bool:
		return column.truth(row, text)
	}
	value, err := column.number(text)
	if err == amount.ErrAmbiguous {
		if err := c.decide(column); err != nil {
			return 0, err
		}
		value, err = column.number(text)
	}
	if err != nil {
		return 0, column.errorAt(row, "%s %s", show.Quote(text), c.explain(column, err))
	}
	return value, nil
}

func (c *column) number(text string) (object.Word, error) {
	if c.Type == types.Int {
		n, err := amount.Int(text, c.mark)
		return object.Word(n), err
	}
	x, err := amount.Real(text, c.mark)
	return object.FromReal(x), err
}

func (c *Columns) explain(column *column, err error) string {
	switch {
	case err == amount.ErrAmbiguous:
		return fmt.Sprintf(`%v, and no other cell of the column shows which: state the decimal mark, as in csv.rows[ %s ]( path,"","." )`, err, c.class.Name)
	case err == amount.ErrOtherMark && column.proof > 0:
		return fmt.Sprintf("is not a number with a decimal %v, which line %d shows this column to have", column.mark, column.proof)
	case err == amount.ErrOtherMark:
		return fmt.Sprintf("is not a number with a decimal %v", column.mark)
	case err == amount.ErrNotWhole, err == amount.ErrRange && column.Type == types.Int:
		return fmt.Sprintf("%v, and the field %s is an int", err, column.Name)
	}
	return err.Error()
}

func (c *column) truth(row *csvfile.Reader, text string) (object.Word, error) {
	for i, spelling := range [...]string{"false", "true", "no", "yes", "f", "t", "n", "y", "0", "1"} {
		if strings.EqualFold(text, spelling) {
			return object.FromBool(i%2 == 1), nil
		}
	}
	return 0, c.errorAt(row, "%s is not a bool: those are true, yes and 1, and false, no and 0", show.Quote(text))
}

func (c *column) errorAt(row *csvfile.Reader, format string, args ...any) error {
	return errorAt(row, "column %d, %s: %s", c.index+1, c.header, fmt.Sprintf(format, args...))
}

// AppendReal spells a finite real so that it reads back the same with no mark stated.
func AppendReal(b []byte, x float64) []byte {
	spelt := show.AppendReal(b, x)
	if _, err := amount.Real(object.Borrow(spelt[len(b):]), amount.Unknown); err == amount.ErrAmbiguous {
		return append(spelt, '0') // 1.2340 is not in thousands
	}
	return spelt
}
