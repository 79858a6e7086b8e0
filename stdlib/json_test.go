package stdlib_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/google/go-cmp/cmp"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/testkit/enginetest"
)

// A jsonWriter writes random JSON texts, in all the spellings that the grammar allows.
type jsonWriter struct{ *rand.Rand }

func (w jsonWriter) oneOf(choices ...string) string { return choices[w.IntN(len(choices))] }
func (w jsonWriter) space() string                  { return w.oneOf("", "", "", " ", "\r\n", "\t ") }

func (w jsonWriter) several(most int, between string, part func() string) string {
	parts := make([]string, w.IntN(most+1))
	for i := range parts {
		parts[i] = part()
	}
	return strings.Join(parts, between)
}

func (w jsonWriter) string(most int) string {
	return `"` + w.several(most, "", func() string {
		return w.oneOf("a", "b", `\u0061`, "seven..", "é", `\u00E9`, "😀", `\ud83d\ude00`, `\ud83d`, `\ude00`, `\"`, `\\`, `\/`, `\b\f\n\r\t`, `\u0000`, "\x7f", "\u202e")
	}) + `"`
}

// number favours the lengths at which the parser stops doing its own arithmetic.
func (w jsonWriter) number() string {
	whole := w.oneOf("", "-") + fmt.Sprint(w.Int64()>>w.IntN(64))
	if w.IntN(3) == 0 {
		return whole
	}
	digit := func() string { return fmt.Sprint(w.IntN(10)) }
	return whole + "." + digit() + w.several(8, "", digit) + w.oneOf("", "", "", "e5", "E-320", "e+280")
}

func (w jsonWriter) value(depth int) string {
	member := func() string { return w.value(depth - 1) }
	var text string
	switch kind := w.IntN(6); {
	case kind == 0 && depth > 0:
		text = "[" + w.space() + w.several(6, ",", member) + "]"
	case kind <= 2 && depth > 0: // short keys, so that some repeat
		text = "{" + w.several(14, ",", func() string { return w.space() + w.string(2) + w.space() + ":" + member() }) + w.space() + "}"
	case kind == 3:
		text = w.string(9)
	case kind == 4:
		text = w.oneOf("true", "false", "null", "-0", "-0.0", "1E2", "-9223372036854775808", "9223372036854775807")
	default:
		text = w.number()
	}
	return w.space() + text + w.space()
}

// damaged returns the text with a byte removed, added or replaced.
func (w jsonWriter) damaged(text string) string {
	at := w.IntN(len(text))
	return text[:at] + w.oneOf("", "", ",", ":", `"`, `\`, "0", "-", ".", "e", "]", "}", "\n", "\x00", "\xff") + text[at+w.IntN(2):]
}

// decoded is what encoding/json reads, with each number as an int64 or the bits of a
// float64. It is not ok if the text is wrong, or has a literal that pvm has no value for.
func decoded(text string) (tree any, ok bool) {
	exact := func(n json.Number) (any, error) {
		if !strings.ContainsAny(string(n), ".eE") {
			return n.Int64()
		}
		x, err := n.Float64()
		return math.Float64bits(x), err
	}
	if !json.Valid([]byte(text)) || !utf8.ValidString(text) {
		return nil, false
	}
	tokens := json.NewDecoder(strings.NewReader(text))
	tokens.UseNumber()
	ok = true
	var next func() any
	next = func() any {
		switch token, _ := tokens.Token(); token := token.(type) {
		case json.Number:
			n, err := exact(token)
			ok = ok && err == nil
			return n
		case json.Delim:
			members := map[any]any{"kind": token}
			for i := 0; tokens.More(); i++ {
				var key any = i
				if token == '{' {
					key = strconv.Quote(next().(string))
				}
				members[key] = next()
			}
			tokens.Token()
			return members
		default:
			return token
		}
	}
	tree = next()
	return tree, ok
}

func TestJSONIsReadAsEncodingJSONReadsIt(t *testing.T) {
	w := jsonWriter{rand.New(rand.NewPCG(14, 1))}
	var texts []string
	for range 1500 {
		text := w.value(3)
		texts = append(texts, text, w.damaged(text), w.damaged(text))
	}
	c := withArgument(texts[0])
	c.Options = append(c.Options, texts[1:]...)
	got := enginetest.Run(c, `let texts = args()
		for i = 1 to upb( texts ) do try write json.format( json.parse( texts( i ) ) ),"'n" catch e do write e( error.explain ),"'n"`)
	answers := strings.Split(got.Output, "\n")
	if got.Err != nil || len(answers) != len(texts)+1 {
		t.Fatalf("%d answers to %d texts, and %v", len(answers)-1, len(texts), got.Err)
	}
	for i, text := range texts {
		want, ok := decoded(text)
		if have, _ := decoded(answers[i]); ok && !cmp.Equal(want, have) || ok == strings.HasPrefix(answers[i], "cannot parse the JSON: line ") {
			t.Errorf("%q became %q", text, answers[i])
		}
	}
}

func TestJSONMistakesNameTheirCause(t *testing.T) {
	for text, want := range map[string]string{
		"{\"a\":1}\n{\"a\":2}\n":  "line 2, column 1: a second value starts here, so this looks like JSON Lines",
		"[1]\r\n\r\n[2]":          "line 3, column 1: a second value starts here, so this looks like JSON Lines",
		"1\n-2\n":                 "looks like JSON Lines",
		"\ufeff{}\n\ufeff{}\n":    "looks like JSON Lines",
		`{"a":1}{"a":2}`:          "column 8: a second value starts here, as in JSON Lines",
		"{\n\"a\":1\n}\n{\n}":     "line 4, column 1: a second value starts here, as in JSON Lines",
		"{},\n{}":                 "put [ and ] around them",
		"{}\nend":                 "invalid character 'e' after top-level value",
		`["é",]`:                  "column 6: JSON allows no comma before ']'",
		`{'a':1}`:                 "straight double quotes",
		"```json\n[1]\n```":       "Markdown fence",
		"[1] // one":              "no comments",
		`[None]`:                  "true, false and null",
		`[007]`:                   "no zero before",
		`"C:\data"`:               `a backslash itself is written \\`,
		`[9223372036854775808]`:   "column 2: the integer does not fit",
		`[9223372036854775808, 1`: "ends too soon",
	} {
		if got := enginetest.Run(withArgument(text), `let p = json.parse( args( 1 ) )`); got.Err == nil || !strings.Contains(got.Err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, got.Err, want)
		}
	}
}

// Each text fits the heap, and ends in a mistake that a parser which stops in time never meets.
func TestParsingJSONStopsAtTheHeapsLimit(t *testing.T) {
	for _, member := range []string{`1,`, `null,`, `"",`, `[],`, `{},`, `{"a":[true]},`} {
		for _, size := range []int{900_000, 1_500_000} { // either side of what is parsed outside the nursery
			if member == "null," && size < 1<<20 {
				continue // all share one value, and so fit
			}
			path := filepath.Join(t.TempDir(), "large.json")
			if err := os.WriteFile(path, []byte("["+strings.Repeat(member, size/len(member))+"?"), 0o600); err != nil {
				t.Fatal(err)
			}
			c := withArgument(path)
			c.Heap = 2 << 20
			enginetest.Expect(t, c, `let text = read.file( args( 1 ) )
				try write json.parse( text ) = nil catch e do write e( error.fault )
				write " ",json.format( json.parse( "[1]" ) )`, string(fault.Heap)+" [1]")
		}
	}
}
