package csvfile

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

func readAll(text string) ([][]string, error) { return readAs(text, Layout{}) }

func readAs(text string, layout Layout) (rows [][]string, err error) {
	r, err := NewReader(strings.NewReader(text), layout, MaxRow)
	if err == nil && r.MayWiden() {
		other, _ := NewReader(strings.NewReader(text), layout, MaxRow)
		r.Widen(other)
	}
	for err == nil {
		if err = r.Next(); err == nil {
			cells := make([]string, r.Width())
			for i := range cells {
				cells[i] = strings.Clone(r.Cell(i))
			}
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
	"sep=;":                          "",

	// Separators.
	"id|name\n1|Smith, Ada\n":                                              "id|name/1|Smith, Ada",
	"1|Smith, Ada|x\n2|Jones, Bob|y\n":                                     "1|Smith, Ada|x/2|Jones, Bob|y",
	"Staff\nid|name\n1|Smith, Ada\n2|Bob\n":                                "id|name/1|Smith, Ada/2|Bob",
	"1|Smith,Ada|x\n2|Jones,Bob|y\n":                                       "line 1: the cells could be separated by commas or by pipes",
	"1,a|b\n2,c|d\n":                                                       "1|a|b/2|c|d",
	"cmd\nls\nps|wc\n":                                                     "cmd/ls/ps|wc",
	"1.2.;Baker;-3,50\n2.2.;Rent;-700,00\n":                                "1.2.|Baker|-3,50/2.2.|Rent|-700,00",
	"1,5\t2,5\n3,5\t4,5\n":                                                 "1,5|2,5/3,5|4,5",
	"Name;Price, net\nTea;3,50\n":                                          "Name|Price, net/Tea|3,50",
	"id,tags\n1,2;3\n2,4;5\n":                                              "id|tags/1|2;3/2|4;5",
	"Statement, May\n\n1.2.;Baker;-3,50\n2.2.;Rent;-7,00\n":                "1.2.|Baker|-3,50/2.2.|Rent|-7,00",
	"Auszug\n1.2.;Baker;-3,50\n2.2.;Rent;-7,00\n":                          "1.2.|Baker|-3,50/2.2.|Rent|-7,00",
	"Messung\n1,5;2,5\n3,5;4,5\n":                                          "1,5|2,5/3,5|4,5",
	"Konto;12\nSaldo;1,50\n\n1.2.;Baker;-3,50\n2.2.;Rent;-7,00\n":          "1.2.|Baker|-3,50/2.2.|Rent|-7,00",
	"Konto;12\nArt;Giro\nSaldo;1,50\n\nTag;Wer;Betrag\n1.2.;Baker;-3,50\n": "Tag|Wer|Betrag/1.2.|Baker|-3,50",
	"Saldo;1,50\nTag;Wer;Betrag\n1.2.;Baker;-3,50\n2.2.;Rent;-7,00\n":      "Tag|Wer|Betrag/1.2.|Baker|-3,50/2.2.|Rent|-7,00",

	// Titles, and what must not be taken for one.
	"Staff\nName,City\nAda,London\n":                                  "Name|City/Ada|London",
	"Staff of the year\nWho,Where\nAda,London\n":                      "Who|Where/Ada|London",
	"Account,12,\n,,\nDay,What,Sum\n1 Dec,Tea,3\n":                    "Day|What|Sum/1 Dec|Tea|3",
	"Sales\nRegion,2023,2024\nNorth,1,2\n":                            "Region|2023|2024/North|1|2",
	"Code,Shelf,\n,,\nA,top,Hammers\nB,low,Nails\n":                   "line 1: this could be a title",
	"Code,Shelf,\n,,\nA,top,none\nB,low,5\n":                          "line 1: this could be a title",
	"Bay,Shelf\n\nA,top,Hammers\nB,low,Nails\n":                       "line 1: this could be a title",
	"Bay,\n,\nA,top\nB,low\n":                                         "line 1: this could be a title",
	"Bay,Shelf,\n,,\nA,1,Hammers\n":                                   "Bay|Shelf|/A|1|Hammers",
	"Ada,36\n\nBob,40,x\nCy,3,y\n":                                    "line 1: this could be a title",
	"Who\nSmith, Ada\nJones, Bob\n":                                   "line 1: this could be a title",
	"Where they live\n\nHigh St, Leeds, UK\nLow Rd, York, UK\n":       "line 1: this could be a title",
	"Hues\nred;green\nblue;pink\n":                                    "line 1: this could be a title",
	"Takings (net)\n1,234,567\n2,345,678\n":                           "line 1: this could be a title",
	"Name,,\nAda,1,x\nBob,2,y\n":                                      "line 1: this could be a title",
	"Weight\n\n12,5\n3,25\n":                                          "line 1: this could be a title",
	"Weight (kg)\n\n12,5\n3,25\n":                                     "line 1: this could be a title",
	"Position\n\n51.5,-0.1\n48.9,2.3\n":                               "line 1: this could be a title",
	"Wishes\nnew phone, car\nhat, coat\n":                             "line 1: this could be a title",
	"Hues (all)\nred;green\nblue;pink\n":                              "line 1: this could be a title",
	"Firm,,\nBaker,,CR\nRent,,CR\n":                                   "line 1: this could be a title",
	"Firm,,\nBaker,,\nRent,Late,CR\nGas,Late,CR\n":                    "line 1: this could be a title",
	"Bay,Shelf,Kept by,\n,,,\nAda,Ada,top,\nAda,Ada,Ada,Ada\n":        "line 1: this could be a title",
	"Report\n\n1.2.|Baker|89\n2.2.|Rent|173\n":                        "1.2.|Baker|89/2.2.|Rent|173",
	"Sales, May\nQty|Buyer\n1|Smith, Ada\n2|Jones, Bob\n":             "Qty|Buyer/1|Smith, Ada/2|Jones, Bob",
	"Konto;12;\nSaldo;1,50;\n;;\n1.2.;Baker;-3,50\n2.2.;Rent;-7,00\n": "1.2.|Baker|-3,50/2.2.|Rent|-7,00",
	"Auszug;;\n1.2.;Baker;-3,50\n":                                    "1.2.|Baker|-3,50",
	"Stock report,\n,\nWho,Where\nAda,London\n":                       "Who|Where/Ada|London",
	"Details,,Values,\nDate,Payee,Amount,Note\n1 Dec,Tea,3,x\n":       "line 1: this could be a title",

	// Unnamed columns.
	"Day,What,\n1 Dec,Tea,\n2 Dec,Refund,CR\n":                 "Day|What|/1 Dec|Tea|/2 Dec|Refund|CR",
	"Who,Where,,\nAda,London,,\nBob,Paris,,left\n":             "Who|Where||/Ada|London||/Bob|Paris||left",
	"Day,What\n1 Dec,Tea,\n2 Dec,Refund,CR\n":                  "Day|What|/1 Dec|Tea|/2 Dec|Refund|CR",
	"Account,12,,\n,,,\nDay,What,Sum,\n1,Tea,3,\n2,Jam,4,CR\n": "Day|What|Sum|/1|Tea|3|/2|Jam|4|CR",
	"Bay,Shelf,,\nAda,Bob,,\n7,8,x,y\n":                        "line 1: this could be a title",
	"a,b,\n1,2\n3,4,5\n":                                       "a|b|/1|2|/3|4|5",
	"name\nHa\xff\n":                                           "name/Haÿ",
}

func expect(t *testing.T, text string, layout Layout, want string) {
	t.Helper()
	rows, err := readAs(text, layout)
	var lines []string
	for _, cells := range rows {
		lines = append(lines, strings.Join(cells, "|"))
	}
	if got := strings.Join(lines, "/"); err == nil && got != want || err != nil && (want == "" || !strings.HasPrefix(err.Error(), want)) {
		t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
	}
}

func TestLayouts(t *testing.T) {
	for text, want := range layouts {
		expect(t, text, Layout{}, want)
	}
	// The table above spells a boundary between cells as a pipe.
	for text, width := range map[string]int{"id|name\n1|x\n": 2, "1|a, b|x\n2|c, d|y\n": 3, "1,a|b\n2,c|d\n": 2, "cmd\nls\nps|wc\n": 1} {
		if rows, err := readAll(text); err != nil || len(rows[0]) != width {
			t.Errorf("%q: got %q, %v", text, rows, err)
		}
	}
}

func TestStatedLayouts(t *testing.T) {
	for _, c := range []struct {
		text, separator string
		line            int
		want            string
	}{
		{"a,b;c\n1,2;3\n", ";", 0, "a,b|c/1,2|3"},
		{"a \"b c\"\n1 2\n", " ", 0, "a|b c/1|2"},
		{"a¦b\n1¦2\n", "¦", 0, "a|b/1|2"},
		{"Who\nSmith, Ada\n\"Jones, Bob\"\n", "\n", 0, "Who/Smith, Ada/Jones, Bob"},
		{"Who\nSmith, Ada\nJones, Bob\n", "", 1, "Who/Smith, Ada/Jones, Bob"},
		{"\"open\nx,y\na;b\n1;2\n", "", 3, "a|b/1|2"},
		{"sep=:\ntitle\na:b\n", "", 3, "a|b"},
		{"Code,Shelf,\n,,\nA,top,x\n", ",", 1, "Code|Shelf|/A|top|x"},
		{"a,b\n1,2,3\n4,5,6\n", ",", 1, "a|b|/1|2|3/4|5|6"},
		{"a\n\nb\n", "", 2, "line 2: the header is to be here, but the line is empty"},
		{"a\n", "", 2, "line 2: the header is to be here, but the file has ended"},
	} {
		expect(t, c.text, Layout{Separator: c.separator, HeaderLine: c.line}, c.want)
	}
}

func TestRaggedRows(t *testing.T) {
	const text = "a,b\n1,2\n3,4,CR\n5,6\nEnd\n"
	expect(t, text, Layout{Separator: ",", HeaderLine: 1}, "line 3: the row has 3 cells")
	expect(t, text, Layout{Separator: ",", HeaderLine: 1, Ragged: true}, "a|b|/1|2|/3|4|CR/5|6|/End||")
	expect(t, "a,b\n"+strings.Repeat("1,2\n", sampleRows)+"3,4,CR\n", Layout{Ragged: true}, "a|b|/"+strings.Repeat("1|2|/", sampleRows)+"3|4|CR")
}

// A table is read whole or refused, and is always read once its layout is stated.
// Only one column mixes words and values: words above values in several are a header.
func TestNoRowIsLost(t *testing.T) {
	kinds := [][]string{{"Ada", "Leeds"}, {"top", "low shelf"}, {"7", "2.5", "1 Dec", "£3"}}
	rapid.Check(t, func(t *rapid.T) {
		separator := rapid.SampledFrom(separators).Draw(t, "separator")
		named, unnamed := rapid.IntRange(2, 4).Draw(t, "named"), rapid.IntRange(0, 2).Draw(t, "unnamed")
		columns := rapid.SliceOfN(rapid.SampledFrom(kinds), named+unnamed, named+unnamed).Draw(t, "columns")
		columns[rapid.IntRange(0, named-1).Draw(t, "mixed column")] = slices.Concat(kinds...)
		fill := func(n int) []string {
			cells := make([]string, len(columns))
			for i := range n {
				cells[i] = rapid.SampledFrom(columns[i]).Draw(t, "cell")
			}
			return cells
		}
		want := [][]string{append([]string{"Bay", "Shelf", "Kept by", "Since"}[:named:named], make([]string, unnamed)...)}
		for range rapid.SampledFrom([]int{0, 1, 3, sampleRows + 5}).Draw(t, "rows before the flag") {
			want = append(want, fill(named))
		}
		for range rapid.IntRange(1, 3).Draw(t, "full rows") {
			want = append(want, fill(len(columns)))
		}
		text := rapid.SampledFrom([]string{"", "Stock on 1 May\n", "Printed: today\n\n"}).Draw(t, "title")
		stated := Layout{Separator: separator, HeaderLine: 1 + strings.Count(text, "\n")}
		for i, cells := range want {
			if text += strings.Join(cells, separator) + "\n"; i < 2 {
				text += rapid.SampledFrom([]string{"", "", "\n", strings.Repeat(separator, len(cells)-1) + "\n"}).Draw(t, "spacer")
			}
		}
		if got, err := readAs(text, stated); err != nil || !cmp.Equal(got, want) {
			t.Fatalf("as stated, %.300q reads as %.9q, %v", text, got, err)
		}
		if got, err := readAll(text); err == nil && !cmp.Equal(got, want) {
			t.Fatalf("%.300q reads as %.9q", text, got)
		}
	})
}

func TestFormulasAreGuarded(t *testing.T) {
	got := string(AppendRow(nil, []string{"=A1", "+A1", "-1+2", "@x", " =1", "-5", "+1.5e3", "-inf", "'a", "'=1"}))
	if want := "'=A1,'+A1,'-1+2,'@x,' =1,-5,+1.5e3,'-inf,'a,''=1\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	pieces := rapid.SampledFrom([]string{"a", "1", "-", "=", "'", `"`, ",", ";", "|", "\t", "\n", " ", "sep=", "\u00a0"})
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
