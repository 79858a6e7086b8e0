package checkpoint

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pvm/pvm/checkpoint/internal/convert"
	"github.com/pvm/pvm/checkpoint/internal/directory"
	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/pstore"
)

// A Conversion is what one migrate clause has done.
type Conversion struct {
	From  string // the old class's description
	Count int64  // of its objects
	// Versions counts them by the class that they had, in order of description.
	Versions []Result
	// Results counts them by the class that they now have, in order of first use.
	Results []Result
}

// A Result is a class, and a number of objects.
type Result struct {
	Class *types.Class
	Count int64
}

// A clause is a conversion that is running.
type clause struct {
	*Conversion
	*convert.Clause
	unpin func()
}

// Begin starts a clause, by finding the objects of a class. The description may go on
// to say which other versions match, as the compiler's does. It collects.
func (m *Migration) Begin(description string) {
	m.RequireComplete()
	t, versions := m.t, bytecode.ParseVersions(description)
	c := &clause{&Conversion{From: versions.Declared}, convert.New(t.heap, t.collector, t.writer), t.ledger.Pin()}
	m.current = c
	found, groups := map[pstore.Key]*Result{}, map[pstore.Group]bool{}
	for key, descriptor := range m.Records("searching") {
		version, known := found[descriptor]
		if !known {
			version = m.versionIn(versions, descriptor)
			found[descriptor] = version
		}
		if version != nil {
			c.Add(key)
			version.Count++
			groups[t.Owner(key.Group())] = true
		}
	}
	c.Conversion.Count = c.Clause.Count
	for _, version := range found {
		if version != nil {
			c.Versions = append(c.Versions, *version)
		}
	}
	slices.SortFunc(c.Versions, func(a, b Result) int { return cmp.Compare(a.Class.String(), b.Class.String()) })
	m.openProtected(groups)
}

// versionIn returns the class with a descriptor, or nil unless that is one of the versions.
func (m *Migration) versionIn(versions bytecode.Versions, descriptor pstore.Key) *Result {
	description, isClass := strings.CutPrefix(m.Descriptor(descriptor), string(object.StructureKind))
	if !isClass || !versions.Has(description) {
		return nil
	}
	class, err := types.ParseClass(description)
	fault.Check(err)
	return &Result{Class: class}
}

// openProtected asks for the passwords of those of the databases that need them.
func (m *Migration) openProtected(groups map[pstore.Group]bool) {
	t := m.t
	for _, db := range directory.All(t.client) {
		if groups[db.Root.Group()] && !db.IsRun() && db.Password != "" && !t.IsOpen(db.Root) {
			password, err := m.Password(db.Name)
			if err != nil {
				fault.Throwf(fault.Password, "%v", err)
			}
			t.Open(db.Name, password, Read)
		}
	}
}

// clause returns the clause that is running. Only the library's own loop should
// ask, but stored code can bind any native.
func (m *Migration) clause() *clause {
	if m.current == nil {
		fault.Throwf(fault.Argument, "no migrate clause is running")
	}
	return m.current
}

// Next returns the next object to convert, or nil.
func (m *Migration) Next() object.Word {
	c := m.clause()
	if !c.Next() {
		return object.Nil
	}
	m.report("converting", c.Done, c.Clause.Count)
	return m.t.Root(c.Subject)
}

// Replace notes that the object from Next is to have the class and the fields that
// result has now. It may collect.
func (m *Migration) Replace(result object.Word) {
	c, h := m.clause(), m.t.heap
	if result == object.Nil {
		fault.Throwf(fault.Nil, "the converter gave nil for object %d, a %.200s; it must give a structure", c.Subject, c.From)
	}
	shape := h.Spaces.Shapes.Of(h.Read(result))
	if shape.Class == nil {
		fault.Throwf(fault.Class, "the converter gave a %s for object %d, a %.200s; it must give a structure", shape, c.Subject, c.From)
	}
	i := slices.IndexFunc(c.Results, func(r Result) bool { return r.Class == shape.Class })
	if i < 0 {
		shape.Unloadable = false // so that its Class stays the same pointer
		i, c.Results = len(c.Results), append(c.Results, Result{Class: shape.Class})
	}
	c.Results[i].Count++
	c.Replace(result)
}

// End ends a clause, by giving each object its new fields. It collects.
func (m *Migration) End() {
	c := m.clause()
	if c.Done != c.Clause.Count {
		m.RequireComplete()
	}
	c.Install(func(done int64) { m.report("replacing", done, c.Done) })
	c.unpin()
	m.Conversions, m.current = append(m.Conversions, c.Conversion), nil
}
