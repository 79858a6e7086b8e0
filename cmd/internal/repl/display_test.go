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

func TestInputIsColoured(t *testing.T) {
	text := []rune(`if é = "é" do 1` + lineEndMark + "int ! é")
	got := ""
	for _, colour := range (palette{style: true}).coloursOf(text)[:len(text)] {
		got += map[string]string{"": ".", magenta: "k", green: "s", yellow: "n", cyan: "t", faint: "c"}[colour]
	}
	if want := "kk.....sss.kk.n.ttt.ccc"; got != want {
		t.Errorf("the colours are %s, want %s", got, want)
	}
}
