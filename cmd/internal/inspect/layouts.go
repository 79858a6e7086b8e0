package inspect

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
)

// names is the layout of a structure's fields, or a procedure's variables.
type names struct {
	*Viewer
	obj   object.Word
	steps []string
}

func (v *Viewer) named(obj object.Word) names {
	n, shape := names{Viewer: v, obj: obj}, v.shapeOf(obj)
	if shape.Kind == object.StructureKind {
		for _, field := range shape.Class.Fields {
			n.steps = append(n.steps, Step(field.Name))
		}
	} else {
		for _, captured := range v.code(shape).Captures {
			n.steps = append(n.steps, Step(captured.Name))
		}
	}
	return n
}

func (n names) index(step string) int { return slices.Index(n.steps, Step(unquote(step))) }

func (n names) value(i int) Value { return n.slot(n.obj, n.shapeOf(n.obj).Places[i]) }

func (n names) member(step string) (Value, bool) {
	if i := n.index(step); i >= 0 {
		return n.value(i), true
	}
	return Value{}, false
}

func (n names) page(o *Object, from string, limit int) {
	i := 0
	if from != "" {
		if i = n.index(from); i < 0 {
			notFound("%s has no %.80s", o.Summary, printable.Line(from))
		}
	}
	for o.Count = int64(len(n.steps)); i < len(n.steps); i++ {
		if len(o.Members) == limit {
			o.Next = n.steps[i]
			return
		}
		o.Members = append(o.Members, Member{Step: n.steps[i], Label: n.steps[i], Value: n.value(i)})
	}
}

// elements is the layout of a vector.
type elements struct {
	*Viewer
	obj object.Word
}

// offset returns how far the element that a step names is from the first.
func (e elements) offset(step string) (int, bool) {
	index, ok := intStep(step)
	lower, upper := e.Heap.Bounds(e.obj)
	return int(index - lower), ok && lower <= index && index <= upper
}

func (e elements) member(step string) (Value, bool) {
	if i, ok := e.offset(step); ok {
		return e.slot(e.Heap.Locate(e.obj, i)), true
	}
	return Value{}, false
}

func (e elements) page(o *Object, from string, limit int) {
	lower, _ := e.Heap.Bounds(e.obj)
	i, count := 0, e.Heap.Len(e.obj)
	if from != "" {
		var ok bool
		if i, ok = e.offset(from); !ok {
			notFound("%s has no element %.80s", o.Summary, printable.Line(from))
		}
	}
	for o.Count = int64(count); i < count; i++ {
		index := int64(lower) + int64(i)
		step := strconv.FormatInt(index, 10)
		if len(o.Members) == limit {
			o.Next = step
			return
		}
		o.Members = append(o.Members, Member{step, step, e.slot(e.Heap.Locate(e.obj, i)), index})
	}
}

// entries is the layout of a table: its string keys in order, then its int keys.
type entries struct {
	*Viewer
	obj object.Word
}

// text returns the string key that a step spells.
func (v *Viewer) text(step string) object.Word {
	if strings.HasPrefix(step, keyMark) {
		if obj := v.fetch(v.admit(parseKey(step))); v.shapeOf(obj).Kind == object.StringKind {
			return obj
		}
	}
	return v.Heap.String(unquote(step))
}

func (e entries) member(step string) (Value, bool) {
	tables := e.Library.Tables
	if n, ok := intStep(step); ok {
		if c, ok := tables.Seek(e.obj, table.Ints, table.Cursor{Key: n}); ok && c.Key == n {
			return e.slot(c.Holder, c.Slot), true
		}
	}
	key := e.text(step)
	if c, ok := tables.Seek(e.obj, table.Strings, table.Cursor{Key: key}); ok && object.Text(c.Key) == object.Text(key) {
		return e.slot(c.Holder, c.Slot), true
	}
	return Value{}, false
}

func (e entries) page(o *Object, from string, limit int) {
	tables, key := e.Library.Tables, o.Key
	o.Count = int64(tables.Cardinality(e.obj))
	// collect adds one side's entries, and reports whether there is room for more.
	collect := func(side table.Side, start object.Word) bool {
		c, more := tables.Seek(e.obj, side, table.Cursor{Key: start})
		for ; more; c, more = tables.Next(e.obj, side, c) {
			m := e.entry(c.Key, tables.Side(e.obj, side).Key)
			if len(o.Members) == limit {
				o.Next = m.Step
				return false
			}
			m.Value = e.slot(c.Holder, c.Slot)
			o.Members = append(o.Members, m)
			if side == table.Strings && !heap.IsInline(c.Key) {
				if long := *c.Key.Key(); e.Relieve() {
					e.obj, c = e.fetch(key), table.Cursor{Key: e.fetch(long)}
				}
			}
		}
		return true
	}
	_, hasInts := tables.Seek(e.obj, table.Ints, table.Cursor{Key: math.MinInt64})
	if n, ok := intStep(from); ok && hasInts {
		collect(table.Ints, n)
	} else if collect(table.Strings, e.text(from)) {
		collect(table.Ints, math.MinInt64)
	}
}

// entry returns the member with a key of a table or a map, without its value. A long key is
// an object, and its step is that object's key.
func (v *Viewer) entry(key object.Word, t types.Type) Member {
	if t != types.String {
		value := v.scalar(key, t)
		return Member{Step: value.Text, Label: value.Text, key: value.plain}
	}
	const longest = 64 << 10
	text := object.Text(key)
	m := Member{Label: show.Quote(text), key: strings.Clone(text[:min(len(text), longest)])}
	if heap.IsInline(key) {
		m.Step = Step(strings.Clone(text))
	} else {
		m.Step = KeyPath(*key.Key())
	}
	return m
}

// stepThrough returns the step that goes by a slot of an object, if one does.
func (v *Viewer) stepThrough(obj object.Word, slot int) string {
	if key, t, ok := v.Library.Tables.KeyAt(obj, slot); ok {
		return v.entry(key, t).Step
	}
	switch _, members := v.layoutOf(obj); members := members.(type) {
	case names:
		return members.steps[slices.Index(v.shapeOf(obj).Places, slot)]
	case elements:
		if v.shapeOf(obj).Kind == object.VectorKind && !v.Machine.Lists.IsPart(obj) { // a page has its elements' own indices
			return strconv.FormatInt(int64(*object.LowerBound(obj))+int64(slot), 10)
		}
	}
	return ""
}
