// Package amount reads numbers as people write them: -1,234.50, 1.234,50, (12.00), £3.50.
//
// A text is read once with each decimal mark. If only one reading is sound, the text
// proves that mark. If both are and they differ, as in 1,234, it is ambiguous.
package amount

import (
	"errors"
	"strconv"
	"strings"
)

// A Mark is what parts a number's whole from its fraction.
type Mark byte

// The marks. With Unknown, a text is read by the mark that it proves.
const (
	Unknown Mark = 0
	Point   Mark = '.'
	Comma   Mark = ','
)

// Other returns the point for the comma, and the comma for the point.
func (m Mark) Other() Mark { return Point + Comma - m }

func (m Mark) String() string {
	if m == Comma {
		return "comma"
	}
	return "point"
}

// Each error is worded to follow the text that it is about.
var (
	ErrSyntax    = errors.New("is not a number")
	ErrAmbiguous = errors.New("could be read in two ways")
	ErrOtherMark = errors.New("is written with the other decimal mark")
	ErrNotWhole  = errors.New("is not written as a whole number")
	ErrRange     = errors.New("is too large")
)

// Real reads an amount, to the nearest real.
func Real(text string, mark Mark) (float64, error) {
	n, err := read(text, mark)
	if err != nil {
		return 0, err
	}
	var room [48]byte
	plain := append(append(n.appendWhole(room[:0]), '.'), n.fraction...)
	x, err := strconv.ParseFloat(string(append(plain, n.exponent...)), 64)
	if err != nil {
		return 0, ErrRange
	} else if x == 0 {
		return 0, nil // (0.00) is no debt
	}
	return x, nil
}

// Int reads a whole amount exactly. It refuses an exponent, since a spreadsheet
// writes one when it has dropped digits.
func Int(text string, mark Mark) (int64, error) {
	n, err := read(text, mark)
	if err != nil {
		return 0, err
	} else if n.exponent != "" || strings.Trim(n.fraction, "0") != "" {
		return 0, ErrNotWhole
	}
	var room [48]byte
	i, err := strconv.ParseInt(string(n.appendWhole(room[:0])), 10, 64)
	if err != nil {
		return 0, ErrRange
	}
	return i, nil
}

// Proves returns the only mark with which a text is a number, or else Unknown.
func Proves(text string) Mark {
	if !strings.ContainsAny(text, ".,") {
		return Unknown
	}
	n, _ := read(text, Unknown)
	return n.proof
}

func read(text string, mark Mark) (number, error) {
	body, negative, ok := unwrap(text)
	if !ok {
		return number{}, ErrSyntax
	}
	n, err := readBody(body, mark)
	n.negative = negative
	return n, err
}

func readBody(body string, mark Mark) (number, error) {
	if mark != Unknown {
		if n, ok := divide(body, mark); ok {
			return n, nil
		} else if _, ok := divide(body, mark.Other()); ok {
			return number{}, ErrOtherMark
		}
		return number{}, ErrSyntax
	}
	withPoint, pointSuits := divide(body, Point)
	if pointSuits && !strings.ContainsAny(body, ".,") {
		return withPoint, nil
	}
	withComma, commaSuits := divide(body, Comma)
	withPoint.proof, withComma.proof = Point, Comma
	switch {
	case pointSuits && commaSuits:
		return number{}, ErrAmbiguous
	case pointSuits:
		return withPoint, nil
	case commaSuits:
		return withComma, nil
	}
	return number{}, ErrSyntax
}
