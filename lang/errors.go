package lang

import (
	"fmt"
	"strings"

	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// maxErrors is as many as a user would read before trying again.
const maxErrors = 20

// Errors says why a source does not compile.
type Errors struct {
	text string
}

// Error returns the whole report. Each error in it starts "file:line:col: ",
// and shows the line with a caret. It does not end with a line end.
func (e *Errors) Error() string { return e.text }

// A report collects the errors of one compilation.
type report struct {
	sources  *source.Set
	errors   []syntax.Error
	warnings []syntax.Error
	stopped  bool // by an error after which nothing can be trusted
	// unknown holds the undeclared names that have been reported.
	unknown map[string]bool
}

// full reports whether further errors would go unread.
func (r *report) full() bool { return r.stopped || len(r.errors) > maxErrors }

func (r *report) add(err syntax.Error) {
	if !r.full() {
		r.errors = append(r.errors, err)
	}
}

func (r *report) errorf(pos source.Pos, format string, args ...any) {
	if !r.full() {
		r.add(syntax.Error{Pos: pos, Message: fmt.Sprintf(format, args...)})
	}
}

// stop ends the compilation with err. The errors so far are dropped, as a
// misplaced word may well have caused them, unless the text merely ran out.
func (r *report) stop(err syntax.Error) {
	if r.stopped {
		return
	}
	if !err.Incomplete {
		r.errors = nil
	}
	r.add(err)
	r.stopped = true
}

// failure returns the errors as an *Errors, or nil if there are none.
func (r *report) failure() error {
	if len(r.errors) == 0 {
		return nil
	}
	var paragraphs []string
	for _, err := range r.errors[:min(len(r.errors), maxErrors)] {
		paragraphs = append(paragraphs, r.render(err))
	}
	if len(r.errors) > maxErrors {
		paragraphs = append(paragraphs, fmt.Sprintf("there are more errors; these are the first %d", maxErrors))
	}
	return &Errors{strings.Join(paragraphs, "\n")}
}

func (r *report) render(err syntax.Error) string {
	if err.Pos == 0 {
		return err.Message
	}
	piece, column := r.sources.Locate(err.Pos)
	return fmt.Sprintf("%s:%d:%d: %s\n%s", piece.File.Name, piece.Line, column, err.Message, r.sources.Excerpt(err.Pos))
}

// where refers to an earlier place from within a message.
func (c *checker) where(pos source.Pos) string {
	piece, _ := c.sources.Locate(pos)
	if piece.File == c.file {
		return fmt.Sprintf("on line %d", piece.Line)
	}
	return fmt.Sprintf("on line %d of %s", piece.Line, piece.File.Name)
}
