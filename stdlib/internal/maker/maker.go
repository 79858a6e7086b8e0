// Package maker makes the values that a schema describes, for the readers of JSON and CSV.
package maker

import (
	"maps"
	"slices"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/list"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/memory/object"
)

// A Plan is one type of a schema, taken apart once so that making a value need not
// look at its spelling. Plans may form cycles, as classes do.
type Plan struct {
	*context
	Type   types.Type // with tags
	Erased types.Type
	Class  *schema.Class // or nil

	// These are worked out when first wanted, since a schema may be large.
	elem   *Plan
	fields []*Plan
	places map[string]int
	shape  *object.Shape
}

// A context is what the plans of one schema share.
type context struct {
	schema  *schema.Schema
	heap    *heap.Heap
	lists   *list.Lists
	tables  *table.Tables
	plans   map[types.Type]*Plan
	classes []*schema.Class
}

// New returns the plan of an encoded schema's type.
func New(encoded string, h *heap.Heap, lists *list.Lists, tables *table.Tables) (*Plan, error) {
	s, err := schema.Decode(encoded)
	if err != nil {
		return nil, err
	}
	c := &context{s, h, lists, tables, map[types.Type]*Plan{}, nil}
	for _, tag := range slices.Sorted(maps.Keys(s.Classes)) {
		c.classes = append(c.classes, s.Classes[tag])
	}
	return c.plan(s.Type), nil
}

func (c *context) plan(t types.Type) *Plan {
	if c.plans[t] == nil {
		p := &Plan{context: c, Type: t, Erased: t.Erased()}
		if tag := t.Tag(); tag != "" {
			p.Class = c.schema.Classes[tag]
		}
		c.plans[t] = p
	}
	return c.plans[t]
}

// Classes returns all the classes of the schema, in the order of their tags.
func (c *context) Classes() []*schema.Class { return c.classes }

// Elem returns the plan of the elements of a vector or a list, or of a map's values.
func (p *Plan) Elem() *Plan {
	if p.elem == nil {
		p.elem = p.plan(p.Type.Elem())
	}
	return p.elem
}

// Fields returns the plans of a class's fields.
func (p *Plan) Fields() []*Plan {
	if p.places == nil {
		p.places = map[string]int{}
		for i, f := range p.Class.Fields {
			p.fields, p.places[f.Name] = append(p.fields, p.plan(f.Type)), i
		}
	}
	return p.fields
}

// Field returns the index of the class's field with a name.
func (p *Plan) Field(name string) (i int, found bool) {
	p.Fields()
	i, found = p.places[name]
	return i, found
}

// Shape returns the shape of a structure or a vector.
func (p *Plan) Shape() *object.Shape {
	switch shapes := p.heap.Spaces.Shapes; {
	case p.shape != nil && !p.shape.Unloaded():
	case p.Class != nil:
		p.shape = shapes.Structure(p.Class.Erased())
	default:
		p.shape = shapes.Container(p.Erased)
	}
	return p.shape
}

// Lists returns the kind of a list.
func (p *Plan) Lists() *list.Kind { return p.lists.Of(p.Elem().Erased) }

// Maps returns the kind of a map.
func (p *Plan) Maps() *table.Kind { return p.tables.MapsOf(p.Erased) }

// Default returns a new value for a field that has a default.
func (p *Plan) Default(field int) object.Word {
	d := p.Class.Fields[field].Default
	switch f := p.Fields()[field]; {
	case f.Type == types.String:
		return p.heap.String(object.Borrow(d.Text))
	case f.Type.IsVector():
		return p.heap.Vector(f.Shape(), object.Word(d.Bits), 0, object.Nil)
	case f.Type.IsList():
		return f.Lists().Make()
	case f.Type.IsMap():
		return f.Maps().Make()
	}
	return object.Word(d.Bits)
}
