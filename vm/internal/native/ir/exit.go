package ir

// An Exit is a way back to the interpreter.
type Exit struct {
	Reason Reason
	// Saves fills the slots whose values are held only by native code.
	Saves []Save
	// At is the instruction to go on from, and Offset is how far its frame is above the
	// code's own.
	At     int64
	Offset int32
	// Origin is the instruction whose test has failed.
	Origin int64
}

// A Save puts a value in the slot at an offset from the frame pointer.
type Save struct {
	Offset int32
	Value  *Value
}

// Reads reports whether the exit needs what is in a place.
func (e *Exit) Reads(p Place) bool {
	for _, save := range e.Saves {
		if save.Value.AtExit() == p {
			return true
		}
	}
	return false
}

// A Reason says why an exit is taken.
type Reason uint8

// The reasons.
const (
	// Routine is for what no other code would avoid: a collection, an object that is not
	// resident, a fault, or the end of the loop that was compiled.
	Routine Reason = iota

	// If one of these is common, the code is worth compiling again.
	Untried // the instruction had never run
	Missed  // it is not in the case that it was compiled for
	Hoisted // its test was moved out of a loop

	// After these, Go may deal with the cause and have the test made again.
	FirstRead  // of the object that is tested
	FirstWrite //
	NoFuel
)

// Retries reports whether native code may go on after an exit for the reason.
func (r Reason) Retries() bool { return r >= FirstRead }

// A Place holds a value.
type Place struct {
	Kind PlaceKind
	N    int64
}

// A PlaceKind says what the N of a Place is.
type PlaceKind uint8

// The kinds of place.
const (
	Nowhere      PlaceKind = iota
	IntRegister            // the processor's number for it
	RealRegister           //
	Slot                   // an offset from the frame pointer
	Constant               // the value itself
)

// Registers lists those of a processor that values may have.
type Registers struct {
	Frame       int64
	Ints, Reals []int64
}
