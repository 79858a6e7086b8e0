package types

// A Standard describes one standard name to the checker and to the manual.
// Exactly one of Signatures, Variable, Constant and Class is set.
type Standard struct {
	Name string
	Help string
	// Section is the heading that the manual lists the name under.
	Section string

	// Signatures makes the name a procedure. A call takes the first signature
	// that its arguments fit exactly, or else the first that they fit once
	// ints become reals. Of two that differ only in their result, the void
	// one is taken where void is expected. Placeholders may occur in a
	// signature; code binds the name with the signature that they become.
	Signatures []Type
	// FirstAsValue lets the name stand for its first signature where no procedure
	// type is expected. It is for a name that was released with only that one.
	FirstAsValue bool
	// TakesLists says that a call of the one signature may give a list wherever a
	// parameter has a vector. Code binds the name with the types that it gives.
	TakesLists bool

	// Variable makes the name a variable of this type, say int. Code reads it
	// by calling the name with the signature proc( -> int ), and assigns it
	// by calling proc( int ).
	Variable Type

	// Constant makes the name a constant, which code holds by value.
	Constant *Number

	// Class makes the name a structure and brings its fields into scope.
	// They are constant if ConstFields is set. A constructor may leave out so
	// many Optional ones at the end, which are then zero or empty.
	Class       *Class
	ConstFields bool
	Optional    int
}

// A Number is the value of a standard constant.
type Number struct {
	Type Type // Int or Real
	Int  int64
	Real float64
}

// Declarations returns how the name is used, a line for each signature.
func (s *Standard) Declarations() []string {
	switch {
	case s.Variable != Void:
		return []string{string(s.Variable) + " " + s.Name + " (variable)"}
	case s.Constant != nil:
		return []string{string(s.Constant.Type) + " " + s.Name}
	case s.Class != nil:
		return []string{"structure " + s.Class.String()}
	}
	lines := make([]string, len(s.Signatures))
	for i, signature := range s.Signatures {
		lines[i] = s.Name + string(signature[len("proc"):])
	}
	return lines
}
