package inspect

import (
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/memory/keyset"
)

// A Filter accepts the rows that have a value in a column. A structure or a collection has the value
// if that is its key, or one of its plain members. The zero Filter accepts all.
type Filter struct {
	Column, Value string
	// Contains has it accept any text that has the value in it, whatever the case.
	Contains bool
}

// verdicts are a filter's on collections, which many rows may share.
type verdicts struct{ searched, passed keyset.Set }

// Accepts applies a filter to a row, which must have been added to the columns.
func (v *Viewer) Accepts(f Filter, c *Columns, r Row) bool {
	if f.Column == "" {
		return true
	}
	cell, found := c.cell(r, f.Column)
	switch kind := v.KindOf(cell); {
	case !found:
		return false
	case cell.Object != 0 && f.Value == KeyPath(cell.Object):
		return true
	case kind == Structure:
		return v.hasMatch(f, cell)
	case !kind.IsCollection():
		return v.matches(f, cell)
	case c.verdicts[f] == nil:
		c.verdicts[f] = &verdicts{}
	}
	known := c.verdicts[f]
	if known.searched.Add(cell.Object) && v.hasMatch(f, cell) {
		known.passed.Add(cell.Object)
	}
	return known.passed.Has(cell.Object)
}

func (v *Viewer) hasMatch(f Filter, holder Value) bool {
	for m := range v.members(holder.Object, "") {
		if isPlain := m.plain != nil || v.KindOf(m.Value) == String; isPlain && v.matches(f, m.Value) {
			return true
		}
	}
	return false
}

func (v *Viewer) matches(f Filter, value Value) bool {
	text, isString := v.wholeString(value)
	if !isString {
		text = value.Text
	}
	if f.Contains {
		return strings.Contains(strings.ToLower(text), strings.ToLower(f.Value))
	} else if real, isReal := value.plain.(float64); isReal {
		wanted, err := strconv.ParseFloat(f.Value, 64)
		return err == nil && wanted == real
	}
	return text == f.Value
}
