package checkpoint

import (
	"slices"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Conversion is what one migrate clause has done.
type Conversion struct {
	From  string // the old class's description
	Count int64  // of its objects
	// Results counts them by the class that they now have, in order of first use.
	Results []Result
}

// A Result is a class that objects have been converted to.
type Result struct {
	Class *types.Class
	Count int64
}

// A conversion is a clause that is running. It has two passes, so that the
// converter sees every object as it was, whatever their order. The first stages
// each object's new fields in the spill, as a private object, and the second
// installs them.
//
// Invariant: a staged object is in the group of its original, and keys are given
// out in ascending order, so the two sets pair off in order.
type conversion struct {
	*Conversion
	originals, staged keyQueue
	subject           pstore.Key // what the converter has been given
	pending           []replacement
	done              int64
}

// A replacement is the new fields of an object, before they are staged.
type replacement struct {
	group  pstore.Group
	fields object.Word
}

// A keyQueue holds keys in little memory, and gives them up in ascending order,
// except that those of saved runs come last: a new object that both a run and a
// database reach must join the database.
type keyQueue struct {
	sets    [2]keyset.Set
	cursors [2]keyset.Cursor
}

func (q *keyQueue) add(key pstore.Key) { q.sets[object.FromBool(isRunKey(key))].Add(key) }

// next returns 0 at the end. Nothing may be added once it has been called.
func (q *keyQueue) next() pstore.Key {
	for i := range q.sets {
		if key, ok := q.cursors[i].Next(&q.sets[i]); ok {
			return key
		}
	}
	return 0
}

// Begin starts a clause, by finding the objects of a class. It collects.
func (m *Migration) Begin(description string) {
	m.RequireComplete()
	c := &conversion{Conversion: &Conversion{From: description}}
	m.current = c
	wanted, groups := map[pstore.Key]bool{}, map[pstore.Group]bool{}
	for key, descriptor := range m.Records("searching") {
		if _, known := wanted[descriptor]; !known {
			wanted[descriptor] = m.Descriptor(descriptor) == string(object.StructureKind)+description
		}
		if wanted[descriptor] {
			c.originals.add(key)
			c.Count++
			groups[m.t.Owner(key.Group())] = true
		}
	}
	for _, db := range m.t.all() {
		if groups[db.root.Group()] && !isRunName(db.name) && db.password != "" && !m.t.IsOpen(db.root) {
			password, err := m.Password(db.name)
			if err != nil {
				fault.Throwf(fault.Password, "%v", err)
			}
			m.t.Open(db.name, password, Read)
		}
	}
}

// clause returns the clause that is running. Only the library's own loop should
// ask, but stored code can bind any native.
func (m *Migration) clause() *conversion {
	if m.current == nil {
		fault.Throwf(fault.Argument, "no migrate clause is running")
	}
	return m.current
}

// Next returns the next object to convert, or nil.
func (m *Migration) Next() object.Word {
	c := m.clause()
	if c.subject = c.originals.next(); c.subject == 0 {
		return object.Nil
	}
	m.report("converting", c.done, c.Count)
	return m.t.Root(c.subject)
}

// Replace notes that the object from Next is to have the class and the fields that
// result has now. It may collect.
func (m *Migration) Replace(result object.Word) {
	const enough = 4096
	c, h := m.clause(), m.t.heap
	if result == object.Nil {
		fault.Throwf(fault.Nil, "the converter gave nil for object %d, a %.200s; it must give a structure", c.subject, c.From)
	}
	shape := h.Spaces.Shapes.Of(result.Fields())
	if shape.Class == nil {
		fault.Throwf(fault.Class, "the converter gave a %s for object %d, a %.200s; it must give a structure", shape, c.subject, c.From)
	}
	i := slices.IndexFunc(c.Results, func(r Result) bool { return r.Class == shape.Class })
	if i < 0 {
		shape.Unloadable = false // so that its Class stays the same pointer
		i, c.Results = len(c.Results), append(c.Results, Result{Class: shape.Class})
	}
	c.Results[i].Count++
	c.done++
	if c.pending = append(c.pending, replacement{c.subject.Group(), h.Copy(result)}); len(c.pending) >= enough {
		m.t.collector.Promote()
		m.stage()
	}
}

// stage moves the pending replacements to the spill. The nursery must be empty.
func (m *Migration) stage() {
	t, c := m.t, m.current
	if c == nil || len(c.pending) == 0 {
		return
	}
	t.write(false, func(b *batch) {
		for _, r := range c.pending {
			b.adopt(r.fields, r.group)
			b.trace(r.fields)
		}
		t.spillBatch(b)
	})
	for _, r := range c.pending {
		c.staged.add(*r.fields.Key())
	}
	c.pending = c.pending[:0]
}

// End ends a clause, by giving each object its new fields. It collects.
func (m *Migration) End() {
	t, c := m.t, m.clause()
	if c.done != c.Count {
		m.RequireComplete()
	}
	t.collector.Promote()
	m.stage()
	c.originals.cursors = [2]keyset.Cursor{}
	for done := range c.Count {
		m.report("replacing", done, c.Count)
		if t.heap.Spaces.Pressed {
			t.collector.Collect(0)
		}
		t.heap.Reshape(t.Root(c.originals.next()), t.heap.Copy(t.Root(c.staged.next())))
	}
	m.Conversions, m.current = append(m.Conversions, c.Conversion), nil
}
