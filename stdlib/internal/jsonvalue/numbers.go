package jsonvalue

import (
	"math"
	"strconv"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// Any number of so many digits fits an int, and of so many a real, exactly.
const intDigits, realDigits = 18, 15

func (p *parser) boxedNumber() object.Word {
	value, isReal := p.number(false)
	if isReal {
		return p.box(p.Real, value)
	}
	return p.box(p.Int, value)
}

// number reads a number, which is a real if it is spelt as one or that is wanted. It
// works out the short ones itself.
func (p *parser) number(wantReal bool) (value object.Word, isReal bool) {
	start, sign := p.at, int64(1)
	if p.text[p.at] == '-' {
		p.at, sign = p.at+1, -1
	}
	n, whole := p.digits(0, "in numeric literal")
	if whole > 1 && p.text[p.at-whole] == '0' {
		fault.Throw(p.faultAt(fault.Input, p.at-whole+1, "JSON allows no zero before a number's digits: remove it, or quote the number to keep it"))
	}
	decimals := 0
	if p.byteAt(p.at) == '.' {
		p.at++
		n, decimals = p.digits(n, "after decimal point in numeric literal")
	}
	switch isReal = wantReal || decimals > 0; {
	case p.exponent() || isReal && whole+decimals > realDigits:
		return p.longReal(start), true
	case isReal:
		// Both are exact, so their quotient is rounded once, and rightly.
		return object.FromReal(float64(n) / math.Pow10(decimals) * float64(sign)), true
	case whole > intDigits:
		return p.longInt(start), false
	}
	return object.Word(sign * n), false
}

// digits passes one digit or more. It returns n with them appended, which may
// have overflowed, and how many there were.
func (p *parser) digits(n int64, where string) (int64, int) {
	text, i := p.text, p.at
	for ; i < len(text) && text[i]-'0' <= 9; i++ {
		n = 10*n + int64(text[i]-'0')
	}
	count := i - p.at
	if count == 0 {
		p.refuse(i, where)
	}
	p.at = i
	return n, count
}

// exponent passes an exponent, and reports whether there was one.
func (p *parser) exponent() bool {
	if b := p.byteAt(p.at); b != 'e' && b != 'E' {
		return false
	}
	if p.at++; p.byteAt(p.at) == '+' || p.byteAt(p.at) == '-' {
		p.at++
	}
	p.digits(0, "in exponent of numeric literal")
	return true
}

func (p *parser) longReal(start int) object.Word {
	x, err := strconv.ParseFloat(p.text[start:p.at], 64)
	if err != nil {
		p.noteUnfit(fault.Overflow, start, "the number is too large for a real")
	}
	return object.FromReal(x)
}

func (p *parser) longInt(start int) object.Word {
	n, err := strconv.ParseInt(p.text[start:p.at], 10, 64)
	if err != nil {
		p.noteUnfit(fault.Overflow, start, "the integer does not fit in 64 bits: quote it to keep its digits, or add .0 to round it")
	}
	return object.Word(n)
}
