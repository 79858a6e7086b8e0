package csvfile

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

func readAll(text string) (rows [][]string, err error) {
	r, err := NewReader(strings.NewReader(text))
	for err == nil {
		var cells []string
		if cells, err = r.Read(); err == nil {
			rows = append(rows, cells)
		}
	}
	if err == io.EOF {
		err = nil
	}
	return rows, err
}

var layouts = map[string]string{
	"":                               "",
	"a,b\n1,\"x\n;\n2;3\n4;5\n6;7\"": "a|b/1|x\n;\n2;3\n4;5\n6;7",
	"a,b\n1,2":                       "a|b/1|2",
	"a;b\n1,5;2,5\n":                 "a|b/1,5|2,5",
	"a\tb\nx,y\t2\n":                 "a|b/x,y|2",
	"sep=|\na|b\n1,2|3\n":            "a|b/1,2|3",
	"\"sep=;\"\na;b,c\n1;2,3\n":      "a|b,c/1|2,3",
	"Report\nMay\na,b\n1,2\n":        "a|b/1|2",
	"Report,,\na,b,c\n1,2,3\n":       "a|b|c/1|2|3",
	"Sales, 2024\n\na,b,c\n1,2,3\n":  "a|b|c/1|2|3",
	"Sales, 2024\na;b\n1;2\n":        "a|b/1|2",
	"\na,b\n,\n1,2\n \n":             "a|b/1|2",
	"a,b,\n1,2,\n":                   "a|b/1|2",
	"a,b,\n1,2,3\n":                  "a|b|/1|2|3",
	",a\n0,x\n":                      "|a/0|x",
	"a, b\n1, \"2,3\"\n":             "a|b/1|2,3",
	"a,b\n 1,5\" nail\n":             "a|b/ 1|5\" nail",
	"name\nx\ny;z\nv\nw\n":           "name/x/y;z/v/w",
	"a,b;c\n1,2;3\n":                 "line 1: the cells could be separated by commas or by semicolons",
	"a,b\n1,2,3\n4,5,6\n":            "line 1: this could be a title",
	"a,\nx,1\ny,2\n":                 "line 1: this could be a title",
	"a,b\n1,2\n3,4,5\n":              "line 3: the row has 3 cells",
	"a,b\n1,2,3\n":                   "line 2: the row has 3 cells",
	"a;b\n1\n2\n":                    "line 2: the row has only 1",
	"a,b\n\"x\ny\",2\n3,\"4\n5,6\n":  "line 4: a quote opens a cell",
	"a,b\n\"x\"y,2\n":                "line 2: a quoted cell goes on",
}

func TestLayouts(t *testing.T) {
	for text, want := range layouts {
		rows, err := readAll(text)
		var lines []string
		for _, cells := range rows {
			lines = append(lines, strings.Join(cells, "|"))
		}
		if got := strings.Join(lines, "/"); err == nil && got != want || err != nil && (want == "" || !strings.HasPrefix(err.Error(), want)) {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestFormulasAreGuarded(t *testing.T) {
	got := string(AppendRow(nil, []string{"=A1", "+A1", "-1+2", "@x", " =1", "-5", "+1.5e3", "-inf", "'a", "'=1"}))
	if want := "'=A1,'+A1,'-1+2,'@x,' =1,-5,+1.5e3,'-inf,'a,''=1\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"a", "1", "-", "=", "'", `"`, ",", ";", "\t", "\n", " ", "sep=", "\u00a0"})
	cell := rapid.Map(rapid.SliceOfN(pieces, 0, 4), func(p []string) string { return strings.Join(p, "") })
	rapid.Check(t, func(t *rapid.T) {
		width := rapid.IntRange(1, 3).Draw(t, "width")
		rows := rapid.SliceOfN(rapid.SliceOfN(cell, width, width), 1, 5).Draw(t, "rows")
		var text []byte
		for _, cells := range rows {
			text = AppendRow(text, cells)
		}
		if got, err := readAll(string(text)); err != nil || !cmp.Equal(got, rows) {
			t.Fatalf("%q reads as %q, %v", text, got, err)
		}
	})
}

func FuzzRead(f *testing.F) {
	for text := range layouts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		rows, err := readAll(text)
		if _, placed := errors.AsType[*Error](err); err != nil && !placed {
			t.Errorf("%v names no line", err)
		}
		for _, cells := range rows {
			if len(cells) == 0 || len(cells) != len(rows[0]) {
				t.Errorf("%q is not as wide as %q", cells, rows[0])
			}
		}
	})
}
