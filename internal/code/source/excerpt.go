package source

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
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
	line := strings.Map(printable, string(left)+string(right))
	return "    " + strings.TrimRight(line, " \t") + "\n    " + padding.String() + "^"
}

// printable keeps a source from sending commands to the terminal.
func printable(r rune) rune {
	if r != '\t' && unicode.IsControl(r) {
		return utf8.RuneError
	}
	return r
}

// blank returns white space as wide as r is on a terminal.
func blank(r rune) string {
	switch kind := width.LookupRune(r).Kind(); {
	case r == '\t':
		return "\t"
	case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		return ""
	case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
		return "  "
	}
	return " "
}
