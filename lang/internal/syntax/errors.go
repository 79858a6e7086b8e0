package syntax

import (
	"fmt"
	"reflect"
	"strings"
	"unicode/utf8"

	"github.com/alecthomas/participle/v2"

	"github.com/pvm/pvm/internal/code/source"
)

// An Error is a mistake at a place in the source.
type Error struct {
	Pos        source.Pos
	Message    string
	Incomplete bool // the text ended too soon, and more could mend it
}

// The parser stops at its first error, since what follows one is guesswork.
// It unwinds by a panic with an *Error, which catch turns into a result.
func catch(err **Error) {
	switch thrown := recover().(type) {
	case nil:
	case *Error:
		*err = thrown
	default:
		panic(thrown)
	}
}

func fail(pos source.Pos, format string, args ...any) {
	panic(&Error{Pos: pos, Message: fmt.Sprintf(format, args...)})
}

func tooDeep(t token) {
	fail(t.pos, "this is nested more than %d levels deep: move the inner part into a declaration of its own", MaxNesting)
}

// What may be expected, other than a particular token.
const (
	aName      = "a name"
	aType      = "a type"
	aClause    = "an expression or a statement"
	aSeparator = `";" or a new line`
)

func expect(lex *stream, spelling string) { expectIn(lex, spelling, "") }

// expectIn takes a token that the form starting with the given word requires.
func expectIn(lex *stream, spelling, form string) {
	if !lex.accept(spelling) {
		unexpectedIn(lex, Quote(spelling), form)
	}
}

// unexpected reports that the next token is not what was expected.
func unexpected(lex *stream, expected string) { unexpectedIn(lex, expected, "") }

// unexpectedIn is like unexpected, within the form that starts with the given word.
func unexpectedIn(lex *stream, expected, form string) {
	explainRunawayString(lex)
	found := lex.Peek()
	if found.isError() {
		panic(&Error{found.pos, found.Value, found.Type == unfinishedToken})
	}
	if word, ok := foreignWordBefore(lex, expected); ok && word.Value != form {
		fail(word.pos, "%s", ForeignWord(word.Value))
	}
	lex.wanted = expected
	message := fmt.Sprintf("expected %s, found %s", expected, describe(found))
	if advice := advise(lex, expected, form); advice != "" {
		message += ": " + advice
	}
	panic(&Error{found.pos, message, endsText(found)})
}

// endsText reports whether t is the end of the text, and not a ? that ends it
// on purpose.
func endsText(t token) bool { return t.EOF() && t.Value == "" }

// unclosed reports that the next token is not the closer that opener needs.
func unclosed(lex *stream, opener token, closer string) {
	switch found := lex.Peek(); {
	case endsText(found):
		lex.wanted = closer
		panic(&Error{opener.pos, fmt.Sprintf("this %s is never closed: it needs a matching %s", Quote(opener.Value), Quote(closer)), true})
	case closer == ")" && found.startsLine && found.Type == keywordToken && precedence(found) == 0:
		fail(opener.pos, `this "(" is not closed: expected ")" before the %s on a later line`, describe(found))
	}
	unexpected(lex, Quote(closer))
}

func describe(t token) string {
	switch {
	case endsText(t):
		return "the end of the text"
	case t.Type == stringToken || t.Type == textToken || t.Type == textOpenToken:
		return "a string"
	case t.Type == textMiddleToken || t.Type == textCloseToken:
		return Quote(t.Value[:1])
	}
	return Quote(t.Value)
}

// Quote returns a word in quotes for a message, shortened if it is very long.
func Quote(word string) string {
	const longest = 60
	if utf8.RuneCountInString(word) > longest {
		word = fmt.Sprintf("%.*s...", longest, word)
	}
	return `"` + word + `"`
}

// expectation puts what participle expected in the user's terms. participle
// gives it only as text: the rest of the production, in EBNF.
func expectation(err *participle.UnexpectedTokenError) string {
	message := err.Message()
	const lead = " (expected "
	switch start := message[strings.LastIndex(message, lead)+len(lead):]; {
	case strings.HasPrefix(start, `"`):
		return start[:strings.Index(start[1:], `"`)+2]
	case strings.HasPrefix(start, "<text"), strings.HasPrefix(start, reflect.TypeFor[TextClause]().Name()):
		return `"}"`
	case strings.HasPrefix(start, `(":=" | "=")`):
		return `"=" or ":="`
	case strings.HasPrefix(start, "<string>"):
		return "the name of a file, in quotes"
	case strings.HasPrefix(start, reflect.TypeFor[Part[Type]]().Name()):
		return aType
	}
	return aClause
}
