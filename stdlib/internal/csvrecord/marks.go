package csvrecord

import (
	"io"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/csvfile"
	"github.com/pvm/pvm/stdlib/internal/amount"
)

// A column's mark is that of its first cell to prove one. It is sought ahead only when
// a cell cannot be read without it, so most files are read once.

// Note takes from a row whatever it proves of the marks.
func (c *Columns) Note(row *csvfile.Reader) {
	for i := range c.columns {
		if column := &c.columns[i]; column.mark == amount.Unknown && column.isNumeric() {
			if column.mark = amount.Proves(row.Cell(column.index)); column.mark != amount.Unknown {
				column.proof = row.Line()
			}
		}
	}
}

func (c *column) isNumeric() bool {
	return c.index != absent && (c.Type == types.Int || c.Type == types.Real)
}

// decide gives a column its mark, if a later cell of it proves one. The other columns are
// no guide: an export may have 52.5200 in one and 1.234, meaning thousands, in the next.
func (c *Columns) decide(column *column) error {
	if c.seenAll {
		return nil
	}
	return c.lookAhead(func(rows *csvfile.Reader) error { return c.seek(column, rows) })
}

func (c *Columns) seek(column *column, rows *csvfile.Reader) error {
	for column.mark == amount.Unknown {
		if err := rows.Next(); err == io.EOF {
			c.seenAll = true
			break
		} else if err != nil {
			return err
		}
		c.Note(rows)
	}
	return nil
}
