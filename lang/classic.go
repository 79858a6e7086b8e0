package lang

import (
	"maps"
	"slices"

	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// In S-algol a procedure is not a value, so the bare name of a parameter that is a
// procedure without parameters calls it. In PS-algol that name is the procedure. A
// classic file may be in either, and "let x = f" alone does not tell which. So a
// procedure with such a parameter is read as PS-algol, and if that fails, as S-algol.

// A reading says what the bare names of such parameters mean.
type reading uint8

const (
	undecided reading = iota // none is in scope
	asValues
	asCalls
)

// needsReading reports whether a procedure with this heading is the outermost
// that can be read both ways. Those inside it follow it, so none is checked more than twice.
func (c *checker) needsReading(heading *syntax.Heading) bool {
	if c.reading != undecided || c.file == nil || !c.file.Classic {
		return false
	}
	for _, group := range heading.Groups {
		if isParameterless(group.Type.Of) {
			return true
		}
	}
	return false
}

// inBetterReading checks a procedure in the reading that has fewer errors.
func (c *checker) inBetterReading(check func() checked.Expr) checked.Expr {
	defer func() { c.reading = undecided }()
	before := c.progress.clone()
	c.reading = asValues
	first := check()
	if len(c.errors) == len(before.errors) || c.stopped {
		return first
	}
	afterFirst := c.progress
	c.progress, c.reading = before, asCalls
	if second := check(); len(c.errors) < len(afterFirst.errors) {
		return second
	}
	c.progress = afterFirst
	return first
}

// A progress is what checking a procedure changes outside the procedure's own
// scope, except for the marks on variables, which both readings make alike.
type progress struct {
	report
	included map[string]int // by the identity of each file that has been included, the scope that has it
	size     int            // of all files read, in bytes
}

func (p progress) clone() progress {
	p.errors, p.unknown, p.included = slices.Clone(p.errors), maps.Clone(p.unknown), maps.Clone(p.included)
	return p
}
