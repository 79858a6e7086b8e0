package syntax

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// This file knows the likely causes of errors, chiefly habits from other
// languages, and names our way to say the same thing.

const commentAdvice = `a comment starts with "!"`

// foreignSymbol returns advice on a pair of characters that no program holds.
func foreignSymbol(pair string) string {
	switch pair {
	case "!=", "<>", "/=":
		return `"not equal" is written ~=`
	case "==":
		return "to compare, write ="
	case "=<":
		return "write <="
	case "=>":
		return "to compare, write >=, and before a result type, ->"
	case "&&":
		return `write "and"`
	case "||":
		return `write "or"`
	case "//":
		return commentAdvice + `, and ints are divided with "div"`
	case "/*":
		return commentAdvice
	case "+=", "-=", "*=":
		return "write x := x " + pair[:1] + " y"
	case "<<", ">>":
		return "write shift.l( a,b ) or shift.r( a,b )"
	}
	return ""
}

// strayCharacter returns the message for a character that starts no token.
func strayCharacter(text string) string {
	r, size := utf8.DecodeRuneInString(text)
	advice := ""
	switch {
	case r == utf8.RuneError && size == 1:
		return fmt.Sprintf("the byte 0x%02X is not a character: save the file as UTF-8", text[0])
	case strings.ContainsRune("“”„‟‘’‚«»", r):
		return fmt.Sprintf(`%c is a curly quote, as word processors make: a string stands in straight quotes, "like this"`, r)
	case r == '!':
		return `"not" is written ~, and a comment here needs a space after its "!"`
	case r == '%':
		advice = `: the remainder is a rem b, and ` + commentAdvice
	case r == '`':
		advice = `: a string stands in double quotes, and one with clauses in it starts with $, as in $"{a} of {b}"`
	case r == '\'':
		advice = `: a string stands in double quotes, "like this"`
	case r == '\\':
		advice = `: the escape in a string is the apostrophe, as in 'n and '", and a backslash only in $"..."`
	case r == '.' && isDigit(text, 1):
		advice = ": a real starts with a digit, as in 0.5"
	case r == '.':
		advice = ": a field is selected with brackets, as in p( name )"
	case r == '_':
		advice = ": a name starts with a letter"
	case r == '−' || unicode.Is(unicode.Pd, r):
		advice = `: it is a dash, and the minus sign is "-"`
	}
	if r >= utf8.RuneSelf || !unicode.IsPrint(r) {
		return fmt.Sprintf("the character %#U has no meaning here%s", r, advice)
	}
	return fmt.Sprintf(`"%c" has no meaning here%s`, r, advice)
}

// whyUnclosed returns what may have been meant to end the string that starts
// text, or to be a quote inside it, or "" if nothing was.
func whyUnclosed(text string) string {
	switch line, _, _ := strings.Cut(text, "\n"); {
	case strings.ContainsAny(line, "“”"):
		return `a curly quote does not end it, only a straight "`
	case strings.Contains(line, `\"`):
		return `a quote inside it is written '"`
	case strings.Contains(line, `'"`):
		return `'" stands for a quote inside it, and '' for an apostrophe`
	}
	return ""
}

// explainRunawayString reports an error if the next token touches the end of a
// string, whose last quote was then probably meant to open another.
func explainRunawayString(lex *stream) {
	found, last := lex.Peek(), lex.last()
	if last.Type != stringToken || found.EOF() || int(found.pos-last.pos) != len(last.Value) {
		return
	}
	if cause := whyUnclosed(last.Value); cause != "" {
		fail(last.pos, "this string does not end where it should: %s", cause)
	}
	if strings.Contains(last.Value, "\n") {
		fail(last.pos, `this string runs on to a later line: it may need a " at its end`)
	}
}

// ForeignWord returns the message for an undeclared word that other languages
// or other PS-algols give a meaning, or "" if it is none of them.
func ForeignWord(word string) string {
	var advice string
	switch word {
	case "external", "fork", "exec", "system", "screen", "cursor", "cursor.on", "cursor.off", "cursor.tip", "locator", "menu":
		return Quote(word) + " is not offered by this implementation of PS-algol"
	case "nullproc":
		return `"nullproc" stands only as the body of a literal: proc( int a ) ; nullproc`
	case "return", "break", "continue", "print", "import", "persistent":
		return Quote(word) + " is not declared, and is no keyword here: a classic file lacks that form, as does a file that declares the name"
	case "elif", "elsif", "elseif":
		advice = `write "else if"`
	case "def", "func", "function", "fn":
		advice = "write procedure f( int a -> int ) ; body"
	case "var", "const", "local":
		advice = "write let x := 1 for a variable, or let x = 1 for a constant"
	case "struct", "class", "record":
		advice = "write structure point( int x,y )"
	case "println", "printf", "puts", "echo", "console.log":
		advice = `write print a,b or print $"{a} of {b:.2f}"`
	case "require", "use":
		advice = `write import "file.psa" as name`
	case "foreach", "range", "enumerate", "items":
		advice = "write for x in c do A, for k,x in c do A, or for i = 1 to n do A"
	case "len":
		advice = `write "size" for a list, a map or a vector, and "length" for a string`
	case "list", "array", "List":
		advice = "a list has its type, as in list[ int ]( 1,2,3 )"
	case "map", "dict", "set", "Map":
		advice = `a map has its types, as in map[ string,int ]( "a" : 1 )`
	case "json.read", "csv.rows":
		advice = "it takes a type in square brackets, as in " + word + "[ item ]( ... )"
	case "push", "add":
		advice = "write append( xs,x )"
	case "del", "delete":
		advice = "write remove( c,k )"
	case "sorted":
		advice = "sort( xs ) sorts a list in place"
	case "str", "format", "sprintf", "toString":
		advice = `$"{x}" makes a string of any value`
	case "input", "readline":
		advice = `write "read.a.line", or for line in s.i do A`
	case "throw":
		advice = `write "raise"`
	case "switch":
		advice = `write "case"`
	case "not":
		advice = `write "~"`
	case "mod":
		advice = `write "rem"`
	case "null", "None", "NULL":
		advice = `write "nil"`
	default:
		return ""
	}
	return Quote(word) + " is not declared, and is no keyword of this language: " + advice
}

// foreignWordBefore returns the foreign word that explains why the next token
// is unexpected, as in "return x" or "a mod b".
func foreignWordBefore(lex *stream, expected string) (word token, ok bool) {
	found, last := lex.Peek(), lex.last()
	switch {
	case expected == aName || expected == aType || expected == aClause:
		return token{}, false
	case ForeignWord(last.Value) != "" && (startsOperandAfterName(found) || found.Type == typeToken || found.Value == "procedure"):
		return last, true
	case found.Value == "mod" || strings.HasPrefix(found.Value, "el") && ForeignWord(found.Value) != "":
		return found, true
	}
	return token{}, false
}

// advise returns the likely cause of an unexpected next token, or "". form is
// the word that starts the form in which something else was expected, if any.
func advise(lex *stream, expected, form string) string {
	found, last := lex.Peek(), lex.last()
	reserved := found.Type == keywordToken || found.Type == typeToken
	switch {
	case expected == `"else"` && found.Value == ";" && lex.ahead(1).Value == "else":
		return `no ";" may stand before "else"`
	case expected == aName && found.Type == typeToken && last.Value == ",":
		return `";" separates names of different types, as in ( int a,b ; string s )`
	case expected == aName && reserved:
		return "it is a reserved word"
	case expected == aType && (form == "list" || form == "map"):
		return adviseWithin(form, expected)
	case expected == aType && found.Value == "structure":
		return "structure parameters are not offered, so declare the structure outside and pass a pntr"
	case expected == aType && found.Type == nameToken:
		return "the type comes before the name, and is int, real, bool, string, a structure's name, pntr (any structure), list[ int ], map[ string,int ], *int (a vector), file or proc( int -> int )"
	case expected == aClause && found.Type == typeToken && last.Value == "<":
		return `types stand in square brackets, as in list[ int ]( 1,2,3 ) or map[ string,int ]( "a" : 1 )`
	case last.Value == "persistent" && found.Value == "let":
		return adviseWithin("persistent", expected)
	case expected == aClause && found.Type == typeToken:
		return "a declaration takes its type from its value, as in let x := 0"
	case expected == `")"` && found.Value == ",":
		return `brackets hold one clause, and the items of "print" and "write" stand in none`
	case last.Value == "f" && found.Type == stringToken:
		return `a string with clauses in it starts with $, as in $"{a} of {b:.2f}"`
	case found.Value == ":" && expected == aSeparator && last.Type == stringToken:
		return `a map is made with map[ string,int ]( "a" : 1 )`
	case found.Value == "in" && form != "for" && form != "colour":
		return "has( c,x ) tests whether a map has a key, or a list an element"
	case found.startsLine && precedence(found) != 0:
		return "a line may end with an operator, but not begin with one"
	}
	if advice := adviseOn(found.Value, last.Value); advice != "" {
		return advice
	}
	return adviseWithin(form, expected)
}

// adviseOn explains a token that is out of place after the given one.
func adviseOn(found, last string) string {
	switch found {
	case "else":
		return `"else" belongs to if c then A else B, with no ";" before it, and if c do A has none`
	case "let", "structure", "procedure", "forward":
		if last == "do" || last == "then" || last == "else" {
			return "a declaration here needs begin and end around it"
		}
	case "[":
		return "an element is xs( i ), part of a list is slice( xs,first,last ), and a list is made with list[ int ]( 1,2,3 )"
	case "*":
		if last == "*" {
			return "a power is pow( a,b )"
		}
	case "|":
		return `write "or", or s( start | length ) for a substring`
	case "#":
		return commentAdvice
	case "->":
		return "the result type goes inside the brackets, as in ( int a -> int )"
	case "?":
		return `"?" ends the program`
	}
	return ""
}

func adviseWithin(form, expected string) string {
	switch form {
	case "if":
		if expected == `"else"` {
			return `an "if" without "else" is written if c do A`
		}
	case "let":
		return "write let x = 1 for a constant, or let x := 1 for a variable"
	case "for":
		return "write for x in c do A, or for i = 1 to n do A, with by k before do for another step"
	case "case":
		return "write case x of 1,2 : A ; 3 : B ; default : C, which must end with its default"
	case "try":
		return "write try A catch e do B"
	case "repeat":
		return "write repeat A while c, with begin and end around several clauses"
	case "vector":
		return "write vector 1::n of value"
	case "@":
		return "write @1 of int[ 1,2,3 ]"
	case "output":
		return "write output f,a,b"
	case "[":
		return "[ x,y ] is a point of a picture, and a list is made with list[ int ]( 1,2,3 )"
	case "list":
		return "write list[ int ]( 1,2,3 ), or list[ int ]() for an empty one"
	case "map":
		return `write map[ string,int ]( "a" : 1,"b" : 2 ), or map[ string,int ]() for an empty one`
	case "persistent":
		return "write persistent n := 0 for a variable, or persistent xs = list[ int ]() for a constant"
	case "test":
		return `write test "what it shows" do expect( got,wanted )`
	case "import":
		return `write import "file.psa" as name; the standard names need no import`
	case `$"`:
		return "braces in this string hold one clause, and a brace itself is written {{"
	}
	if _, example := graphicForm(form); example != "" {
		return "write " + example + ", or declare " + Quote(form) + " to use it as a name"
	}
	return ""
}
