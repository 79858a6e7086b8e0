package object

// A Header is an object's first word: 8 bits of marks, 23 of shape, one more mark,
// and above them the number of words in the body.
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
	// Hollow marks an Unread object whose body is out of date, and must be loaded again.
	Hollow
	// Watched marks a changed object whose next write must go through the barrier too.
	Watched

	// Unread marks a Clean object that can change, and that the transaction has not
	// read. It lies above the shape, so that one comparison can test both.
	Unread Header = 1 << 31

	// Standing is the marks that go with an object's identity, and not with its body.
	Standing = Clean | Listed | Hollow | Watched | Unread
)

// Limits of the header's fields.
const (
	MaxShape = 1<<23 - 1
	MaxSize  = 1<<31 - 1
)

// NewHeader returns the header of an unmarked object.
func NewHeader(shape ShapeID, size int) Header { return Header(size)<<32 | Header(shape)<<8 }

// Shape returns the object's shape.
func (h Header) Shape() ShapeID { return ShapeID(h) << 1 >> 9 }

// IsRead reports whether the object has the shape, and is not Unread.
func (h Header) IsRead(shape ShapeID) bool { return ShapeID(h)>>8 == shape }

// WithShape returns the header with another shape.
func (h Header) WithShape(shape ShapeID) Header { return h&^(MaxShape<<8) | Header(shape)<<8 }

// Size returns the number of words in the object's body.
func (h Header) Size() int { return int(h >> 32) }

// Is reports whether the object has the mark.
func (h Header) Is(mark Header) bool { return h&mark != 0 }
