package object

import (
	"iter"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
)

// A ShapeID is a shape's number in one heap. It is never stored.
type ShapeID uint32

// The shapes that every heap starts with. No object has shape 0.
const (
	FlatShape ShapeID = iota + 1
	ViewShape
	BufferShape
	StubShape
)

// A Kind is a family of shapes. It is the first byte of a descriptor.
type Kind byte

// The kinds, with what follows each in a descriptor.
const (
	StringKind    Kind = 's' // nothing
	VectorKind    Kind = 'v' // the vector's type
	PagedKind     Kind = 'V' // the paged vector's type
	CellKind      Kind = '&' // the cell's type
	StructureKind Kind = 'c' // the class description
	ClosureKind   Kind = 'p' // the procedure's bytecode
	StandardKind  Kind = 'n' // a standard procedure's name, a space, its type
	BuiltinKind   Kind = 'b' // the name of a layout that the library defines
)

// A Shape is what objects of one class, one vector type or one procedure's
// code have in common. Holding it in the header, and not in a pointer word,
// saves a word in each object and makes a class check one comparison.
type Shape struct {
	ID   ShapeID
	Kind Kind
	// Text is what follows the kind in the shape's descriptor. A closure's is
	// costly and seldom needed, so it may be left for MakeText to supply.
	Text     string
	MakeText func() string
	// Type is the static type of a pointer to an object of this shape.
	Type types.Type

	// Slots describes the body, in order; a vector has one, for its elements.
	Slots []Slot
	// Places maps each field, or captured value, to its slot.
	Places []int

	Class *types.Class // of a structure
	Sole  Word         // a standard procedure's only closure

	// Unloadable lets the shape be unloaded once nothing uses it. Its Companions
	// stay for as long as it does.
	Unloadable bool
	Companions []*Shape

	// FlatVectors keeps the vectors that a builtin object holds from being paged.
	// They must be of bounded size, and out of programs' reach.
	FlatVectors bool
	// Part marks the shapes that hold some of one larger value, and fit only the same
	// version of the rest: a table's nodes, say. HasParts marks those that lead to them.
	Part, HasParts bool

	// Settle, if set, puts an object in the form in which it is stored. It is
	// called before the object first gets a key.
	Settle func(obj Word)
	// Merge, if set, is offered an object that another process has changed from base
	// to theirs. If only a reader of the whole object could tell, it returns a function
	// that makes that change to this process's version too; and otherwise nil. It is told
	// which parts the transaction has noted that it uses. A collection may come before apply.
	Merge func(base, theirs Word, used []uint64) (apply func(mine Word))
	// Leases is how many of the last slots hold leave to use an object without noting
	// each use. They are transient, and are cleared when the transaction ends.
	Leases int
	// Due, if set, reports whether an object that is being written awaits the
	// transaction's Layout.
	Due func(obj Word) bool
	// Summary, if set, describes to the user a builtin object that has been read.
	Summary func(obj Word) string

	// Collection is set in the shape of lists or maps.
	Collection Collection

	fields map[string]int // the index of each of Class.Fields
}

// A Slot describes one word of an object's body.
type Slot struct {
	Type types.Type
	Form Form
	// Optional lets a slot be nil although its type has no such value.
	Optional bool
	// Transient slots are not stored, and are zero in a faulted object.
	Transient bool
}

// A Form is a slot's type, reduced to what decides how it is stored.
type Form uint8

// The forms. Pointers come last.
const (
	IntForm Form = iota
	RealForm
	BoolForm
	StringForm
	PointerForm
)

// IsPointer reports whether the collector follows a slot of this form.
func (f Form) IsPointer() bool { return f >= StringForm }

// SlotOf returns an ordinary slot for values of type t.
func SlotOf(t types.Type) Slot {
	slot := Slot{Type: t}
	switch {
	case t == types.Real:
		slot.Form = RealForm
	case t == types.Bool:
		slot.Form = BoolForm
	case t == types.String:
		slot.Form = StringForm
	case t.IsPointer():
		slot.Form = PointerForm
	}
	return slot
}

// Descriptor returns the shape as the store keeps it. Shapes with equal
// descriptors are stored once.
func (s *Shape) Descriptor() string {
	if s.MakeText != nil {
		s.Text, s.MakeText = s.MakeText(), nil
	}
	return string(s.Kind) + s.Text
}

// IsMutable reports whether a stored object of this shape can be changed.
func (s *Shape) IsMutable() bool {
	return s.Kind == StructureKind || s.Kind == VectorKind || s.Kind == CellKind || s.Kind == BuiltinKind
}

// Arrange gives the shape a slot for each of the types, pointers first.
func (s *Shape) Arrange(members []types.Type) {
	s.Places = make([]int, len(members))
	for _, pointers := range [...]bool{true, false} {
		for i, t := range members {
			if t.IsPointer() == pointers {
				s.Places[i] = len(s.Slots)
				s.Slots = append(s.Slots, SlotOf(t))
			}
		}
	}
}

// Has reports whether a structure has the field.
func (s *Shape) Has(field string) bool {
	_, has := s.fields[field]
	return has
}

// Place returns the slot of a structure's field.
func (s *Shape) Place(field string) int { return s.Places[s.fields[field]] }

// Slot describes word i of the body; for a vector, element i.
func (s *Shape) Slot(i int) *Slot {
	if s.Kind == VectorKind {
		i = 0
	}
	return &s.Slots[i]
}

// String says what an object of this shape is, for a message.
func (s *Shape) String() string {
	switch s.Kind {
	case StructureKind:
		return s.Text
	case BuiltinKind:
		if s.Collection == nil {
			return s.Text
		}
	}
	return s.Type.String()
}

// Shapes is the set of shapes of one heap.
type Shapes struct {
	// Families holds each shape's family, by ID.
	Families []Family
	byName   map[string]Family
	named    Family // counts the names that have been given a family

	// Added, if set, is told of each new shape.
	Added      func(*Shape)
	forgetters []func()

	byID         []*Shape
	byDescriptor map[string]*Shape
	pointers     []int32 // by ID; allElements for a vector of pointers
	freeIDs      []ShapeID
}

const allElements = -1

// NewShapes returns a set that holds the shapes of strings and stubs.
func NewShapes() *Shapes {
	s := &Shapes{byID: []*Shape{nil}, pointers: []int32{0}, byDescriptor: map[string]*Shape{}}
	s.Families, s.byName = []Family{NoFamily}, map[string]Family{}
	flat := s.Add(&Shape{Kind: StringKind, Type: types.String})
	// A view is stored as a flat string is, and its buffer not at all.
	s.byID = append(s.byID, flat, nil)
	s.pointers = append(s.pointers, 1, 0)
	// Nor is a stub, so it needs no descriptor.
	s.byID = append(s.byID, &Shape{ID: StubShape, Kind: BuiltinKind, Text: "a structure", Type: types.Pntr, Slots: []Slot{SlotOf(types.Pntr)}})
	s.pointers = append(s.pointers, 1)
	s.Families = append(s.Families, NoFamily, NoFamily, AnyFamily)
	return s
}

// Add numbers a new shape and returns it.
func (s *Shapes) Add(shape *Shape) *Shape {
	var pointers int32
	for _, slot := range shape.Slots {
		if slot.Form.IsPointer() {
			pointers++
		}
	}
	if shape.Kind == VectorKind && pointers > 0 {
		pointers = allElements
	}
	id := s.newID()
	shape.ID, s.byID[id], s.pointers[id], s.Families[id] = id, shape, pointers, s.familyOf(shape)
	if shape.MakeText == nil {
		s.byDescriptor[shape.Descriptor()] = shape
	}
	if s.Added != nil {
		s.Added(shape)
	}
	return shape
}

func (s *Shapes) newID() ShapeID {
	if last := len(s.freeIDs) - 1; last >= 0 {
		id := s.freeIDs[last]
		s.freeIDs = s.freeIDs[:last]
		return id
	}
	if len(s.byID) > MaxShape {
		fault.Throwf(fault.Heap, "more than %d classes and procedures are loaded", MaxShape)
	}
	s.byID, s.pointers, s.Families = append(s.byID, nil), append(s.pointers, 0), append(s.Families, NoFamily)
	return ShapeID(len(s.byID) - 1)
}

// Find returns the shape with the descriptor, or nil.
func (s *Shapes) Find(descriptor string) *Shape { return s.byDescriptor[descriptor] }

// All yields the shapes.
func (s *Shapes) All() iter.Seq[*Shape] {
	return func(yield func(*Shape) bool) {
		for _, shape := range s.byID {
			if shape != nil && !yield(shape) {
				return
			}
		}
	}
}

// Of returns the shape of the object at obj.
func (s *Shapes) Of(obj Word) *Shape { return s.byID[obj.Header().Shape()] }

// ByID returns the shape that has an ID.
func (s *Shapes) ByID(id ShapeID) *Shape { return s.byID[id] }

// Pointers returns the number of pointer words of an object with header h.
func (s *Shapes) Pointers(h Header) int {
	if n := s.pointers[h.Shape()]; n != allElements {
		return int(n)
	}
	return h.Size() - 1
}

// Container returns the shape of vectors, or cells, of type t.
func (s *Shapes) Container(t types.Type) *Shape {
	kind := VectorKind
	if t.IsCell() {
		kind = CellKind
	}
	if shape := s.Find(string(kind) + string(t)); shape != nil {
		return shape
	}
	return s.Add(&Shape{Kind: kind, Text: string(t), Type: t, Slots: []Slot{SlotOf(t.Elem())}, Unloadable: true})
}

// Structure returns the shape of the class's structures.
func (s *Shapes) Structure(class *types.Class) *Shape {
	text := class.String()
	if shape := s.Find(string(StructureKind) + text); shape != nil {
		return shape
	}
	members := make([]types.Type, len(class.Fields))
	fields := make(map[string]int, len(class.Fields))
	for i, f := range class.Fields {
		members[i], fields[f.Name] = f.Type, i
	}
	shape := &Shape{Kind: StructureKind, Text: text, Type: types.Pntr, Class: class, Unloadable: true, fields: fields}
	if shape.Arrange(members); len(members) == 0 {
		shape.Slots = []Slot{{Type: types.Int, Transient: true}} // room to become a stub
	}
	return s.Add(shape)
}
