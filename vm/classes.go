package vm

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/vm/internal/fast"
	"github.com/pvm/pvm/vm/internal/verify"
)

// classes is what the machine has worked out about declarations. Procedures share
// those, so each answer is found once for all of them. The maps are nil until a
// procedure has a class.
type classes struct {
	verified verify.Shared
	shapes   map[*bytecode.Declaration]*object.Shape
	linked   map[*bytecode.FieldRef]bool
	fits     map[meeting[bytecode.Declaration]]*fit // nil for a mismatch
	places   map[meeting[bytecode.FieldRef]]place
}

// empty forgets all that has been worked out.
func (c *classes) empty() {
	*c = classes{
		shapes: map[*bytecode.Declaration]*object.Shape{}, linked: map[*bytecode.FieldRef]bool{},
		fits: map[meeting[bytecode.Declaration]]*fit{}, places: map[meeting[bytecode.FieldRef]]place{},
	}
}

// A meeting is of a declaration, or a list of them, with the shape of an object.
type meeting[T bytecode.Declaration | bytecode.FieldRef] struct {
	expected *T
	found    *object.Shape
}

// A fit says how the objects of one class match a declaration.
type fit struct {
	// lacking holds the declared fields that they lack, and defaults the values.
	lacking  []types.Field
	defaults []object.Word
	declared *types.Class
	// wider is the class that assigning one of those gives an object, and moves
	// the slot there of each of its old fields and then of each lacking one. Both
	// wait until they are needed.
	wider *object.Shape
	moves []int
}

// A place is where a selection finds its field: in a slot, or if fit is set,
// among its defaults.
type place struct {
	index int
	fit   *fit
}

// linkClasses gives a unit the shapes of its classes and selections.
func (m *Machine) linkClasses(u *fast.Unit) {
	c := &m.classes
	if c.shapes == nil && len(u.Proc.Classes)+len(u.Proc.Fields) > 0 {
		c.empty()
	}
	shape := func(d *bytecode.Declaration) *object.Shape {
		if c.shapes[d] == nil {
			c.shapes[d] = m.spaces.Shapes.Structure(d.Class)
			m.charge(classWeight(d))
		}
		return c.shapes[d]
	}
	for _, d := range u.Proc.Classes {
		u.Classes = append(u.Classes, shape(d))
	}
	for _, ref := range u.Proc.Fields {
		u.Owners = append(u.Owners, shape(ref.Owner))
		// Salvage restores a lost class from any shape that a program has loaded.
		for ; ref != nil && !c.linked[ref]; ref = ref.Next {
			c.linked[ref] = true
			shape(ref.Owner)
		}
	}
}

// fitOf returns how a shape matches a declaration, or nil if it does not.
func (m *Machine) fitOf(d *bytecode.Declaration, shape *object.Shape) *fit {
	key := meeting[bytecode.Declaration]{d, shape}
	f, known := m.classes.fits[key]
	if known {
		return f
	}
	if shape.Class != nil && d.Accepts(shape.Class) {
		f = &fit{declared: d.Class}
		for _, preset := range d.Defaults {
			if field := d.Class.Fields[preset.Field]; !shape.Has(field.Name) {
				value := object.Word(preset.Bits)
				if field.Type == types.String {
					value = m.heap.Constant(preset.Text)
				}
				f.lacking, f.defaults = append(f.lacking, field), append(f.defaults, value)
			}
		}
	}
	m.classes.fits[key] = f
	return f
}

// testClass carries out a class test of p, which is not nil.
func (m *Machine) testClass(in *fast.Instr, p object.Word) {
	shape := m.spaces.Shapes.Of(m.heap.Read(p))
	matches := m.fitOf(m.siteOf(m.pc).fn.proc.Classes[in.D], shape) != nil
	if matches && object.Word(shape.ID) != in.K {
		m.native.Sight(in, shape.ID, 0)
	}
	if op := in.Plain(); op == fast.Is {
		*frame(m.fp).at(in.A) = object.FromBool(matches)
	} else if matches == (op == fast.IfIs) {
		m.pc = in.Target().Address()
		return
	}
	m.pc += fast.InstrSize
}

// selectField carries out a selection from p that its class cache has missed.
// value is the frame's slot that is read into, or assigned from.
func (m *Machine) selectField(in *fast.Instr, value *object.Word, p object.Word) *fault.Fault {
	s, op := m.siteOf(m.pc), in.Plain()
	ref, assigning := s.fn.proc.Fields[s.bytecode().A], op == fast.SetField || op == fast.SetFieldPtr
	if p == object.Nil {
		return fault.New(fault.Nil, "cannot %s field %q: the pointer is nil", verbOf(assigning), ref.Name)
	}
	shape := m.spaces.Shapes.Of(p.Fields())
	at, ok := m.placeOf(ref, shape)
	switch {
	case !ok:
		why := mismatch(ref, shape)
		if failure, ok := m.heap.DescribeFailure(p); ok && ref.Owner.Class.Name != shape.Class.Name {
			why = "the object is " + failure
		}
		return fault.New(fault.Class, "cannot %s field %q: %s", verbOf(assigning), ref.Name, why)
	case at.fit == nil:
		in.K, in.C = object.Word(shape.ID), fast.BodyOffset(at.index)
		*m.selection(in, in.K) = selection{in.Address(), shape.ID, in.C}
		m.native.Sight(in, shape.ID, in.C)
	case assigning || s.bytecode().Op == bytecode.ClaimField:
		m.widen(p, shape, at.fit)
		at.index = at.fit.moves[len(shape.Places)+at.index]
	default:
		*value = m.defaultOf(at.fit.lacking[at.index].Type, at.fit.defaults[at.index])
		return nil
	}
	if assigning {
		m.heap.Touch(p)
	}
	m.access(op, value, p.Fields(), at.index)
	return nil
}

func verbOf(assigning bool) string {
	if assigning {
		return "assign"
	}
	return "read"
}

func (m *Machine) placeOf(ref *bytecode.FieldRef, shape *object.Shape) (at place, ok bool) {
	key := meeting[bytecode.FieldRef]{ref, shape}
	if at, ok = m.classes.places[key]; ok || shape.Class == nil {
		return at, ok
	}
	switch d := ref.Match(shape.Class); {
	case d == nil:
		return at, false
	case shape.Has(ref.Name):
		at.index = shape.Place(ref.Name)
	default:
		at.fit = m.fitOf(d, shape)
		at.index = slices.IndexFunc(at.fit.lacking, func(f types.Field) bool { return f.Name == ref.Name })
	}
	m.classes.places[key] = at
	return at, true
}

// widen gives p, which has the shape, the fields that it lacks. It then has the
// declared class, unless that would lose a field.
func (m *Machine) widen(p object.Word, shape *object.Shape, f *fit) {
	if f.wider == nil {
		class, all := f.declared, slices.Concat(shape.Class.Fields, f.lacking)
		if len(all) > len(class.Fields) {
			class = &types.Class{Name: class.Name, Fields: all}
		}
		f.wider = m.spaces.Shapes.Structure(class)
		for _, field := range all {
			f.moves = append(f.moves, f.wider.Place(field.Name))
		}
	}
	old, wide := p.Fields(), m.heap.Make(f.wider)
	for i, from := range shape.Places {
		*wide.Slot(f.moves[i]) = *old.Slot(from)
	}
	for i, value := range f.defaults {
		*wide.Slot(f.moves[len(shape.Places)+i]) = m.defaultOf(f.lacking[i].Type, value)
	}
	m.heap.Remember(wide, wide.Body()[:m.spaces.Shapes.Pointers(*wide.Header())])
	m.heap.Reshape(p, wide)
}

// mismatch says why a selection does not accept a shape, and if that is another
// version of a declared class, what to do about it.
func mismatch(ref *bytecode.FieldRef, shape *object.Shape) string {
	const mostListed = 4
	var wanted []string
	for ; ref != nil; ref = ref.Next {
		declared := ref.Owner.Class
		if shape.Class != nil && shape.Class.Name == declared.Name {
			f := ref.Owner.Obstacle(shape.Class)
			advice := fmt.Sprintf("it has no field %q, so give that a default in the declaration, or", f.Name)
			if shape.Has(f.Name) {
				advice = fmt.Sprintf("its field %q has another type, so declare it as it is stored, or", f.Name)
			}
			return fmt.Sprintf("the object is %s, not %s; %s convert the stored objects with pvm migrate", shape, declared, advice)
		}
		if len(wanted) < mostListed && !slices.Contains(wanted, declared.String()) {
			wanted = append(wanted, declared.String())
		}
	}
	return fmt.Sprintf("the object is %s, not %s", shape, strings.Join(wanted, " or "))
}
