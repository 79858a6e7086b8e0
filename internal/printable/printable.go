// Package printable makes any text safe to show to a person, and measures it.
//
// A character is unsafe if a terminal or a browser would obey it rather than draw
// it: a control, a bidirectional control, a separator of lines or paragraphs, a
// noncharacter, or a byte that is not UTF-8.
package printable

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Rune returns r if it is safe, and otherwise U+FFFD.
func Rune(r rune) rune {
	if (r < ' ' || r > '~') && unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp, unicode.Noncharacter_Code_Point) {
		return utf8.RuneError
	}
	return r
}

// Line replaces the unsafe characters of a text, other than tabs.
func Line(text string) string { return keeping("\t", text) }

// Text replaces the unsafe characters of a text, other than tabs and line feeds.
func Text(text string) string { return keeping("\t\n", text) }

// Cell is Line for a cell of a table, in which tabs and line feeds become spaces.
func Cell(text string) string {
	return strings.ReplaceAll(strings.ReplaceAll(Text(text), "\t", " "), "\n", " ")
}

func keeping(kept, text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' && strings.ContainsRune(kept, r) {
			return r
		}
		return Rune(r)
	}, text)
}

// JSON escapes the unsafe characters that encoding/json leaves in its strings, so
// the values stay exact.
func JSON(encoded []byte) []byte {
	safe := make([]byte, 0, len(encoded))
	for _, r := range string(encoded) {
		if r < ' ' || Rune(r) == r {
			safe = utf8.AppendRune(safe, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			safe = fmt.Appendf(safe, `\u%04x`, unit)
		}
	}
	return safe
}

// Width returns the number of columns that a safe character takes on a terminal.
func Width(r rune) int {
	const softHyphen = 0xad
	switch {
	case r <= softHyphen:
		return 1
	case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf), isSyllableEnding(r):
		return 0
	}
	if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
		return 2
	}
	return 1
}

// isSyllableEnding reports whether r is a Hangul vowel or final consonant, which is
// drawn within the letter before it.
func isSyllableEnding(r rune) bool { return 0x1160 <= r && r <= 0x11ff || 0xd7b0 <= r && r <= 0xd7ff }

// LineWidth returns how many columns a line takes.
func LineWidth(line string) (n int) {
	for _, r := range line {
		n += Width(r)
	}
	return n
}
