package vm

import (
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
)

// A reach is the set of the shapes and the static objects that are in use.
//
// An object uses its shape. The shape of a closure uses what its code names: the
// shapes of its classes, vectors and inner procedures, and its constants. A
// running procedure needs no rule of its own, since its frame holds its closure.
type reach struct {
	machine *Machine
	spaces  *arena.Spaces
	shapes  []bool // by ID
	statics map[object.Word]bool
	pending []*object.Shape // in use, and not yet followed
}

// findReach makes a full collection, and returns what is in use after it.
func (m *Machine) findReach(evict bool) *reach {
	r := &reach{machine: m, spaces: m.spaces, shapes: make([]bool, m.spaces.Shapes.Limit()), statics: map[object.Word]bool{}}
	m.collector.Survey(evict, r.addObject)
	for len(r.pending) > 0 {
		shape := r.pending[len(r.pending)-1]
		r.pending = r.pending[:len(r.pending)-1]
		r.addShapes(shape.Companions...)
		if shape.Kind == object.ClosureKind || shape.Kind == object.StandardKind {
			r.addCode(m.siteOf(*m.entry(object.Word(shape.ID))).fn)
		}
	}
	return r
}

func (r *reach) addObject(obj object.Word) {
	if !r.shapes[obj.Header().Shape()] {
		r.addShapes(r.spaces.Shapes.Of(obj))
	}
	if r.spaces.IsStatic(obj) && !r.statics[obj] {
		r.statics[obj] = true
		for _, pointer := range obj.Body()[:r.spaces.Shapes.Pointers(*obj.Header())] {
			r.addObject(pointer)
		}
	}
}

// addShapes passes over nil, which is the shape of a string's buffer.
func (r *reach) addShapes(shapes ...*object.Shape) {
	for _, shape := range shapes {
		if shape != nil && !r.shapes[shape.ID] {
			r.shapes[shape.ID], r.pending = true, append(r.pending, shape)
		}
	}
}

func (r *reach) addCode(fn *function) {
	u := fn.unit
	for _, shapes := range [...][]*object.Shape{u.Closures, u.Classes, u.Owners, u.Containers} {
		r.addShapes(shapes...)
	}
	for _, constant := range u.Strings {
		r.addObject(constant)
	}
	for _, standard := range u.Standard {
		r.addObject(standard.Closure)
	}
	if u.Self.Sole != object.Nil {
		r.addObject(u.Self.Sole)
	}
	if mirror := r.machine.mirror; mirror != nil && mirror.copies[fn] != object.Nil {
		r.addObject(mirror.copies[fn])
	}
}
