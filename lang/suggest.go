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
	case c.lookup(owner) != nil && (part == "items" || part == "entries" || part == "forEach"):
		advice = fmt.Sprintf(": a value has no methods, so write for k,x in %.60s do A", owner)
	case c.lookup(owner) != nil && c.lookup(owner).kind != standardKind && methodAdvice(part) != "":
		advice = fmt.Sprintf(": a value has no methods, so write %s( %.60s ), with any other arguments after it", methodAdvice(part), owner)
	default:
		advice = suggestion(name.Text, c.knownWords)
	}
	c.errorf(name.Pos(), "%s is not declared%s", siteOf(name), advice)
}

// methodAdvice returns the standard procedure that does what a method of other languages does, or "".
func methodAdvice(method string) string {
	switch method {
	case "append", "insert", "pop", "remove", "clear", "keys", "values", "get", "has", "sort", "size", "split", "join", "lower", "upper", "trim", "replace", "contains":
		return method
	}
	return map[string]string{
		"push": "append", "add": "append", "length": "size", "len": "size", "delete": "remove", "strip": "trim",
		"startswith": "starts.with", "endswith": "ends.with",
	}[method]
}

// typeAdvice says what may have been meant by a name that stands for a type.
func (c *checker) typeAdvice(name string) string {
	switch name {
	case "float", "double", "number":
		return `: write "real"`
	case "str", "String", "char", "text":
		return `: write "string"`
	case "integer", "long":
		return `: write "int"`
	case "boolean":
		return `: write "bool"`
	case "list", "map", "dict", "array":
		return ": write list[ int ] or map[ string,int ], with the types that it holds"
	}
	return suggestion(name, func(yield func(string) bool) {
		for _, word := range [...]string{"int", "real", "bool", "string", "pntr", "file"} {
			if !yield(word) {
				return
			}
		}
		c.knownWords(func(word string) bool {
			return c.lookup(word) == nil || c.lookup(word).kind != classKind || yield(word)
		})
	})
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
	for _, word := range []string{"true", "false", "nil", "nullfile", "abort", "begin", "end", "write", "print", "return", "break", "continue"} {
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
