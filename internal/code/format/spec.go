// Package format lays out a value as the part after the colon in $"{total:>10,.2f}"
// asks. The notation and its meaning are Python's:
//
//	[[fill]align][sign][0][width][,][.precision][letter]
//
// The one difference is that a width, and the precision of a text, count columns
// on a terminal and not characters.
package format

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/printable"
)

// The limits keep a slip of the finger from filling the heap.
const (
	MaxWidth     = 10_000
	MaxPrecision = 10_000
)

// A Spec is a parsed format. The zero Spec leaves a value as it is.
type Spec struct {
	fill         rune // 0 for a space
	align        byte // one of < > ^ =, or 0 for the type's own
	sign         byte // one of + - and space, or 0
	letter       byte // one of d x f e, or 0
	grouped      bool
	hasPrecision bool
	width        int
	precision    int
}

// Parse reads a format for values of type t. Any type but int and real is laid out
// as text. It allocates only for an error.
func Parse(text string, t types.Type) (Spec, error) {
	var s Spec
	err := s.read(text, t == types.Int || t == types.Real)
	if err == nil {
		err = s.suit(t)
	}
	if err != nil {
		return Spec{}, fmt.Errorf("in the format %.40q, %w", strings.Clone(text), err)
	}
	return s, nil
}

func (s *Spec) read(text string, isNumber bool) error {
	text = s.readAlignment(text)
	s.sign, text = cutOneOf(text, "+- ")
	if s.fill == 0 && strings.HasPrefix(text, "0") {
		s.fill = '0'
		if s.align == 0 && isNumber {
			s.align = '='
		}
	}
	s.width, text = cutNumber(text)
	text, s.grouped = strings.CutPrefix(text, ",")
	if text, s.hasPrecision = strings.CutPrefix(text, "."); s.hasPrecision {
		before := len(text)
		if s.precision, text = cutNumber(text); len(text) == before {
			return errors.New("the point needs a precision after it, as in .2f")
		}
	}
	if s.letter, text = cutOneOf(text, "dxfe"); text != "" {
		return unexpected(text)
	}
	return s.checkLimits()
}

func (s *Spec) readAlignment(text string) (rest string) {
	const alignments = "<>^="
	fill, size := utf8.DecodeRuneInString(text)
	if s.align, rest = cutOneOf(text[size:], alignments); s.align != 0 {
		if s.fill = fill; fill == 0 {
			s.fill = utf8.RuneError // not to be taken for no fill
		}
		return rest
	}
	s.align, rest = cutOneOf(text, alignments)
	return rest
}

func cutOneOf(text, choices string) (found byte, rest string) {
	if text != "" && strings.IndexByte(choices, text[0]) >= 0 {
		return text[0], text[1:]
	}
	return 0, text
}

// cutNumber stops counting just beyond the limits, so that it cannot overflow.
func cutNumber(text string) (n int, rest string) {
	for ; text != "" && '0' <= text[0] && text[0] <= '9'; text = text[1:] {
		n = min(10*n+int(text[0]-'0'), max(MaxWidth, MaxPrecision)+1)
	}
	return n, text
}

func unexpected(rest string) error {
	switch r, _ := utf8.DecodeRuneInString(rest); r {
	case '%':
		return errors.New("there is no %: multiply by 100, and put the sign after the brace, as in {100 * x:.1f}%")
	case 's':
		return errors.New("there is no s: text needs no letter")
	default:
		return fmt.Errorf("%q is out of place: the parts are fill and alignment, sign, 0, width, comma, precision, "+
			"and one of d, x, f and e, in that order, as in >+10,.2f", string(r))
	}
}

func (s *Spec) checkLimits() error {
	switch {
	case s.width > MaxWidth:
		return fmt.Errorf("the width may be at most %d", MaxWidth)
	case s.precision > MaxPrecision:
		return fmt.Errorf("the precision may be at most %d", MaxPrecision)
	case s.fill != 0 && (printable.Width(s.fill) != 1 || printable.Rune(s.fill) == utf8.RuneError):
		return errors.New("the fill must be a character that takes one column")
	}
	return nil
}

// suit reports an error unless the format makes sense for the type.
func (s *Spec) suit(t types.Type) error {
	isWhole := s.letter == 'd' || s.letter == 'x'
	switch {
	case t != types.Int && t != types.Real:
		return s.suitText(t)
	case t == types.Real && isWhole:
		return fmt.Errorf("%c is for an int, and this is a real: use .0f, or truncate it", s.letter)
	case t == types.Int && s.hasPrecision && (isWhole || s.letter == 0):
		return fmt.Errorf("an int takes a precision only with f or e, as in .%df", s.precision)
	case s.letter == 'x' && s.grouped:
		return errors.New("the comma is for decimal numbers: leave it out with x")
	}
	return nil
}

func (s *Spec) suitText(t types.Type) error {
	var part string
	switch {
	case s.letter != 0:
		part = string(rune(s.letter))
	case s.sign != 0:
		part = "a sign"
	case s.grouped:
		part = "the comma"
	case s.align == '=':
		part = "="
	default:
		return nil
	}
	if t == types.String {
		return fmt.Errorf("%s is for a number, and this is a string: leave it out, or convert with parse.number", part)
	}
	return fmt.Errorf("%s is for a number, and this is of type %.60s: leave it out", part, t)
}
