package stdlib

import (
	"strings"

	"github.com/pvm/pvm/internal/code/markup"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm"
)

var markupClass = &types.Class{Name: "markup", Fields: []types.Field{{Name: "markup.text", Type: types.String}}}

// The compiler turns html"..." into a call of html:fill, with a call of html:part for each clause.
var markupEntries = []entry{
	{name: markupClass.Name, class: markupClass, constFields: true,
		help: `What html"..." gives. The constructor escapes nothing, so it is only for text that is known to be safe.`},
	{name: "html:part", hidden: true, forms: []form{{signature: "proc( T,string -> pntr )", bind: (*Library).bindPart}}},
	{name: "html:fill", hidden: true, forms: []form{{signature: "proc( string,*pntr -> pntr )", run: (*Library).fill}}},
}

// A part that is not markup is in one of these.
var partClasses = map[types.Type]*types.Class{
	types.String: types.BoxOf(types.String), types.Int: types.BoxOf(types.Int), types.Real: types.BoxOf(types.Real), types.Bool: types.BoxOf(types.Bool),
}

func (l *Library) isMarkup(p word) bool {
	return p != object.Nil && l.heap.Spaces.Shapes.Of(l.heap.Read(p)) == l.shapeOf(markupClass)
}

// bindPart gives markup as it is, a list or a vector of markup joined, and anything else in a box.
func (l *Library) bindPart(b types.Binding) vm.Native {
	t, asText := b.Elem, l.bindShow(b)
	return func(a []word) word {
		plain := object.Text(a[1]) == ""
		switch {
		case plain && t == types.Pntr && l.isMarkup(a[0]):
			return a[0]
		case plain && partClasses[t] != nil:
			return l.heap.MakeWith(l.shapeOf(partClasses[t]), a[0])
		case plain && (t.IsList() || t.IsVector()) && t.Elem() == types.Pntr:
			if joined, ok := l.joinMarkup(a[0], t); ok {
				return l.heap.MakeWith(l.shapeOf(markupClass), joined)
			}
		}
		return l.heap.MakeWith(l.shapeOf(partClasses[types.String]), asText(a))
	}
}

func (l *Library) joinMarkup(whole word, t types.Type) (joined word, ok bool) {
	n, element := 0, func(i int) word { return l.heap.Element(whole, i) }
	if k := l.Machine.Lists.Of(types.Pntr); t.IsList() {
		n, element = k.Len(whole), func(i int) word { return k.Get(whole, word(i+1)) }
	} else {
		n = l.heap.Len(whole)
	}
	for i := range n {
		if !l.isMarkup(element(i)) {
			return object.Nil, false
		}
	}
	return l.joined(n, func(i int) word { return l.field(element(i), markupClass, 0) }, ""), true
}

func (l *Library) fill(a []word) word {
	literal := l.literals.get(object.Text(a[0]), func(text string) *markup.Template {
		literal, err := markup.Parse(text)
		if err != nil {
			fault.Throwf(fault.Format, "invalid code: %v", err)
		}
		return literal
	})
	values := make([]markup.Value, l.heap.Len(a[1]))
	for i := range values {
		values[i] = l.valueOfPart(l.heap.Element(a[1], i))
	}
	page := &boundedText{library: l}
	if err := literal.Fill(page, values); page.failure != nil {
		fault.Throw(page.failure)
	} else if err != nil {
		fault.Throwf(fault.Argument, "cannot make this markup: %v", err)
	}
	return l.heap.MakeWith(l.shapeOf(markupClass), l.heap.String(page.text.String()))
}

func (l *Library) valueOfPart(p word) markup.Value {
	is := func(t types.Type) bool {
		return p != object.Nil && l.heap.Spaces.Shapes.Of(l.heap.Read(p)) == l.shapeOf(partClasses[t])
	}
	field := func(t types.Type) word { return l.field(p, partClasses[t], 0) }
	switch {
	case is(types.String):
		return object.Text(field(types.String))
	case is(types.Int):
		return int64(field(types.Int))
	case is(types.Real):
		return markup.Real{Value: field(types.Real).Real(), Text: string(show.AppendReal(nil, field(types.Real).Real()))}
	case is(types.Bool):
		return field(types.Bool) != 0
	}
	return markup.Trusted(object.Text(l.field(p, markupClass, 0)))
}

// A boundedText stops growing when no string could hold it.
type boundedText struct {
	library *Library
	text    strings.Builder
	failure error
}

func (b *boundedText) Write(p []byte) (int, error) {
	if b.failure = fault.Try(func() { b.library.heap.RequireRoom(b.text.Len() + len(p)) }); b.failure != nil {
		return 0, b.failure
	}
	return b.text.Write(p)
}
