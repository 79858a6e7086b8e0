package jsonvalue

import (
	"fmt"
	"strings"
	"unicode"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/stdlib/internal/maker"
)

// A step leads from a value to one within it. Just one of its parts is set.
type step struct {
	field string
	key   string // as the text spells it, with its quotes
	index int    // from 1, as in the language
}

// spellPath returns a path such as orders[3].price, without the middle of a long one.
func (p *parser) spellPath() string {
	const eitherEnd = 8
	var b strings.Builder
	for i, s := range p.path {
		switch {
		case i == eitherEnd && i < len(p.path)-eitherEnd:
			b.WriteString("…")
		case i > eitherEnd && i < len(p.path)-eitherEnd:
		case s.field != "":
			b.WriteString("." + s.field)
		case s.key != "":
			b.WriteString("[" + clipped(s.key) + "]")
		default:
			fmt.Fprintf(&b, "[%d]", s.index)
		}
	}
	return strings.TrimPrefix(b.String(), ".")
}

func clipped(text string) string {
	if short := fmt.Sprintf("%.40s", text); len(short) < len(text) {
		return short + "…"
	}
	return text
}

// mismatch returns the fault of the next value's not being of the plan's type. If it is
// no value at all, that is thrown instead.
func (p *parser) mismatch(plan *maker.Plan) *fault.Fault {
	start, found := p.at, "an object"
	switch p.peek() {
	case '{':
	case '[':
		found = "an array"
	default:
		p.skip()
		found = clipped(p.text[start:p.at])
	}
	cause := fmt.Sprintf("found %s where %s is needed", found, needed(plan))
	if found == "null" && len(p.path) > 0 && p.path[len(p.path)-1].field != "" {
		cause += ": give the field a default, which null then takes"
	}
	return p.faultAt(fault.Input, start, cause)
}

func needed(plan *maker.Plan) string {
	switch t := plan.Type; {
	case plan.Class != nil || t.IsMap():
		return fmt.Sprintf("an object, for %.100s,", t)
	case t.IsList() || t.IsVector():
		return fmt.Sprintf("an array, for %.100s,", t)
	case t.IsKey():
		return withArticle(string(t))
	}
	return fmt.Sprintf("%.100s, which JSON cannot hold,", withArticle(plan.Type.String()))
}

// missing returns the fault of the object at start, which lacks a field with no default.
func (p *parser) missing(start int, plan *maker.Plan, field int) *fault.Fault {
	name := plan.Class.Fields[field].Name
	cause := fmt.Sprintf("the member is missing, and the field of %s has no default", plan.Class.Name)
	p.at = start
	for more := p.open('}'); more; more = p.next('}', afterPair) {
		if other := p.name(); strings.EqualFold(lettersOf(other), lettersOf(name)) {
			cause = fmt.Sprintf("the member is missing, though there is a %.60q: spell the field as its member is or, if no name can be spelt so, read the object as a map", other)
		}
		p.skip()
	}
	p.path = append(p.path, step{field: name})
	return p.faultAt(fault.Input, start, cause)
}

func lettersOf(name string) string {
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }), "")
}
