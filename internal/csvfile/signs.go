package csvfile

import (
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// How much of a table is searched for signs of its header.
const (
	signColumns = 64
	signRows    = 20
)

// signs counts the cells of a row that look like the names of their columns: those
// that are common names, and those that stand above cells of another kind.
func (s sample) signs(at int) (n int) {
	r, below := s.rows[at], s.rows[at+1:min(len(s.rows), at+1+signRows)]
	canContrast := !r.hasValue() || r.isNames()
	isLower := !r.any(func(text string) bool { return !unicode.IsLower(initial(text)) })
	isUpper := r.isCapitalised() && len(below) > 2
	for column := range min(r.extent, signColumns) {
		text := r.trimmed(column)
		differsInCase := isLower && allStart(below, column, unicode.IsUpper) || isUpper && allStart(below, column, unicode.IsLower)
		if isCommonName(text) || canContrast && text != "" && (differsInCase || contrasts(text, column, below)) {
			n++
		}
	}
	return n
}

// contrasts reports whether a text stands above values: both the next cell that is
// filled, and most of them.
func contrasts(text string, column int, below []*row) bool {
	filled, values := 0, 0
	for _, r := range below {
		if other := r.trimmed(column); other != "" {
			if filled++; isValue(other) {
				values++
			} else if filled == 1 {
				return false
			}
		}
	}
	return !isValue(text) && 2*values > filled
}

// allStart reports whether a column's cell in each row starts with a kind of letter.
func allStart(rows []*row, column int, kind func(rune) bool) bool {
	return len(rows) > 0 && !slices.ContainsFunc(rows, func(r *row) bool { return !kind(initial(r.trimmed(column))) })
}

func initial(text string) rune {
	r, _ := utf8.DecodeRuneInString(text)
	return r
}

// trimmed returns a cell without spaces, or nothing if the row has no such cell.
func (r *row) trimmed(column int) string {
	if column >= len(r.cells) {
		return ""
	}
	return strings.TrimSpace(r.cell(column))
}

// any reports whether one of the row's first cells passes a test.
func (r *row) any(test func(string) bool) bool {
	for column := range min(r.extent, signColumns) {
		if text := r.trimmed(column); text != "" && test(text) {
			return true
		}
	}
	return false
}

func (r *row) hasValue() bool { return r.any(isValue) }

func (r *row) isCapitalised() bool {
	return !r.any(func(text string) bool { return !unicode.IsUpper(initial(text)) })
}

// hasGap reports whether a cell is empty between the first and a filled one.
func (r *row) hasGap() bool {
	for column := 1; column < r.extent; column++ {
		if !r.isFilled(column) {
			return true
		}
	}
	return false
}

// hasLabel reports whether the row is a note, as From: and # are.
func (r *row) hasLabel() bool {
	first := r.trimmed(0)
	return strings.HasSuffix(first, ":") || strings.Contains(first, ": ") || len(first) > 1 && first[0] == '#'
}

// isNames reports whether the row could be a header, whose columns may be years.
func (r *row) isNames() bool {
	isYears := !r.any(func(text string) bool { return isValue(text) && !year().MatchString(text) })
	isProse := r.extent == 2 && isSpaced(r, 2) && len(r.cells) == 2
	return !r.hasLabel() && (!r.hasValue() || isYears && !isProse)
}

// isLike reports whether the row has values in just the columns where another has.
func (r *row) isLike(other *row) bool {
	for column := range min(r.extent, signColumns) {
		if a, b := r.trimmed(column), other.trimmed(column); a != "" && b != "" && isValue(a) != isValue(b) {
			return false
		}
	}
	return true
}

// pattern compiles an expression when it is first used, which most programs never do.
func pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

var (
	// value matches a number, an amount, a date or a time, with at most a unit or a month.
	value = pattern(`^[^\pL\d]*\d[^\pL]*(\pL{1,3}[^\pL]*)?Z?$`)
	year  = pattern(`^(19|20)\d\d$`)
	name  = pattern(`^\pL[\pL\d_.-]*( \pL+)?( ?[(\[][^\d()]+[)\]]|\?)?$`)
)

func isValue(text string) bool { return value().MatchString(text) }

// isName reports whether a text is as short and plain as a column's name usually is.
func isName(text string) bool { return name().MatchString(text) }

// commonNames are the last words of the names that columns most often have.
var commonNames = strings.Fields(`address age amount author category city code colour color comment company country date
	department description email id item key label location name note notes number owner payee phone price product quantity role sku status
	surname tag tags text time title town type url user username value word
	adresse betrag ciudad datum fecha naam nom nombre nome ort preis prix stadt ville vorname`)

// documents are the last words that titles most often have.
var documents = strings.Fields("export overview report statement auszug bericht kontoauszug rapport")

func isCommonName(text string) bool {
	return isName(text) && slices.Contains(commonNames, lastWord(text))
}

func namesDocument(text string) bool { return slices.Contains(documents, lastWord(text)) }

func lastWord(text string) string {
	return strings.ToLower(text[strings.LastIndexAny(text, " _.-")+1:])
}
