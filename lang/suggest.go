package lang

import (
	"fmt"
	"iter"
	"strings"

	"github.com/pvm/pvm/lang/internal/syntax"
)

// firstReport reports whether an unknown name still needs its one message.
func (c *checker) firstReport(name string) bool {
	if c.full() || c.unknown[name] {
		return false
	}
	if c.unknown == nil {
		c.unknown = map[string]bool{}
	}
	c.unknown[name] = true
	return true
}

func (c *checker) undeclared(name *syntax.Name) {
	if !c.firstReport(name.Text) {
		return
	}
	if message := syntax.ForeignWord(name.Text); message != "" {
		c.errorf(name.Pos(), "%s", message)
		return
	}
	advice := ""
	owner, part, _ := strings.Cut(name.Text, ".")
	switch {
	case c.isField(name.Text):
		advice = fmt.Sprintf(", except as a field, which is selected as in p( %.60s )", name.Text)
	case c.isField(part) && c.lookup(owner) != nil:
		advice = fmt.Sprintf(": a field is selected with brackets, as in %.60s( %.60s )", owner, part)
	default:
		advice = suggestion(name.Text, c.knownWords)
	}
	c.errorf(name.Pos(), "%s is not declared%s", siteOf(name), advice)
}

func (c *checker) unknownField(name *syntax.Name) {
	if c.firstReport("::" + name.Text) {
		c.errorf(name.Pos(), "no structure in scope has a field %s%s", siteOf(name), suggestion(name.Text, c.withRecalled(c.fields.Keys(), true)))
	}
}

func (c *checker) isField(name string) bool {
	c.recallField(name)
	_, found := c.fields.Lookup(name)
	return found
}

// knownWords yields what a name might have been meant for, the likeliest first.
func (c *checker) knownWords(yield func(string) bool) {
	for name := range c.withRecalled(c.names.Keys(), false) {
		if !yield(name) {
			return
		}
	}
	for _, standard := range c.options.Standards {
		if !yield(standard.Name) {
			return
		}
	}
	for _, word := range []string{"true", "false", "nil", "nullfile", "abort", "begin", "end", "write"} {
		if !yield(word) {
			return
		}
	}
}

// suggestion offers the candidate that is nearest to a misspelt word, if any
// is near. Differences of case alone count for nothing.
func suggestion(word string, candidates iter.Seq[string]) string {
	const longest = 64
	if len(word) > longest {
		return ""
	}
	spelt := []rune(strings.ToLower(word))
	best, limit := "", min(len(spelt)/3, 3)
	for candidate := range candidates {
		if len(candidate) > len(word)+2*limit || len(candidate) < len(word)-2*limit {
			continue
		}
		if d := editDistance(spelt, []rune(strings.ToLower(candidate))); d <= limit {
			best, limit = candidate, d-1
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf(": did you mean %s?", syntax.Quote(best))
}

// editDistance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b.
func editDistance(a, b []rune) int {
	rows := make([]int, 3*(len(b)+1))
	older, old, row := rows[:len(b)+1], rows[len(b)+1:2*(len(b)+1)], rows[2*(len(b)+1):]
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			replace := old[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
