package stdlib

import (
	"strings"

	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/amount"
)

var textEntries = []entry{
	textTest("starts.with", "Whether the first starts with the second.", strings.HasPrefix),
	textTest("ends.with", "Whether the first ends with the second.", strings.HasSuffix),
	textTest("contains", "Whether the second occurs in the first. The empty string always does.", strings.Contains),
	{name: "replace.all", help: "The first, with each match of the regular expression replaced by the third. There $1 or ${1} is a group, ${name} a named one, $0 the match and $$ a dollar.", forms: []form{
		{signature: "proc( string,string,string -> string )", run: (*Library).replaceAll},
	}},
	{name: "parse.number", help: "An amount as people write it, such as -1,234.50, 1.234,50, (12.00) or £3.50. One such as 1,234 raises unless the decimal mark is given.", forms: []form{
		{signature: "proc( string -> real )", run: func(_ *Library, a []word) word { return parseNumber(object.Text(a[0]), amount.Unknown) }},
		{signature: "proc( string,string -> real )", run: func(_ *Library, a []word) word { return parseNumber(object.Text(a[0]), statedMark(a[1])) }},
	}},
}

func textTest(name, help string, test func(text, part string) bool) entry {
	return entry{name: name, help: help, forms: []form{{signature: "proc( string,string -> bool )", run: func(_ *Library, a []word) word {
		return object.FromBool(test(object.Text(a[0]), object.Text(a[1])))
	}}}}
}

// statedMark takes the empty string to leave the mark to be found.
func statedMark(mark word) amount.Mark {
	switch text := object.Text(mark); text {
	case ".", ",":
		return amount.Mark(text[0])
	case "":
	default:
		fault.Throwf(fault.Argument, `%s is not a decimal mark: use "." or ","`, show.Quote(text))
	}
	return amount.Unknown
}

func parseNumber(text string, mark amount.Mark) word {
	x, err := amount.Real(text, mark)
	switch err {
	case nil:
	case amount.ErrAmbiguous:
		fault.Throwf(fault.Input, `%s %v: give the decimal mark, as in parse.number( s,"." ) or parse.number( s,"," )`, show.Quote(text), err)
	case amount.ErrOtherMark:
		fault.Throwf(fault.Input, "%s is not a number with a decimal %v", show.Quote(text), mark)
	default:
		fault.Throwf(fault.Input, "%s %v", show.Quote(text), err)
	}
	return object.FromReal(x)
}
