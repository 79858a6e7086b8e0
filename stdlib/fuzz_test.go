package stdlib_test

import (
	"encoding/base64"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

// compiled returns a function that runs a source on a text, which is both its argument and its input.
func compiled(f *testing.F, source string) func(*testing.T, string) enginetest.Outcome {
	program, err := engine.Compile("test.psa", []byte(source), engine.CompilerOptions(false, false, nil))
	if err != nil {
		f.Fatal(err)
	}
	return func(t *testing.T, text string) enginetest.Outcome {
		c := withArgument(text)
		c.Heap, c.JIT, c.Stdin = 16<<20, engine.JITOff, strings.NewReader(text)
		return enginetest.With(c, func(e *engine.Engine) error { return e.Run(t.Context(), "test.psa", program) })
	}
}

// isPartOf reports whether JSON that pvm has written holds only what encoding/json finds in another. An
// empty member may be a default.
func isPartOf(part, whole any) bool {
	switch part := part.(type) {
	case map[string]any:
		members, ok := whole.(map[string]any)
		for name, value := range part {
			isDefault := members[name] == nil && strings.Contains(" 0 false [] map[] <nil>  ", " "+fmt.Sprint(value)+" ")
			ok = ok && (isDefault || isPartOf(value, members[name]))
		}
		return ok
	case []any:
		elements, ok := whole.([]any)
		ok = ok && len(elements) == len(part)
		for i, value := range part {
			ok = ok && isPartOf(value, elements[i])
		}
		return ok
	}
	return part == whole
}

// FuzzTypedJSON holds json.read to encoding/json, and to reading what json.format writes.
func FuzzTypedJSON(f *testing.F) {
	f.Add(`{"s":"\u00e9","i":2.0,"r":-1e3,"b":true,"x":[{}],"l":[null,{"v":[1,2.5]}],"n":{"-7":"a"},"m":{"":{"p":{"k":[1]},"i":null}}}`)
	f.Add(`{"l":[{"i":"1"}]}`)
	f.Add(`{"n":{"07":""},`)
	run := compiled(f, `structure node( string s := "" ; int i := 0 ; real r := 0 ; bool b := false ; *real v := vector 1::0 of 0.0 ; pntr p := nil
		list[ node ] l := list[ node ]() ; map[ int,string ] n := map[ int,string ]() ; map[ string,node ] m := map[ string,node ]() )
		let text = json.format( json.read[ node ]( args( 1 ) ),1 )
		assert( json.format( json.read[ node ]( text ),1 ) = text,"it changes again" )
		write text`)
	f.Fuzz(func(t *testing.T, text string) {
		got, bare := run(t, text), []byte(strings.TrimPrefix(text, "\ufeff"))
		var before, after any
		if got.Err != nil {
			if !strings.Contains(got.Err.Error(), ", column ") || json.Valid(bare) && strings.Contains(got.Err.Error(), ": invalid character '") {
				t.Error(got.Err)
			}
		} else if !json.Valid(bare) || json.Unmarshal([]byte(got.Output), &after) != nil {
			t.Errorf("%q became %q", text, got.Output)
		} else if json.Unmarshal(bare, &before) == nil && !isPartOf(after, before) {
			t.Errorf("%q became %q", text, got.Output)
		}
	})
}

// FuzzRows holds csv.rows to the cells that csv.read finds, and to naming the line of a mistake.
func FuzzRows(f *testing.F) {
	f.Add("Name;Price (€);n\nTea;1.234;1.000\n\"a;b\";(0,5);2.000.000\n")
	f.Add("Sales\n\nname,n,paid\nTea,,yes\n,3,0\n")
	f.Add("price\n1,234\n")
	const class = `structure sale( string name := "" ; real price := 0 ; int n := 0 ; bool paid := false )` + "\n"
	whole, cells := compiled(f, class+`write json.format( csv.rows[ sale ]( "-" ) )`), compiled(f, `write json.format( csv.read( "-" ) )`)
	looped := compiled(f, class+`let all = list[ sale ]() ; for s in csv.rows[ sale ]( "-" ) do append( all,s ) ; write json.format( all )`)
	f.Fuzz(func(t *testing.T, text string) {
		got := whole(t, text)
		if other := looped(t, text); other.Output != got.Output || other.Code() != got.Code() || got.Err != nil && got.Code() != fault.Input {
			t.Fatalf("the list is %s, %v; a loop finds %s, %v", got.Output, got.Err, other.Output, other.Err)
		}
		var sales []map[string]any
		var rows [][]string
		if json.Unmarshal([]byte(got.Output), &sales) != nil || json.Unmarshal([]byte(cells(t, text).Output), &rows) != nil {
			return
		} else if len(sales) != max(len(rows)-1, 0) {
			t.Fatalf("%q became %s", rows, got.Output)
		}
		for i, sale := range sales {
			for j, cell := range rows[i+1] {
				n, err := strconv.ParseInt(cell, 10, 32)
				if name := rows[0][j]; name == "name" && sale[name] != cell || (name == "n" || name == "price") && err == nil && sale[name] != float64(n) {
					t.Errorf("%q became %s", rows, got.Output)
				}
			}
		}
	})
}

// FuzzRecords gives csv.rows what encoding/csv writes.
func FuzzRecords(f *testing.F) {
	f.Add("Tea, \"best\"\nof all", 1234.5, int64(-7), uint8(0))
	f.Add("é;", 1.234, int64(1)<<62, uint8(1))
	run := compiled(f, `structure sale( string Name ; real Price ; int N ) ; write json.format( csv.rows[ sale ]( "-" ) )`)
	f.Fuzz(func(t *testing.T, name string, price float64, n int64, which uint8) {
		// A quote at the start may be one that keeps a spreadsheet from seeing a formula.
		if !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return r < ' ' && r != '\n' && r != '\t' }) ||
			strings.HasPrefix(name, "'") || math.IsNaN(price-price) {
			return
		}
		type sale struct {
			Name  string
			Price float64
			N     int64
		}
		var text strings.Builder
		w, want := csv.NewWriter(&text), []sale{{name, price, n}, {"last", 0.5, 1}}
		w.Comma = rune(",;\t"[which%3])
		w.Write([]string{"name", "price", "n"})
		for _, s := range want {
			w.Write([]string{s.Name, strings.Replace(fmt.Sprint(s.Price), ".", ".,."[which%3:][:1], 1), fmt.Sprint(s.N)})
		}
		w.Flush()
		var got []sale
		if result := run(t, text.String()); json.Unmarshal([]byte(result.Output), &got) != nil || !cmp.Equal(got, want) {
			t.Errorf("%q became %s, %v", text.String(), result.Output, result.Err)
		}
	})
}

// FuzzBase64 holds from.base64 to each of Go's encodings, and to refusing what is in none of their alphabets.
func FuzzBase64(f *testing.F) {
	for _, text := range []string{"", "QQ==", "-_8\r\n", "QQ==QQ==", "\xfb\xff"} {
		f.Add(text)
	}
	run := compiled(f, `write from.base64( args( 1 ) )`)
	f.Fuzz(func(t *testing.T, text string) {
		got := run(t, text)
		for _, enc := range []*base64.Encoding{base64.StdEncoding, base64.URLEncoding, base64.RawStdEncoding, base64.RawURLEncoding} {
			if want, err := enc.DecodeString(text); err == nil && (got.Err != nil || got.Output != string(want)) {
				t.Errorf("%q became %q, %v", text, got.Output, got.Err)
			}
		}
		digits := len(text) - strings.Count(text, "=") - strings.Count(text, "\r") - strings.Count(text, "\n")
		if got.Err == nil && len(got.Output) != digits*3/4 || got.Err != nil && got.Code() != fault.Input {
			t.Errorf("%q became %q, %v", text, got.Output, got.Err)
		}
	})
}

// A schema comes from compiled code, which may be damaged. One that is accepted must lead only to classes that it has.
func FuzzSchema(f *testing.F) {
	f.Add(`{"type":"map[ int,pntr<a'2> ]","classes":{"a'2":{"name":"a","fields":[{"name":"n","type":"list[ pntr<a'2> ]","default":{}},` +
		`{"name":"s","type":"string","default":{"text":"/w=="}},{"name":"b","type":"bool","default":{"bits":1}}]}}}`)
	f.Fuzz(func(t *testing.T, text string) {
		s, err := schema.Decode(text)
		if err != nil {
			return
		}
		if again, err := schema.Decode(s.Encode()); err != nil || again.Encode() != s.Encode() {
			t.Fatalf("it changes in a round trip: %v", err)
		}
		all := []types.Type{s.Type}
		for _, class := range s.Classes {
			for _, field := range class.Fields {
				all = append(all, field.Type)
			}
		}
		for _, each := range all {
			for _, tag := range each.Tags() {
				if tag != "" && s.Classes[tag] == nil || each.Erased().Check() != nil {
					t.Errorf("%q is accepted", string(each))
				}
			}
		}
	})
}
