package units

import (
	"testing"

	"github.com/dustin/go-humanize"
)

func TestWritingAgreesWithHumanize(t *testing.T) {
	for n := uint64(0); n < 1<<62; n = n*3 + 1 {
		got := [...]string{Bytes(n), IBytes(n), Comma(int64(n)), Comma(-int64(n))}
		if want := [...]string{humanize.Bytes(n), humanize.IBytes(n), humanize.Comma(int64(n)), humanize.Comma(-int64(n))}; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func FuzzParseBytes(f *testing.F) {
	for _, seed := range []string{"4096", "64MB", "1.5 GiB", "1,000k", "2mi", "7b", "", "MB", "-1", "3xb", "4mbb", "99EB"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseBytes(text)
		if want, refused := humanize.ParseBytes(text); refused == nil && err == nil && float64(got) != float64(want) {
			t.Errorf("%q is %d, want %d", text, got, want)
		}
	})
}

func TestParseBytes(t *testing.T) {
	for text, want := range map[string]uint64{"64MB": 64e6, "1.5 GiB": 3 << 29, "7": 7, "MB": 0, "-1": 0, "3xb": 0, "4mbb": 0, "99EB": 0} {
		if got, err := ParseBytes(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q is %d, error %v", text, got, err)
		}
	}
}
