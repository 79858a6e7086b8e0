package amount

import (
	"strings"
	"unicode/utf8"
)

// A number is the parts of an amount, as one decimal mark divides it.
type number struct {
	negative                  bool
	whole, fraction, exponent string // the whole still has its separators
	proof                     Mark
}

// neutralSeparators part thousands whatever the decimal mark is.
const neutralSeparators = " \u00a0\u2009\u202f'’"

// divide reports whether digits and separators make a number with the mark.
func divide(body string, mark Mark) (n number, ok bool) {
	if e := strings.IndexAny(body, "eE"); e >= 0 {
		body, n.exponent = body[:e], body[e:]
		if !isExponent(n.exponent[1:]) {
			return n, false
		}
	}
	n.whole, n.fraction, _ = strings.Cut(body, string(rune(mark)))
	if n.whole == "" && n.fraction == "" || !isDigits(n.fraction) {
		return n, false
	}
	return n, isDigits(n.whole) || n.exponent == "" && isGrouped(n.whole, mark)
}

func isExponent(text string) bool {
	if text != "" && (text[0] == '+' || text[0] == '-') {
		text = text[1:]
	}
	return text != "" && isDigits(text)
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func countDigits(text string) (n int) {
	for n < len(text) && isDigit(text[n]) {
		n++
	}
	return n
}

func isDigits(text string) bool { return countDigits(text) == len(text) }

// isGrouped reports whether one separator parts the digits into threes, or as in
// India into twos before a last three.
func isGrouped(whole string, mark Mark) bool {
	first := countDigits(whole)
	separator, size := utf8.DecodeRuneInString(whole[first:])
	if first == 0 || whole[0] == '0' || separator != rune(mark.Other()) && !strings.ContainsRune(neutralSeparators, separator) {
		return false
	}
	inThrees, inTwos, last := first <= 3, first <= 2 && separator == ',', 0
	for group := range strings.SplitSeq(whole[first+size:], whole[first:first+size]) {
		if !isDigits(group) || len(group) < 2 {
			return false
		}
		inThrees, inTwos, last = inThrees && len(group) == 3, inTwos && (last == 0 || last == 2), len(group)
	}
	return inThrees || inTwos && last == 3
}

// appendWhole appends the sign and the digits of the whole, of which there is at least one.
func (n number) appendWhole(b []byte) []byte {
	if n.negative {
		b = append(b, '-')
	}
	b = append(b, '0')
	for i := range len(n.whole) {
		if isDigit(n.whole[i]) {
			b = append(b, n.whole[i])
		}
	}
	return b
}
