package repl

import (
	"slices"
	"testing"
)

func TestLayOutCountsColumns(t *testing.T) {
	const width = 7 // of which the prompt takes 2
	for _, test := range []struct {
		before, after string // the cursor
		rows          []string
		cursorRow     int
		left          string
	}{
		{"", "日本", []string{"日本"}, 0, ""},
		{"日本", "語x", []string{"日本 ", "語x"}, 1, ""},
		{"a日本", "", []string{"a日本", ""}, 1, ""},
		{"abcde\u0301f", "g", []string{"abcde\u0301", "fg"}, 1, "f"},
		{"😀", "\u202e" + lineEndMark, []string{"😀\ufffd↵"}, 0, "😀"},
	} {
		f := layOut(draft{[]rune(test.before + test.after), len([]rune(test.before))}, width, palette{})
		if !slices.Equal(f.rows, test.rows) || f.cursorRow != test.cursorRow || f.left != test.left {
			t.Errorf("%q|%q has the rows %q, and the cursor in row %d after %q", test.before, test.after, f.rows, f.cursorRow, f.left)
		}
	}
}
