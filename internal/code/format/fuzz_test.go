package format

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/printable"
)

func columnsOf(text string) (n int) {
	for _, r := range text {
		n += printable.Width(r)
	}
	return n
}

// A format must fill its width, and must leave a value that can be read back.
func FuzzSpec(f *testing.F) {
	for _, spec := range []string{"", ">+10,.2f", "08,", "x", ".3", "·^7", " =012,e", "*<9.4", "99999", "5%"} {
		f.Add(spec, int64(-1234567), 1234.5678, "日本 é")
	}
	f.Fuzz(func(t *testing.T, spec string, n int64, x float64, text string) {
		for kind, value := range map[types.Type]string{types.Int: strconv.FormatInt(n, 10), types.Real: strconv.FormatFloat(x, 'g', -1, 64), types.String: text} {
			s, err := Parse(spec, kind)
			if err != nil {
				continue
			}
			got, _ := apply(spec, kind, value)
			bare := s
			bare.width, bare.grouped = 0, false
			var plain string
			switch kind {
			case types.Int:
				plain = string(bare.AppendInt(nil, n))
				back, _ := strconv.ParseInt(strings.TrimSpace(plain), map[byte]int{'x': 16}[s.letter], 64)
				if back != n && s.letter != 'f' && s.letter != 'e' {
					t.Errorf("%q spells %d as %q", spec, n, plain)
				}
			case types.Real:
				plain = string(bare.AppendReal(nil, x, shortest))
				if want := rounded(s, x); !isSpelling(plain, want) {
					t.Errorf("%q spells %v as %q, not as %v", spec, x, plain, want)
				}
			default:
				plain = string(bare.AppendText(nil, text))
				if !strings.HasPrefix(text, plain) || s.hasPrecision && columnsOf(plain) > s.precision || !s.hasPrecision && plain != text {
					t.Errorf("%q cuts %q to %q", spec, text, plain)
				}
			}
			padding := strings.NewReplacer(",", "", " ", "", string(s.fill), "")
			if padding.Replace(got) != padding.Replace(plain) || columnsOf(got) < s.width || !s.grouped && columnsOf(got) != max(s.width, columnsOf(plain)) {
				t.Errorf("%q lays out %q as %q", spec, plain, got)
			}
		}
	})
}

// rounded is x with the digits that a format keeps.
func rounded(s Spec, x float64) float64 {
	letter, precision := s.letter, s.precision
	switch {
	case letter == 0 && !s.hasPrecision:
		return x
	case letter == 0:
		letter, precision = 'g', max(precision, 1)
	case !s.hasPrecision:
		precision = 6
	}
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, letter, precision, 64), 64)
	return x
}

func isSpelling(text string, x float64) bool {
	back, _ := strconv.ParseFloat(strings.TrimLeft(text, " +"), 64)
	return math.Float64bits(back) == math.Float64bits(x) || math.IsNaN(back) && math.IsNaN(x)
}
