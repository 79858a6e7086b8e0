package lang

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// A warning is of text that is sound, but seldom means what its writer did.

func (c *checker) warn(pos source.Pos, message string) {
	if !c.file.Classic && len(c.warnings) < maxErrors {
		c.warnings = append(c.warnings, syntax.Error{Pos: pos, Message: "warning: " + message})
	}
}

// giveWarnings is for a compilation that has succeeded.
func (c *checker) giveWarnings() {
	slices.SortStableFunc(c.warnings, func(a, b syntax.Error) int { return cmp.Compare(a.Pos, b.Pos) })
	for _, warning := range c.warnings {
		if c.options.Warn != nil {
			c.options.Warn(c.render(warning))
		}
	}
}

// These match the value of a string, in which the escapes have had their effect.
var (
	contraction = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?i)\b((do|does|did|ca|wo|is|are|was|were|has|have|had|would|should|could|must|need|ai)n\t(\PL|$)|o\x08\pL|[ld]\r\pL)`)
	})
	// A path of Windows, or a regular expression, has backslashes for other reasons.
	foreignBackslash = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`[:\\]\\|\\[^ntr]`) })
)

// doubtString warns of a string that seems to be written with another language's escapes.
func (c *checker) doubtString(n *syntax.Literal) {
	switch text := n.Text; {
	case n.Interpolated || n == c.pattern:
	case strings.ContainsAny(text, "\t\b\r") && contraction().MatchString(text):
		c.warn(n.Pos(), `an apostrophe in this string starts an escape, as 't is a tab: write '' for an apostrophe, or use $"...", where it is itself`)
	case strings.Contains(text, `\n`) && !foreignBackslash().MatchString(text):
		c.warn(n.Pos(), `\n in this string is a backslash and an n: a line end is written 'n, or \n in $"..."`)
	}
}

// takesPattern reports whether a standard procedure's second argument is a regular expression.
func takesPattern(name string) bool {
	return name == "matches" || name == "captures" || name == "find.all" || name == "replace.all"
}
