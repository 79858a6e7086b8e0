package object

// A vector has one of two forms. Outside the heap and the interpreter, reach one
// that a program may have stored through the heap's Bounds, Len and Locate.
//
//	flat:   header  elements…  lower bound
//	paged:  header  book
//
// A flat vector's pointers come first, as in every object. A paged one has the
// size of an empty flat one, so every index fails the usual test of bounds, and
// only then need anything look for its mark.
//
// A book holds the bounds, and a flat vector of sections. A section is a flat
// vector of pages, and a page one of elements. All but the last of each are full.

// MaxElements is the most that one vector holds.
const MaxElements = MaxSize - 1

// The geometry of a paged vector.
const (
	// PageLen is the elements in a page: as many reals as fit one of the store's.
	PageLen = 500
	// SectionLen is the pages in a section.
	SectionLen = 512
)

// The slots of a book.
const (
	BookSections = iota
	BookLowerBound
	BookLen
)

// Elements returns the elements of the flat vector v.
func Elements(v Word) []Word { return (v + WordSize).Words(v.Header().Size() - 1) }

// LowerBound returns the word that holds the lower bound of the flat vector v.
func LowerBound(v Word) *Word { return (v + Word(*v.Header()>>32)*WordSize).At() }
