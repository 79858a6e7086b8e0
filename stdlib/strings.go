package stdlib

import (
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

var texts = append([]entry{
	{name: "length", help: "The number of characters.", forms: []form{
		{signature: "proc( string -> int )", run: func(_ *Library, a []word) word {
			_, extent := object.Contents(a[0])
			return word(extent.Chars())
		}},
	}},
	{name: "code", help: "The character with a Unicode code point.", forms: []form{
		{signature: "proc( int -> string )", run: func(l *Library, a []word) word {
			if uint64(a[0]) > unicode.MaxRune || !utf8.ValidRune(rune(a[0])) {
				fault.Throwf(fault.Argument, "no character has the code %d", a[0])
			}
			return l.heap.String(string(rune(a[0])))
		}},
	}},
	{name: "decode", help: "The code point of the first character; for a stray byte, its value.", forms: []form{
		{signature: "proc( string -> int )", run: decode},
	}},
	firstCharTest("letter", "Whether the first character is a letter.", unicode.IsLetter),
	firstCharTest("digit", "Whether the first character is one of 0 to 9.", isDigit),
	{name: "find.substr", help: "Where the second first occurs in the first; 0 if it does not, or if either is empty.", forms: []form{
		{signature: "proc( string,string -> int )", run: findSubstring},
	}},
	{name: "split", help: "The parts of the first between occurrences of the second; its characters if that is empty.", forms: []form{
		{signature: "proc( string,string -> *string )", run: (*Library).split},
	}},
	{name: "join", help: "The elements, with the string between them.", forms: []form{
		{signature: "proc( *string,string -> string )", run: (*Library).join},
		{signature: "proc( *cstring,string -> string )", run: (*Library).join},
		{signature: "proc( list[ string ],string -> string )", run: func(l *Library, a []word) word {
			k := l.Machine.Lists.Of(types.String)
			return l.joined(k.Len(a[0]), func(i int) word { return k.Get(a[0], word(i+1)) }, object.Text(a[1]))
		}},
	}},
	stringFunction("trim", "Without the white space at either end.", strings.TrimSpace),
	stringFunction("upper", "In upper case.", func(s string) string { return mapChars(s, strings.ToUpper) }),
	stringFunction("lower", "In lower case.", func(s string) string { return mapChars(s, strings.ToLower) }),
	{name: "replace", help: "The first, with each occurrence of the second replaced by the third.", forms: []form{
		{signature: "proc( string,string,string -> string )", run: (*Library).replace},
	}},
	{name: "matches", help: "Whether the regular expression, in RE2's syntax, matches anywhere in the first.", forms: []form{
		{signature: "proc( string,string -> bool )", run: func(l *Library, a []word) word {
			return object.FromBool(l.pattern(a[1]).MatchString(object.Text(a[0])))
		}},
	}},
	{name: "captures", help: "The groups of the first match, from 1, or the match if there are no groups. Empty if nothing matches.", forms: []form{
		{signature: "proc( string,string -> *string )", run: func(l *Library, a []word) word {
			groups := l.pattern(a[1]).FindStringSubmatch(object.Text(a[0]))
			if len(groups) > 1 {
				groups = groups[1:]
			}
			return l.heap.Strings("*string", groups)
		}},
	}},
}, formats...)

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func firstCharTest(name, help string, test func(rune) bool) entry {
	return entry{name: name, help: help, forms: []form{{signature: "proc( string -> bool )", run: func(_ *Library, a []word) word {
		r, _ := utf8.DecodeRuneInString(object.Text(a[0]))
		return object.FromBool(test(r))
	}}}}
}

func stringFunction(name, help string, f func(string) string) entry {
	return entry{name: name, help: help, forms: []form{{signature: "proc( string -> string )", run: func(l *Library, a []word) word {
		return l.heap.String(f(object.Text(a[0])))
	}}}}
}

func decode(_ *Library, a []word) word {
	text := object.Text(a[0])
	switch r, size := utf8.DecodeRuneInString(text); size {
	case 0:
		fault.Throwf(fault.Argument, "cannot decode the empty string")
	case 1:
	default:
		return word(r)
	}
	return word(text[0])
}

func findSubstring(_ *Library, a []word) word {
	text, pattern := object.Text(a[0]), object.Text(a[1])
	at := strings.Index(text, pattern)
	if at < 0 || pattern == "" {
		return 0
	}
	if _, extent := object.Contents(a[0]); !extent.IsNarrow() {
		at = utf8.RuneCountInString(text[:at])
	}
	return word(at + 1)
}

// mapChars applies f to the valid stretches of s, keeping the stray bytes that
// f would replace.
func mapChars(s string, f func(string) string) string {
	if utf8.ValidString(s) {
		return f(s)
	}
	var b strings.Builder
	start := 0
	for i, r := range s {
		if r == utf8.RuneError && !strings.HasPrefix(s[i:], string(utf8.RuneError)) {
			b.WriteString(f(s[start:i]))
			b.WriteByte(s[i])
			start = i + 1
		}
	}
	return b.String() + f(s[start:])
}

func (l *Library) split(a []word) word {
	h, text, separator := l.heap, object.Text(a[0]), object.Text(a[1])
	n := strings.Count(text, separator) + 1
	if separator == "" {
		n -= 2
	}
	parts, i := h.Vector(h.Spaces.Shapes.Container("*string"), 1, n, h.String("")), 0
	for part := range strings.SplitSeq(text, separator) {
		h.Store(parts, i, h.String(part))
		i++
	}
	return parts
}

func (l *Library) join(a []word) word {
	return l.joined(l.heap.Len(a[0]), func(i int) word { return l.heap.Element(a[0], i) }, object.Text(a[1]))
}

func (l *Library) joined(n int, element func(i int) word, separator string) word {
	size := len(separator) * max(n-1, 0)
	for i := range n {
		size += len(object.Text(element(i)))
		l.heap.RequireRoom(size)
	}
	joined := make([]byte, 0, size)
	for i := range n {
		if i > 0 {
			joined = append(joined, separator...)
		}
		joined = append(joined, object.Text(element(i))...)
	}
	return l.heap.String(object.Borrow(joined))
}

func (l *Library) replace(a []word) word {
	text, old, replacement := object.Text(a[0]), object.Text(a[1]), object.Text(a[2])
	if old == "" {
		return a[0]
	}
	if growth := len(replacement) - len(old); growth > 0 {
		l.heap.RequireRoom(len(text) + growth*strings.Count(text, old))
	}
	return l.heap.String(strings.ReplaceAll(text, old, replacement))
}

// pattern compiles a regular expression, or finds it among the recent ones.
func (l *Library) pattern(s word) *regexp.Regexp {
	return l.patterns.get(object.Text(s), func(text string) *regexp.Regexp {
		compiled, err := regexp.Compile(text)
		if err != nil {
			fault.Throwf(fault.Argument, "%.200v", err)
		}
		return compiled
	})
}
