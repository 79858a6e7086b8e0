package stream

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/textfile"
)

var (
	little = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	marked = []encoding.Encoding{unicode.UTF8, unicode.UTF8BOM, little, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), charmap.Windows1252}
	all    = append([]encoding.Encoding{unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}, marked...)
)

func encoded(enc encoding.Encoding, text string) string {
	data, _ := encoding.ReplaceUnsupported(enc.NewEncoder()).String(text)
	return data
}

func holding(t *testing.T, data string) *Stream {
	path := filepath.Join(t.TempDir(), "f")
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	return OnFile(file, true, true)
}

func allChars(s *Stream) string {
	var text []byte
	for !s.AtEnd() {
		text = append(text, s.Char(true)...)
	}
	return string(text)
}

func TestReadersAgreeWithTheWholeFile(outer *testing.T) {
	pieces := rapid.SampledFrom([]string{"ab", "é", "ß“", "😀", "\r", "\n", "\r\n", "\x1a", "x\xe9", "\xff", strings.Repeat("filler ", 6000)})
	rapid.Check(outer, func(t *rapid.T) {
		data := "start" + strings.Join(rapid.SliceOfN(pieces, 0, 12).Draw(t, "pieces"), "")
		if i := rapid.IntRange(-2, len(all)-1).Draw(t, "encoding"); i >= 0 {
			data = encoded(all[i], data)
		}
		want, err := io.ReadAll(textfile.NewReader(strings.NewReader(data)))
		if err != nil {
			return
		}
		s := holding(outer, data)
		defer s.Close()
		if got := allChars(s); got != string(want) {
			t.Fatalf("the characters are %.80q, not %.80q", got, want)
		}
		s.MoveTo(0, io.SeekStart)
		for i := range len(data) {
			if s.AtEnd() || s.Bytes(1)[0] != data[i] {
				t.Fatalf("byte %d is wrong", i)
			}
		}
		s = holding(outer, data)
		defer s.Close()
		for line := range bytes.Lines(want) {
			if got := s.Line(); !bytes.Equal(got, bytes.TrimSuffix(line, lineEnd)) {
				t.Fatalf("a line is %.80q, not %.80q", got, line)
			}
		}
		if !s.AtEnd() {
			t.Fatal("there is more")
		}
	})
}

// The last byte is all that tells this text from UTF-8, in which it would start a character.
func TestTheEndOfAFileIsEvidence(t *testing.T) {
	const text = "Fuß“é"
	if got := allChars(holding(t, encoded(charmap.Windows1252, text))); got != text {
		t.Errorf("%q is read as %q", text, got)
	}
}

func TestLiteralsInEveryForm(t *testing.T) {
	for _, enc := range marked {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			data := encoded(enc, strings.ReplaceAll("-12 1.5e+2\nfalse \"né'n\n\"€\n\x1a", "\n", end))
			for _, s := range []*Stream{holding(t, data), New("a pipe", iotest.OneByteReader(strings.NewReader(data)), nil)} {
				if s.Int() != -12 || s.Real() != 150 || s.Bool() || string(s.Quoted()) != "né\n\n" || string(s.Line()) != "€" || !s.AtEnd() {
					t.Errorf("%q is misread", data)
				}
			}
		}
	}
}

// A typist gives one answer for each read, and has no more.
type typist struct {
	t       *testing.T
	answers []string
}

func (p *typist) Read(b []byte) (int, error) {
	if len(p.answers) == 0 {
		p.t.Fatal("the reader waits for more than it needs")
	}
	answer := p.answers[0]
	if p.answers = p.answers[1:]; answer == "" {
		return 0, io.EOF
	}
	return copy(b, answer), nil
}

func TestAnswersAreNotHeldBack(t *testing.T) {
	p := &typist{t: t}
	for _, talk := range [][][2]string{
		{{"\n", ""}, {"y\r", "y"}, {"\nn\r", "n"}, {"caf\xe9\n", "café"}, {"Zoë\n", "Zoë"}, {"", ""}},
		{{"\xff\xfey\x00\r\x00", "y"}, {"\n\x00n\x00\n\x00", "n"}},
		{{"y\x00\n\x00", "y"}},
		{{"", ""}, {"é\n", "é"}},
	} {
		s := New("a terminal", p, nil)
		for _, turn := range talk {
			if p.answers = turn[:1]; string(s.Line()) != turn[1] {
				t.Errorf("%q is not read as %q", turn[0], turn[1])
			}
		}
	}
	if p.answers = []string{"y"}; string(New("a terminal", p, nil).Char(true)) != "y" {
		t.Error("a key is misread")
	}
}

func TestTextAndBytesTakeTurns(t *testing.T) {
	for _, body := range []string{strings.Repeat("\x00A", 200), "\n\xcc\xee\xf1\xea\x00\x1a", "\x1a\x1a\x00"} {
		s := holding(t, "P5\r\n# é\r\n"+body)
		if string(s.Line()) != "P5" || string(s.Line()) != "# é" || s.AtEnd() || string(s.Bytes(len(body))) != body {
			t.Errorf("%q after a heading is misread", body)
		}
	}
	s := holding(t, encoded(little, "one\r\ntwo\r\n"))
	if s.MoveTo(12, io.SeekStart); string(s.Line()) != "two" {
		t.Error("a seek loses the encoding")
	}
	s = holding(t, "\xe9\r\nabc")
	s.Line()
	s.WriteString("X")
	if s.MoveTo(0, io.SeekStart); allChars(s) != "é\nXbc" {
		t.Error("a write misses its place")
	}
}

func TestRefusals(t *testing.T) {
	for data, want := range map[string]string{
		"name\r\xcc\xee\xf1\xea\xe2\xe0": "byte 5 is in neither",
		"\xff\xfea\x00b":                 "byte 4 starts half a character",
		"\xff\xfe\x00\x00a\x00\x00\x00":  "UTF-32",
	} {
		if err := fault.Try(func() { allChars(holding(t, data)) }); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", data, err, want)
		}
	}
}

func TestARestingFileGoesOnInItsEncoding(t *testing.T) {
	lines := []string{"first", "", "naïve €", strings.Repeat("long é ", bufferSize/3), "last"}
	for _, enc := range all {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			s := holding(t, encoded(enc, strings.Join(lines, end)+end+"é12"+end))
			nap := func() {
				if !s.Rest() {
					t.Fatal("the file cannot rest")
				}
				s.Wake()
			}
			for _, want := range lines {
				if nap(); string(s.Line()) != want {
					t.Fatalf("%v with %q: %.20q is misread", enc, end, want)
				}
			}
			s.Char(false)
			if nap(); string(s.Char(true)) != "é" {
				t.Errorf("%v with %q: a character that was peeked at is lost", enc, end)
			}
			if nap(); s.Int() != 12 || len(s.Line()) != 0 || !s.AtEnd() {
				t.Errorf("%v with %q: the end is misread", enc, end)
			}
			s.Close()
		}
	}
}
