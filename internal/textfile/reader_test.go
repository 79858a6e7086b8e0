package textfile

import (
	"bytes"
	"io"
	"strings"
	"testing"
)

// FuzzReader puts the end of a block at some place in the data.
func FuzzReader(f *testing.F) {
	for _, data := range []string{"a\r\nb\r\r\n", "caf\xe9", "café", "\x1a\x1a\x1ab\x1a\x1a", "\x3d\xd8\x00\xde\r\x00\n\x00", "\x3d\xd8a\x00"} {
		for before := range uint8(7) {
			f.Add([]byte(data), before, false)
			f.Add([]byte(data), before, true)
		}
	}
	f.Fuzz(func(t *testing.T, data []byte, before uint8, wide bool) {
		start := strings.Repeat("x", blockSize-int(before))
		if wide {
			start = strings.Repeat("x\x00", (blockSize-int(before))/2)
		}
		data = append([]byte(start), data...)
		want, wantErr := Decode(data)
		got, err := io.ReadAll(NewUniformReader(bytes.NewReader(data)))
		if (err == nil) != (wantErr == nil) || err == nil && string(got) != want {
			t.Errorf("got %q, %v; want %q, %v", bytes.TrimLeft(got, "x"), err, strings.TrimLeft(want, "x"), wantErr)
		}
	})
}

func TestMixedEncodings(t *testing.T) {
	far := strings.Repeat("x", blockSize-4)
	for data, want := range map[string]string{
		"Zoë Müller\nRen\xe9e":                        "Zoë Müller\nRenée",
		"\xef\xbb\xbf\xa35":                           "£5",
		"Zoë" + far + "\x80 é":                        "Zoë" + far + "€ é",
		"Ren\xe9e" + far + "Zoë":                      "Renée" + far + "Zoë",
		"\x93\xe9\xe9 \xe9\xe9" + far + "CAF\xc9\x94": "“éé éé" + far + "CAFÉ”",
		"é \x81 \xff":                                 "é \x81 \xff",
	} {
		if got, err := io.ReadAll(NewReader(strings.NewReader(data))); string(got) != want || err != nil {
			t.Errorf("got %q, %v; want %q", strings.Replace(string(got), far, "…", 1), err, strings.Replace(want, far, "…", 1))
		}
	}
}
