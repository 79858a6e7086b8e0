package show

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/printable"
)

// Escapes pairs each character that has an escape with the letter that follows
// the apostrophe.
const Escapes = "\nn\tt\ro\bb\fp\"\"''"

// Quote returns text as a string literal, cut short if it is long. A character
// that is unsafe to print, and that has no escape, becomes U+FFFD.
func Quote(text string) string { return quote(text, Brief.Chars) }

func quote(text string, most int) string {
	quoted, chars := []byte{'"'}, 0
	for _, r := range text {
		if chars++; chars > most {
			return string(quoted) + `"...`
		}
		if i := strings.IndexRune(Escapes, r); i%2 == 0 {
			quoted = append(quoted, '\'', Escapes[i+1])
		} else {
			quoted = utf8.AppendRune(quoted, printable.Rune(r))
		}
	}
	return string(quoted) + `"`
}

// AppendReal appends the shortest form of x that reads back the same. It has a
// point or an exponent.
func AppendReal(b []byte, x float64) []byte {
	switch size := math.Abs(x); {
	case math.IsNaN(x):
		return append(b, "nan"...)
	case math.IsInf(x, 1):
		return append(b, "inf"...)
	case math.IsInf(x, -1):
		return append(b, "-inf"...)
	case size >= 1e21 || size < 1e-4 && size != 0:
		return strconv.AppendFloat(b, x, 'e', -1, 64)
	case x == math.Trunc(x):
		return append(strconv.AppendFloat(b, x, 'f', -1, 64), ".0"...)
	}
	return strconv.AppendFloat(b, x, 'f', -1, 64)
}
