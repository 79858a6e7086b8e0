package format

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/printable"
)

// AppendInt appends n. With f or e it is first made a real.
func (s Spec) AppendInt(b []byte, n int64) []byte {
	if s.letter == 'f' || s.letter == 'e' {
		return s.AppendReal(b, float64(n), nil)
	}
	base, size := 10, uint64(n)
	if s.letter == 'x' {
		base = 16
	}
	if n < 0 {
		size = -size
	}
	signed := s.appendSign(b, n < 0)
	return s.layOut(strconv.AppendUint(signed, size, base), len(b), len(signed))
}

// AppendReal appends x. Shortest spells it if there is neither precision nor letter.
func (s Spec) AppendReal(b []byte, x float64, shortest func([]byte, float64) []byte) []byte {
	const usualPrecision = 6
	start := len(b)
	b = s.appendSign(b, math.Signbit(x) && !math.IsNaN(x))
	digits := len(b)
	switch x = math.Abs(x); {
	case math.IsNaN(x):
		b, s.grouped = append(b, "nan"...), false
	case math.IsInf(x, 0):
		b, s.grouped = append(b, "inf"...), false
	case s.letter != 0 && s.hasPrecision:
		b = strconv.AppendFloat(b, x, s.letter, s.precision, 64)
	case s.letter != 0:
		b = strconv.AppendFloat(b, x, s.letter, usualPrecision, 64)
	case s.hasPrecision:
		b = appendSignificant(b, x, max(s.precision, 1))
	default:
		b = shortest(b, x)
	}
	return s.layOut(b, start, digits)
}

// AppendText appends text, cut to the precision if there is one.
func (s Spec) AppendText(b []byte, text string) []byte {
	if s.width == 0 && !s.hasPrecision {
		return append(b, text...)
	}
	columns := 0
	for i, r := range text {
		width := printable.Width(r)
		if s.hasPrecision && columns+width > s.precision {
			text = text[:i]
			break
		}
		columns += width
	}
	s.align = cmp.Or(s.align, '<')
	return s.pad(append(b, text...), len(b), s.width-columns)
}

func (s Spec) appendSign(b []byte, negative bool) []byte {
	if negative {
		return append(b, '-')
	} else if s.sign == '+' || s.sign == ' ' {
		return append(b, s.sign)
	}
	return b
}

// appendSignificant rounds x to so many digits, and drops the zeros that end them.
// It uses an exponent unless one of those digits would follow the point.
func appendSignificant(b []byte, x float64, digits int) []byte {
	start := len(b)
	b = strconv.AppendFloat(b, x, 'e', digits-1, 64)
	e := bytes.LastIndexByte(b, 'e')
	exponent, _ := strconv.Atoi(string(b[e+1:]))
	if exponent < -4 || exponent >= digits-1 {
		kept := b[start:e]
		if digits > 1 {
			kept = bytes.TrimSuffix(bytes.TrimRight(kept, "0"), []byte("."))
		}
		return slices.Delete(b, start+len(kept), e)
	}
	b = bytes.TrimRight(strconv.AppendFloat(b[:start], x, 'f', digits-1-exponent, 64), "0")
	if b[len(b)-1] == '.' {
		b = append(b, '0')
	}
	return b
}

// layOut groups and pads the number that ends b, given where its sign and its
// digits start.
func (s Spec) layOut(b []byte, start, digits int) []byte {
	if s.grouped {
		b = s.group(b, start, digits)
	}
	missing := s.width - (len(b) - start)
	if s.align == '=' {
		start = digits
	}
	return s.pad(b, start, missing)
}

// group puts commas between thousands. Zeros that pad a number are grouped with it.
func (s Spec) group(b []byte, start, digits int) []byte {
	end := len(b) - len(bytes.TrimLeft(b[digits:], "0123456789"))
	if s.fill == '0' && s.align == '=' {
		columns := s.width - (digits - start) - (len(b) - end)
		zeros := max(columns-(columns-1)/4-(end-digits), 0)
		b, end = insert(b, digits, '0', zeros), end+zeros
	}
	for end -= 3; end > digits; end -= 3 {
		b = slices.Insert(b, end, ',')
	}
	return b
}

// pad puts the missing columns around what follows start.
func (s Spec) pad(b []byte, start, missing int) []byte {
	if missing <= 0 {
		return b
	}
	fill, before := cmp.Or(s.fill, ' '), missing
	switch s.align {
	case '<':
		before = 0
	case '^':
		before = missing / 2
	}
	b = insert(b, start, fill, before)
	return insert(b, len(b), fill, missing-before)
}

// insert puts n copies of r at an offset.
func insert(b []byte, at int, r rune, n int) []byte {
	size := n * utf8.RuneLen(r)
	b = slices.Grow(b, size)[:len(b)+size]
	copy(b[at+size:], b[at:])
	for range n {
		at += utf8.EncodeRune(b[at:], r)
	}
	return b
}
