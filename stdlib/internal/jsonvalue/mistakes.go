package jsonvalue

import (
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/fault"
)

// The places in the grammar where a wrong character may have a usual cause.
const (
	forValue     = "looking for beginning of value"
	forKey       = "looking for beginning of object key string"
	afterElement = "after array element"
	afterPair    = "after object key:value pair"
	afterAll     = "after top-level value"
	inString     = "in string literal"
	inEscape     = "in string escape code"
	inHex        = `in \u hexadecimal character escape`
)

const whiteSpace = " \t\r\n"

func (p *parser) faultAt(code fault.Code, at int, cause string) *fault.Fault {
	before := p.text[:at]
	line, column := 1+strings.Count(before, "\n"), 1+utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:])
	if len(p.path) > 0 {
		cause = "at " + p.spellPath() + ": " + cause
	}
	return fault.New(code, "cannot parse the JSON: line %d, column %d: %s", line, column, cause)
}

// noteUnfit notes a literal that is well formed, but that no value can hold.
func (p *parser) noteUnfit(code fault.Code, at int, cause string) {
	if p.unfit == nil {
		p.unfit = p.faultAt(code, at, cause)
	}
}

// refuse throws the fault of a character that the grammar does not allow where it is.
func (p *parser) refuse(at int, where string) {
	fault.Throw(p.faultAt(fault.Input, at, explain(p.text[:at], p.text[at:], where)))
}

func explain(before, rest, where string) string {
	r, size := utf8.DecodeRuneInString(rest)
	switch {
	case rest == "":
		return "the text ends too soon"
	case (r == ']' || r == '}') && (where == forValue || where == forKey) && strings.HasSuffix(strings.TrimRight(before, whiteSpace), ","):
		return "JSON allows no comma before " + strconv.QuoteRune(r)
	case r == utf8.RuneError && size == 1:
		return fmt.Sprintf("invalid byte 0x%02x %s: it is not UTF-8", rest[0], where)
	}
	cause := "invalid character " + strconv.QuoteRune(r) + " " + where
	if usual := usualCause(rest, where); usual != "" {
		cause += ": " + usual
	}
	return cause
}

// usualCause returns the habit from other notations that rest starts with, if any.
func usualCause(rest, where string) string {
	switch {
	case where == inString && startsWith(rest, "\n", "\r"):
		return `close the string, or write the line end as \n`
	case where == inString:
		return "a control character must be written as an escape"
	case where == inEscape || where == inHex:
		return `a backslash itself is written \\`
	case startsWith(rest, "//", "/*", "#"):
		return "JSON has no comments"
	case startsWith(rest, "```"):
		return "remove the Markdown fence around the JSON"
	case startsWith(rest, "NaN", "Infinity"):
		return "JSON has no NaN or Infinity"
	case where == forValue && startsWith(rest, "True", "False", "None", "TRUE", "FALSE", "NULL"):
		return "JSON spells them true, false and null"
	case where == forKey && !startsWith(rest, ",", "]", "{", "["), where == forValue && startsWith(rest, "'", "“", "‘"):
		return "JSON puts keys and strings in straight double quotes"
	case (where == afterElement || where == afterPair) && startsValue(rest):
		return "a comma is missing, or a quote within a string lacks its backslash"
	}
	return ""
}

// refuseRest throws the fault of a text that goes on after its value, which ends at end.
func (p *parser) refuseRest(end int) {
	first, gap := strings.TrimLeft(p.text[:end], whiteSpace), p.text[end:p.at]
	rest := strings.TrimPrefix(p.text[p.at:], "\ufeff") // of files that have been joined
	var cause string
	switch {
	case startsValue(rest) && strings.ContainsAny(gap, "\r\n") && !strings.ContainsAny(first, "\r\n"):
		cause = "a second value starts here, so this looks like JSON Lines: call " + p.caller + " on each line"
	case startsValue(rest) && (gap != "" || startsWith(rest, "{", "[")):
		cause = "a second value starts here, as in JSON Lines, but a JSON text is one value: parse them one by one, or put them in an array"
	case startsWith(rest, ",") && startsWith(strings.TrimLeft(rest[1:], whiteSpace), "{", "["):
		cause = "a second value follows this comma, but a JSON text is one value: put [ and ] around them"
	default:
		p.refuse(p.at, afterAll)
	}
	fault.Throw(p.faultAt(fault.Input, p.at, cause))
}

func startsValue(text string) bool {
	digits := strings.TrimPrefix(text, "-")
	return digits != "" && digits[0]-'0' <= 9 || startsWith(text, "{", "[", `"`, "true", "false", "null")
}

func startsWith(text string, prefixes ...string) bool {
	for _, prefix := range prefixes {
		if strings.HasPrefix(text, prefix) {
			return true
		}
	}
	return false
}
