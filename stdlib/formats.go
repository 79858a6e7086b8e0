package stdlib

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

var formats = []entry{
	{name: "iformat", help: "An int's digits.", forms: []form{
		{signature: "proc( int -> string )", run: func(l *Library, a []word) word {
			l.scratch = strconv.AppendInt(l.scratch[:0], int64(a[0]), 10)
			return l.heap.String(object.Borrow(l.scratch))
		}},
	}},
	{name: "gformat", help: "A real as write prints it.", forms: []form{
		{signature: "proc( real -> string )", run: func(l *Library, a []word) word {
			l.scratch = show.AppendReal(l.scratch[:0], a[0].Real())
			return l.heap.String(object.Borrow(l.scratch))
		}},
	}},
	fixedFormat("fformat", "A real with a place for the sign, so many places before the point, and so many after.", "%#*.*f", 0),
	fixedFormat("eformat", "As fformat, but with one digit before the point, and an exponent.", "%#*.*e", len("e+00")),
	{name: "parse.int", help: "The int that a string spells, white space aside. Raises if it spells none.", forms: []form{
		{signature: "proc( string -> int )", run: func(_ *Library, a []word) word {
			n, err := strconv.ParseInt(strings.TrimSpace(object.Text(a[0])), 10, 64)
			requireParsed(err, a[0], "an int")
			return word(n)
		}},
	}},
	{name: "parse.real", help: "The real that a string spells, white space aside. Raises if it spells none.", forms: []form{
		{signature: "proc( string -> real )", run: func(_ *Library, a []word) word {
			text := strings.TrimSpace(object.Text(a[0]))
			x, err := strconv.ParseFloat(text, 64)
			if strings.Trim(text, "0123456789+-.eE") != "" {
				err = strconv.ErrSyntax // Go also takes hexadecimal, "inf" and "nan"
			}
			requireParsed(err, a[0], "a real")
			return object.FromReal(x)
		}},
	}},
}

func fixedFormat(name, help, format string, exponentPlaces int) entry {
	const maxPlaces = 10_000
	return entry{name: name, help: help, forms: []form{{signature: "proc( real,int,int -> string )", run: func(l *Library, a []word) word {
		x, before, after := a[0].Real(), a[1], a[2]
		if uint64(before) > maxPlaces || uint64(after) > maxPlaces {
			fault.Throwf(fault.Argument, "%s takes from 0 to %d places, not %d and %d", name, maxPlaces, before, after)
		}
		width := int(1+before+1+after) + exponentPlaces
		if math.IsNaN(x) || math.IsInf(x, 0) {
			return l.heap.String(fmt.Sprintf("%*s", width, show.AppendReal(nil, x)))
		}
		return l.heap.String(fmt.Sprintf(format, width, int(after), x))
	}}}}
}

func requireParsed(err error, text word, what string) {
	if errors.Is(err, strconv.ErrRange) {
		fault.Throwf(fault.Input, "%s is too large for %s", show.Quote(object.Text(text)), what)
	} else if err != nil {
		fault.Throwf(fault.Input, "%s is not %s", show.Quote(object.Text(text)), what)
	}
}
