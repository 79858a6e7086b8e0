package textfile_test

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/pvm/pvm/internal/textfile"
)

func TestEveryFormGivesTheCleanText(t *testing.T) {
	encodings := map[string]encoding.Encoding{
		"UTF-8":            unicode.UTF8,
		"UTF-8 with BOM":   unicode.UTF8BOM,
		"UTF-16LE":         unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE":         unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-16LE and BOM": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE and BOM": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"Windows-1252":     charmap.Windows1252,
	}
	for _, clean := range []string{"write 1\n", "let größe = \"5 €\"\n\nwrite größe\n", "„Gruß“\n", "write \"日本語 😀\"\n"} {
		for name, enc := range encodings {
			for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
				for _, last := range []string{"", "\x1a"} {
					data, err := enc.NewEncoder().Bytes([]byte(strings.ReplaceAll(clean, "\n", lineEnd) + last))
					if err != nil {
						continue // the code page lacks these characters
					}
					if got, err := textfile.Decode(data); got != clean || err != nil {
						t.Errorf("%s %q: got %q, %v; want %q", name, data, got, err, clean)
					}
				}
			}
		}
	}
}

func TestTextThatIsKept(t *testing.T) {
	for _, text := range []string{"", "é and \xe9", "a\xffb", "a\x81b", "\x1b[1m bold", "a\x1ab"} {
		if got, err := textfile.Decode([]byte(text)); got != text || err != nil {
			t.Errorf("%q: got %q, %v", text, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	for data, want := range map[string]string{
		"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x01\x00": "binary",
		"name\r\xcc\xee\xf1\xea\xe2\xe0":                      "line 2 is in neither",
		"\x01\x02\x03\x04\x05":                                "binary",
		strings.Repeat("text ", 1000) + "\x00":                "binary",
		"\xff\xfea\x00\n\x00b":                                "line 2 has half a character",
		"\xff\xfe\x00\xd8a\x00":                               "line 1 has half a character",
		"\xff\xfe\x00\x00a\x00\x00\x00":                       "UTF-32",
	} {
		if _, err := textfile.Decode([]byte(data)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want an error with %q", data, err, want)
		}
	}
}
