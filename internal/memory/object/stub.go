package object

// A structure whose class changes cannot grow where it lies, so it becomes a
// stub: it keeps its address, its key and its marks, and its first word points to
// a structure that holds its fields. Nothing else points to that one. The next
// full collection puts it in the stub's place.
//
// So code that reads a structure of a class that it did not make itself goes
// through Fields. A stub fails every test for a particular shape.

// IsStub reports whether the object at w is a stub.
func (w Word) IsStub() bool { return w.Header().Shape() == StubShape }

// Fields returns the object that holds the fields of the one at w, which is
// itself unless it is a stub. The result must not be stored or given to a program.
func (w Word) Fields() Word {
	if w.IsStub() {
		return *w.Slot(0)
	}
	return w
}

// A Family stands for the name of a class, which all its versions share.
type Family int32

// The families that are not names.
const (
	NoFamily  Family = iota // of what is not a structure
	AnyFamily               // of a stub
)

// familyOf returns the family of a new shape.
func (s *Shapes) familyOf(shape *Shape) Family {
	if shape.Class == nil {
		return NoFamily
	}
	family, known := s.byName[shape.Class.Name]
	if !known {
		// The count may wrap: two names with one family only slow a class test.
		s.named++
		family = AnyFamily + s.named
		s.byName[shape.Class.Name] = family
	}
	return family
}
