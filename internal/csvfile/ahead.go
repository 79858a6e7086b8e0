package csvfile

import (
	"bufio"
	"io"
)

// Line returns the line on which the row starts.
func (r *Reader) Line() int { return r.last.line }

// LookAhead lends look a reader of the rows after this one, and leaves them to be read
// again. It is for a source that cannot be read twice: what look reads is written to
// the spool, which must give it back when read.
func (r *Reader) LookAhead(spool io.ReadWriter, look func(ahead *Reader) error) error {
	source, ahead := r.in, *r
	ahead.in, ahead.row = bufio.NewReader(io.TeeReader(source, spool)), row{}
	r.in = bufio.NewReader(io.MultiReader(spool, source))
	return look(&ahead)
}
