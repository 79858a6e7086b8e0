package progen

import (
	"regexp"
	"strings"
)

var placeholder = regexp.MustCompile(`\$(\**[a-z]+(\[[a-z,]+\])?|[!<])(#\d)?`)

// phrases holds the placeholders that stand for one of a few patterns. A tame int
// is bounded whatever its operands are, a slot is an index from 1 to 4, a count
// is of bits to shift, a piece is a short string, and rare is seldom true.
var phrases = map[string][]string{
	"<":      {"=", "~=", "<", "<=", ">", ">="},
	"small":  {"$int rem 7", "b.and( $wide,15 )", "1", "2", "( -3 )"},
	"tame":   {"$int rem 1009", "$wide rem 65521", "b.and( $wide,1023 )", "( $int + $int ) rem 10007"},
	"slot":   {"1", "2", "3", "4", "b.and( $int,3 ) + 1", "abs( $int rem 4 ) + 1"},
	"count":  {"0", "1", "3", "8", "31", "32", "33", "63", "b.and( $int,63 )"},
	"piece":  {`"a"`, `"z"`, `"é"`, `"日"`, `"7"`, `""`, `"ab"`, "code( 97 + b.and( $int,7 ) )", "$text( $slot|1 )", "iformat( $small )"},
	"rare":   {"$int rem 11 = 3", "b.and( $wide,15 ) = 5", "$int = 7", "$int rem 5 = 2 and $bool"},
	"factor": {"0", "1", "2", "3", "4", "5", "8", "9", "10", "( -1 )", "( -2 )", "( -7 )"},
	"divisor": {
		"1", "2", "4", "8", "16", "256", "65536", "2147483648", "4294967296", "4611686018427387904",
		"3", "5", "6", "7", "10", "12", "100", "641", "1000", "1000003", "2147483647", "4294967297", "1000000000000000003", "9223372036854775807",
		"( -2 )", "( -3 )", "( -7 )", "( -8 )", "( -1000 )", "( -2147483648 )", "( -9223372036854775807 )", "( -9223372036854775808 )",
	},
	"edge": {
		"maxint", "( -maxint - 1 )", "9223372036854775807", "( -9223372036854775808 )", "9223372036854775806", "( -9223372036854775807 )",
		"2147483647", "2147483648", "( -2147483648 )", "( -2147483649 )", "4294967295", "4294967296", "3037000499", "3037000500",
		"4611686018427387904", "( -4611686018427387904 )", "9007199254740993", "6148914691236517205", "32768", "( -129 )", "64", "0", "( -1 )",
	},
	"extreme": {
		"nan", "nan", "inf", "( -inf )", "0.0", "( -0.0 )", "1e308", "5e-324", "9223372036854775808.0", "( -9223372036854775808.0 )", "$real", "$real",
	},
}

// fill replaces each placeholder in a pattern by something new:
//
//	$int, $*real, ...  an expression of that kind
//	$int#1             a leaf of that kind, the same one throughout the pattern
//	$new#1             likewise, a fresh identifier
//	$slot, $<, ...     one of the phrases
//	$!                 a statement
//	$sum               the variable that holds the checksum
func (g *generator) fill(pattern string) string {
	bound := map[string]string{}
	return placeholder.ReplaceAllStringFunc(pattern, func(word string) string {
		what, _, binds := strings.Cut(word[1:], "#")
		if text, ok := bound[word]; ok && binds {
			return text
		}
		bound[word] = g.expand(what, binds)
		return bound[word]
	})
}

func (g *generator) expand(what string, leaf bool) string {
	switch {
	case what == "!":
		return "{ " + g.nested(g.statement) + " }"
	case what == "sum":
		return g.sum
	case what == "new":
		return g.fresh()
	case phrases[what] != nil:
		return g.phrase(what)
	case leaf:
		return g.leaf(kind(what))
	}
	return g.expression(kind(what))
}

// phrase returns a phrase whose operands are leaves, bracketed if it has any.
func (g *generator) phrase(what string) string {
	pattern := g.choose(phrases[what])
	if !strings.Contains(pattern, "$") {
		return pattern
	}
	return "( " + g.flat(func() string { return g.fill(pattern) }) + " )"
}

// flat writes something whose operands are leaves.
func (g *generator) flat(write func() string) string {
	outer := g.height
	g.height = 0
	defer func() { g.height = outer }()
	return write()
}

// fillOne fills one of the patterns.
func (g *generator) fillOne(patterns ...string) string { return g.fill(g.choose(patterns)) }
