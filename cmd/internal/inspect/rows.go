package inspect

import (
	"iter"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Row is a member of a collection, with its fields if it is a structure.
type Row struct {
	Member
	Class  string // its name, or ""
	Fields []Member
}

// Columns that are not fields. If a field has such a name, the column has it in brackets.
const (
	keyColumn, classColumn, valueColumn = "key", "class", "value"
)

// Unbox returns what the box of a persistent name holds, and the step to that. It reports
// false for any other value.
func (v *Viewer) Unbox(box Value) (held Value, step string, isBox bool) {
	if box.Object == 0 {
		return box, "", false
	}
	class := v.shapeOf(v.fetch(box.Object)).Class
	if !class.IsBox() {
		return box, "", false
	}
	held, _ = v.member(box, class.Fields[0].Name)
	return v.describe(held), class.Fields[0].Name, true
}

// KindOf returns a value's kind, or "" if it is not an object.
func (v *Viewer) KindOf(value Value) (kind Kind) {
	if value.Object != 0 {
		kind, _ = v.layoutOf(v.fetch(value.Object))
	}
	return kind
}

// members yields those of an object from a step on, a page at a time.
func (v *Viewer) members(key pstore.Key, from string) iter.Seq[Member] {
	const pageSize = 200
	return func(yield func(Member) bool) {
		for {
			v.heed()
			page := v.Page(key, from, pageSize)
			for _, m := range page.Members {
				if !yield(m) {
					return
				}
			}
			if from = page.Next; from == "" {
				return
			}
		}
	}
}

// Rows yields those of a collection, from a step on.
func (v *Viewer) Rows(key pstore.Key, from string) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for m := range v.members(key, from) {
			row := Row{Member: m}
			if v.KindOf(m.Value) == Structure {
				row.Class, row.Fields = m.Text, slices.Collect(v.members(m.Object, ""))
			}
			if !yield(row) {
				return
			}
		}
	}
}

// Field returns one of a row's fields, if it has that.
func (r Row) Field(name string) (field Member, found bool) {
	for _, field := range r.Fields {
		if unquote(field.Step) == name {
			return field, true
		}
	}
	return Member{}, false
}

// Columns are those that some rows need.
type Columns struct {
	Fields  []string
	Classes []string // the first two
	// HasKeys says that the rows do not just count from 1, and HasValues that some are neither structures nor nil.
	HasKeys, HasValues bool

	known    map[string]bool
	verdicts map[Filter]*verdicts
}

// ColumnsOf returns those of a collection, before any rows have been added.
func (v *Viewer) ColumnsOf(key pstore.Key) *Columns {
	c, first := &Columns{known: map[string]bool{}, verdicts: map[Filter]*verdicts{}}, v.Page(key, "", 1)
	c.HasKeys = first.Kind == Table || first.Kind == Map || first.Kind == Vector && first.Count > 0 && first.Members[0].Step != "1"
	return c
}

// Add adds those of a row.
func (c *Columns) Add(r Row) {
	if r.Class == "" {
		c.HasValues = c.HasValues || !r.isNil()
	} else if len(c.Classes) < 2 && !slices.Contains(c.Classes, r.Class) {
		c.Classes = append(c.Classes, r.Class)
	}
	for _, field := range r.Fields {
		if name := unquote(field.Step); !c.known[name] {
			c.known[name], c.Fields = true, append(c.Fields, name)
		}
	}
}

func (v Value) isNil() bool { return v.Object == 0 && v.plain == nil && v.Locked == "" }

func (c *Columns) nameOf(column string) string {
	if c.known[column] {
		return "(" + column + ")"
	}
	return column
}

// Names returns the headings of all of them.
func (c *Columns) Names() (names []string) {
	if c.HasKeys {
		names = append(names, c.nameOf(keyColumn))
	}
	if len(c.Classes) > 1 || len(c.Classes) == 1 && len(c.Fields) == 0 {
		names = append(names, c.nameOf(classColumn))
	}
	if c.HasValues || len(c.Classes) == 0 {
		names = append(names, c.nameOf(valueColumn))
	}
	return append(names, c.Fields...)
}

// cell returns what a row has under a heading, if anything.
func (c *Columns) cell(r Row, name string) (cell Value, found bool) {
	switch name {
	case c.nameOf(keyColumn):
		return r.keyValue(), true
	case c.nameOf(classColumn):
		return Value{Text: r.Class, plain: r.Class}, r.Class != ""
	case c.nameOf(valueColumn):
		return r.Value, r.Class == ""
	}
	field, found := r.Field(name)
	return field.Value, found
}

// keyValue returns an entry's key, or an element's index.
func (m Member) keyValue() Value {
	if strings.HasPrefix(m.Step, keyMark) {
		return Value{Text: m.Label, Object: parseKey(m.Step)}
	}
	return Value{Text: m.Label, plain: m.key}
}

// wholeString returns a value that is one.
func (v *Viewer) wholeString(value Value) (text string, isString bool) {
	if v.KindOf(value) == String {
		return strings.Clone(object.Text(v.fetch(value.Object))), true
	}
	text, isString = value.plain.(string)
	return text, isString
}
