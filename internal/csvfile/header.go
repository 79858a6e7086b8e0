package csvfile

import (
	"fmt"
	"strings"
	"unicode"
)

// header returns the index of the table's first row. It fails unless each row above
// that is clearly a title, since those are left out.
func (s sample) header() (int, error) {
	full := s.firstFull()
	if first := s.rows[full]; first.afterEmpty && first.hasValue() && s.firstDoubtful(full) == full {
		return full, nil
	}
	at := s.topOfTable(full)
	if at < full && !s.rows[at].isNames() && !s.rows[at+1].hasValue() && !s.rows[full].hasValue() {
		return 0, s.doubt(at, full)
	} else if i := s.firstDoubtful(at); i < at {
		return 0, s.doubt(i, at)
	}
	return at, nil
}

// firstDoubtful returns the first row that could belong to the table that starts at
// the given one.
func (s sample) firstDoubtful(at int) int {
	for i, r := range s.rows[:at] {
		if r.extent > 1 && !s.isHeading(i, at) || r.extent == 1 && !s.isTitle(i, at) {
			return i
		}
	}
	return at
}

func (s sample) doubt(title, table int) error {
	r, t := s.rows[title], s.rows[table]
	ifHeader := fmt.Sprintf("%s,%d", literal(s.separator), r.line)
	if len(r.cells) == 1 {
		ifHeader = literal(oneColumn)
	} else if len(r.cells) < t.extent {
		ifHeader += ",true"
	}
	return errorAt(r.line, "this could be a title or part of the table, since line %d fills %d cells and it fills %d: "+
		"use csv.read( path,%s ) to keep it, or csv.read( path,%s,%d ) to start at line %[6]d",
		t.line, t.extent, r.extent, ifHeader, literal(s.separator), t.line)
}

// topOfTable returns the header, given a full row. The rows above that belong to the
// table too if they have its width, and only leave their last cells empty.
func (s sample) topOfTable(full int) int {
	top := full
	for ; top > 0; top-- {
		above, r := s.rows[top-1], s.rows[top]
		if above.extent == 1 || r.afterEmpty && !r.hasValue() {
			break
		}
		// A header may lack the separator that ends each row, and so may a row.
		isShortRow := top > 1 && s.rows[top-2].extent == above.extent && len(s.rows[top-2].cells) >= s.width
		if len(above.cells) < s.width && !isShortRow && (r.extent > above.extent || s.signs(top-1) == 0 || !above.isNames()) {
			break
		}
	}
	at := top
	for i := top + 1; i <= full; i++ {
		if !s.rows[i].hasValue() && s.signs(i) > s.signs(at) {
			at = i
		}
	}
	return at
}

// isHeading reports whether a row of several cells, such as Account,1234, is clearly
// no part of the table that starts at another.
func (s sample) isHeading(i, at int) bool {
	r, first, signs := s.rows[i], s.rows[at], s.signs(at)
	isPadded := len(r.cells) >= s.width
	switch {
	case signs == 0:
		return first.afterEmpty && !r.isNames() && (r.hasLabel() || !r.isLike(first) && (r.extent == 2 || !isPadded))
	case r.isNames():
		// Names just above the header may be its upper half.
		isPair := r.extent == 2 && r.isFilled(0)
		isApart := first.afterEmpty && (isPair || r.extent < first.extent) || isPair && first.extent > 2
		return first.afterEmpty && !isPadded || isApart && signs > s.signs(i)+1
	}
	return first.afterEmpty || r.hasLabel() || signs > 2 || !isPadded && signs > 1 || at+1 < len(s.rows) && !r.isLike(s.rows[at+1])
}

// isTitle reports whether a row of one cell is clearly no part of the table that
// starts at another. It could be a header that names one column, or the file could
// have one column, whose values hold the separator.
func (s sample) isTitle(i, at int) bool {
	r, first, signs := s.rows[i], s.rows[at], s.signs(at)
	isPadded, isLast := len(r.cells) > 1, at == len(s.rows)-1
	switch {
	case r.hasLabel() && !s.isOneValue(first):
		return true
	case isLast && !first.afterEmpty && !s.hasDecimalComma(first):
		return false
	case !isPadded && s.isOneValue(first) && signs < 2 && (signs == 0 || isLast || !s.rows[at+1].hasValue()):
		return false
	case signs > 0:
		return signs > s.signs(i) || first.afterEmpty || isPadded
	}
	return s.isTitleOfUnnamed(i, at)
}

// isTitleOfUnnamed is isTitle for a table that shows no sign of a header.
func (s sample) isTitleOfUnnamed(i, at int) bool {
	r, next, first := s.rows[i], s.rows[i+1], s.rows[at]
	text, isPadded := r.trimmed(0), len(r.cells) > 1
	isRecord := first.hasValue() && first.any(func(text string) bool { return !isValue(text) })
	switch {
	case isPadded && first.hasGap() && !first.afterEmpty && !first.hasValue():
		return false
	case namesDocument(text):
		return true
	case !isName(text):
		return s.width > 2 || isRecord || !first.hasValue() || s.hasDecimalComma(first) || first.afterEmpty
	case isCommonName(text) || unicode.IsLower(initial(text)):
		return false
	case next != first && !first.afterEmpty && (isName(next.trimmed(0)) || next.hasValue()):
		return false // a column may have begun
	case s.hasDecimalComma(first):
		return !isPadded || s.width > 2 && !first.hasGap()
	case isPadded:
		return s.width > 2 && !first.hasGap() && (!first.hasValue() || first.afterEmpty && isRecord)
	}
	return isRecord && s.width > 2 || first.afterEmpty && (isRecord || first.isCapitalised())
}

// hasDecimalComma reports whether a row has numbers that explain why commas do not
// separate its cells.
func (s sample) hasDecimalComma(r *row) bool {
	return s.separator != "," && r.hasBare(commaNumber().MatchString)
}

// amount matches one number that has commas between thousands, or a decimal comma.
var amount = pattern(`^[^\d,]*(\d{1,3}(,\d{3})+(\.\d+)?|\d+(\.\d{3})*,\d+)[^\d,]*$`)

// isOneValue reports whether a row reads well undivided, as Smith, Ada and 1,234 do.
func (s sample) isOneValue(r *row) bool {
	return isSpaced(r, r.extent) || s.separator == "," && amount().Match(r.text)
}

// isSpaced reports whether a row was typed with a space after each separator.
func isSpaced(r *row, width int) bool {
	for i := 1; i < min(width, len(r.cells)); i++ {
		if r.isQuoted(i) || !strings.HasPrefix(r.cell(i), " ") {
			return false
		}
	}
	return min(width, len(r.cells)) > 1
}
