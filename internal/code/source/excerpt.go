package source

import (
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/printable"
)

// margin is the most characters that an excerpt shows on each side of its caret.
const margin = 80

// Excerpt returns two indented lines for a message: the line that holds pos,
// clipped if it is long, and a caret under pos.
func (s *Set) Excerpt(pos Pos) string {
	piece, _ := s.Locate(pos)
	text, at := piece.File.Text, int(pos-piece.File.Base)
	const reach = (margin + 1) * utf8.UTFMax
	before := text[max(0, at-reach):at]
	after, _, _ := strings.Cut(text[at:min(len(text), at+reach)], "\n")
	left, right := []rune(before[strings.LastIndexByte(before, '\n')+1:]), []rune(after)
	if len(left) > margin {
		left = append([]rune("..."), left[len(left)-margin:]...)
	}
	if len(right) > margin {
		right = append(right[:margin], []rune("...")...)
	}
	var padding strings.Builder
	for _, r := range left {
		padding.WriteString(blank(r))
	}
	line := printable.Line(string(left) + string(right))
	return "    " + strings.TrimRight(line, " \t") + "\n    " + padding.String() + "^"
}

// blank returns white space as wide as r is in an excerpt.
func blank(r rune) string {
	if r == '\t' {
		return "\t"
	}
	return strings.Repeat(" ", printable.Width(printable.Rune(r)))
}
