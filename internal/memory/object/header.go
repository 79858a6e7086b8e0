package object

// A Header is an object's first word: 8 bits of marks, 24 of shape, and above
// them the number of words in the body.
type Header uint64

// The marks.
const (
	// Forwarded marks a nursery object that the collector has copied. The
	// rest of the header is then the address of the copy.
	Forwarded Header = 1 << iota
	// Old marks an object outside the nursery.
	Old
	// Clean marks a persistent object that is as the store, or the spill,
	// has it. The first write must go through the barrier.
	Clean
	// Listed marks an object that has been put in an extent. One with neither
	// this nor a key is in none.
	Listed
	// Paged marks a vector whose elements are in pages.
	Paged
)

// Limits of the header's fields.
const (
	MaxShape = 1<<24 - 1
	MaxSize  = 1<<31 - 1
)

// NewHeader returns the header of an unmarked object.
func NewHeader(shape ShapeID, size int) Header { return Header(size)<<32 | Header(shape)<<8 }

// Shape returns the object's shape.
func (h Header) Shape() ShapeID { return ShapeID(h) >> 8 }

// WithShape returns the header with another shape.
func (h Header) WithShape(shape ShapeID) Header { return h&^(MaxShape<<8) | Header(shape)<<8 }

// Size returns the number of words in the object's body.
func (h Header) Size() int { return int(h >> 32) }

// Is reports whether the object has the mark.
func (h Header) Is(mark Header) bool { return h&mark != 0 }
