package stdlib

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A replacement is the third argument of replace.all, checked. Go alone would take $1st
// for a group named 1st, and put nothing for a group that the pattern lacks.
type replacement struct {
	template string         // as regexp.Expand takes it
	literal  int            // the bytes that it adds of its own
	groups   map[string]int // how often it refers to each
	uses     int            // the sum of those
}

func newReplacement(with string, pattern *regexp.Regexp) (r replacement) {
	var template strings.Builder
	r.groups = map[string]int{}
	for {
		literal, rest, found := strings.Cut(with, "$")
		template.WriteString(literal)
		if r.literal += len(literal); !found {
			r.template = template.String()
			return r
		}
		var group string
		if group, with = cutGroup(rest); group == "" {
			template.WriteString("$$")
			r.literal++
		} else {
			requireGroup(pattern, group)
			template.WriteString("${" + group + "}")
			r.groups[group]++
			r.uses++
		}
	}
}

// cutGroup reads what follows a dollar. It gives no group if that is only a dollar.
func cutGroup(text string) (group, rest string) {
	if braced, found := strings.CutPrefix(text, "{"); found {
		if group, rest, found = strings.Cut(braced, "}"); !found || group == "" {
			fault.Throwf(fault.Argument, "in the replacement, ${ needs a group and a closing brace: a dollar is written $$")
		}
		return group, rest
	} else if rest, found := strings.CutPrefix(text, "$"); found {
		return "", rest
	}
	rest = strings.TrimLeft(text, "0123456789")
	return text[:len(text)-len(rest)], rest
}

func requireGroup(pattern *regexp.Regexp, group string) {
	n, err := strconv.Atoi(group)
	isNumbered := err == nil && group == strconv.Itoa(n) && 0 <= n && n <= pattern.NumSubexp()
	if !isNumbered && (err == nil || pattern.SubexpIndex(group) < 0) {
		fault.Throwf(fault.Argument, "the replacement refers to the group %s, which the regular expression lacks: a dollar is written $$", show.Quote(group))
	}
}

func (l *Library) replaceAll(a []word) word {
	text, pattern := object.Text(a[0]), l.pattern(a[1])
	with := newReplacement(object.Text(a[2]), pattern)
	// There may be a match before each byte and after the last, and no group is longer than its match.
	if most := (len(text) + 1) * (1 + with.literal + with.uses); most > int(l.heap.Spaces.Bound) {
		l.heap.RequireRoom(with.resultSize(text, pattern))
	}
	return l.heap.String(pattern.ReplaceAllString(text, with.template))
}

// resultSize measures the result without making it, or a list of the matches, which
// could be many times the size of the text.
func (r replacement) resultSize(text string, pattern *regexp.Regexp) int {
	matches := 0
	unmatched := len(pattern.ReplaceAllStringFunc(text, func(string) string { matches++; return "" }))
	size := unmatched + matches*r.literal
	for group, uses := range r.groups {
		size += uses * (len(pattern.ReplaceAllString(text, "${"+group+"}")) - unmatched)
	}
	return size
}
