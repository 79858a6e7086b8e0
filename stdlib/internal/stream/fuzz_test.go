package stream

import (
	"bytes"
	"io"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
	"testing/iotest"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/textfile"
)

// regular returns a stream on what seems to be a file on a disk.
func regular(data string) *Stream {
	file, _ := fstest.MapFS{"f": {Data: []byte(data)}}.Open("f")
	return New("f", file, nil)
}

// To search the rest of the run from each of them would take minutes.
func TestALongRunOfCtrlZ(t *testing.T) {
	line := "a" + strings.Repeat("\x1a", 300_000) + "b"
	if got := regular(line + "\x1a\x1a").Line(); string(got) != line {
		t.Errorf("the line has %d bytes", len(got))
	}
}

// Characters and lines must be those that read.file gives, unless the stream takes the file for binary.
func FuzzText(f *testing.F) {
	for _, enc := range all {
		f.Add(encoded(enc, "one é\r\ntwo\r\x1a3\n\x1a"))
	}
	f.Fuzz(func(t *testing.T, data string) {
		want, wantErr := io.ReadAll(textfile.NewReader(strings.NewReader(data)))
		var chars string
		var lines []byte
		err := fault.Try(func() {
			chars = allChars(regular(data))
			for s := regular(data); !s.AtEnd(); {
				lines = append(append(lines, s.Line()...), '\n')
			}
		})
		if wantErr == nil && !strings.Contains(chars, "\x00") && (err != nil || chars != string(want) || !bytes.Equal(bytes.TrimSuffix(lines, lineEnd), bytes.TrimSuffix(want, lineEnd))) {
			t.Errorf("the characters are %q and the lines %q, not %q: %v", chars, lines, want, err)
		}
	})
}

// A literal must be the longest that the text starts with, in a file or from a pipe.
func FuzzLiterals(f *testing.F) {
	for _, text := range []string{" -12x", "1.5e+2,", "7.e", "\n+3e-", "9223372036854775808", "1e999", "true", "é'n\"'"} {
		f.Add(text)
	}
	ints, reals := regexp.MustCompile(`^[ \t\n]*([-+]?\d+)`), regexp.MustCompile(`^[ \t\n]*([-+]?\d+(\.\d*)?([eE][-+]?\d+)?)`)
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) || strings.ContainsAny(text, "\x00\x1a\r") {
			return // FuzzText has those
		}
		piped := func(data string) *Stream { return New("a pipe", iotest.OneByteReader(strings.NewReader(data)), nil) }
		for _, open := range []func(string) *Stream{regular, piped} {
			check := func(data string, size int, read func(*Stream) any, want any, wantErr error) {
				var got any
				var rest string
				s := open(data)
				err := fault.Try(func() { got, rest = read(s), allChars(s) })
				if (err == nil) != (wantErr == nil) || err == nil && (got != want || rest != data[size:]) {
					t.Errorf("%q is read as %v and then %q: %v", data, got, rest, err)
				}
			}
			if match := ints.FindStringSubmatch(text); match != nil {
				want, err := strconv.ParseInt(match[1], 10, 64)
				check(text, len(match[0]), func(s *Stream) any { return s.Int() }, want, err)
			}
			if match := reals.FindStringSubmatch(text); match != nil {
				want, err := strconv.ParseFloat(match[1], 64)
				check(text, len(match[0]), func(s *Stream) any { return s.Real() }, want, err)
			}
			quoted := `"` + strings.NewReplacer(escapes()...).Replace(text) + `"`
			check(quoted+text, len(quoted), func(s *Stream) any { return string(s.Quoted()) }, text, nil)
		}
	})
}

// escapes returns each character that has an escape, and then that.
func escapes() (pairs []string) {
	for i := 0; i < len(show.Escapes); i += 2 {
		pairs = append(pairs, show.Escapes[i:i+1], "'"+show.Escapes[i+1:i+2])
	}
	return pairs
}
