package inspect

import (
	"math"
	"strconv"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/list"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
)

// listed is the layout of a list.
type listed struct {
	*Viewer
	obj  object.Word
	kind *list.Kind
}

func (l listed) member(step string) (Value, bool) {
	if i, ok := intStep(step); ok && 1 <= i && i <= object.Word(l.kind.Len(l.obj)) {
		return l.slot(l.kind.Locate(l.obj, i)), true
	}
	return Value{}, false
}

func (l listed) page(o *Object, from string, limit int) {
	i := object.Word(1)
	if from != "" {
		if _, ok := l.member(from); !ok {
			notFound("%s has no element %.80s", o.Summary, printable.Line(from))
		}
		i, _ = intStep(from)
	}
	for o.Count = int64(l.kind.Len(l.obj)); int64(i) <= o.Count; i++ {
		step := strconv.FormatInt(int64(i), 10)
		if len(o.Members) == limit {
			o.Next = step
			return
		}
		o.Members = append(o.Members, Member{step, step, l.slot(l.kind.Locate(l.obj, i)), int64(i)})
	}
}

// stepThroughList returns the index of the element that obj has in a slot of a page, if it is a list.
func (v *Viewer) stepThroughList(obj, page object.Word, slot int) string {
	if kind := v.Machine.Lists.KindOf(obj); kind != nil {
		if i := kind.IndexAt(obj, page, slot); i > 0 {
			return strconv.FormatInt(int64(i), 10)
		}
	}
	return ""
}

// mapped is the layout of a map.
type mapped struct {
	*Viewer
	obj object.Word
}

// key returns the key that a step spells.
func (m mapped) key(step string) (key object.Word, ok bool) {
	switch m.shapeOf(m.obj).Type.Key() {
	case types.String:
		return m.text(step), true
	case types.Real:
		x, err := strconv.ParseFloat(step, 64)
		return object.FromReal(x), err == nil && !math.IsNaN(x)
	case types.Bool:
		return object.FromBool(step == "true"), step == "true" || step == "false"
	}
	return intStep(step)
}

func (m mapped) member(step string) (Value, bool) {
	if key, ok := m.key(step); ok {
		if holder, slot := m.Library.Tables.Open(m.obj).Locate(key); holder != object.Nil {
			return m.slot(holder, slot), true
		}
	}
	return Value{}, false
}

func (m mapped) page(o *Object, from string, limit int) {
	c, way, ok := table.Cursor{}, table.FromEdge, true
	if from != "" {
		if c.Key, ok = m.key(from); !ok {
			notFound("%.80s cannot be a key of a %s", printable.Line(from), o.Class)
		}
		way = 0
	}
	entries := m.Library.Tables.Open(m.obj)
	o.Count = int64(entries.Len())
	for c, ok = entries.Move(c, way); ok; c, ok = entries.Move(c, table.Beyond) {
		member := m.entry(c.Key, entries.Key)
		if len(o.Members) == limit {
			o.Next = member.Step
			return
		}
		member.Value = m.slot(c.Holder, c.Slot)
		o.Members = append(o.Members, member)
		if entries.Key == types.String && !heap.IsInline(c.Key) {
			if long := *c.Key.Key(); m.Relieve() {
				entries, c = m.Library.Tables.Open(m.fetch(o.Key)), table.Cursor{Key: m.fetch(long)}
			}
		}
	}
}
