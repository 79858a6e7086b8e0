package object

// A vector's body is its elements and then its lower bound, so that pointers
// come first as in every object.

// MaxElements is the most that one vector holds.
const MaxElements = MaxSize - 1

// Elements returns the elements of the vector v.
func Elements(v Word) []Word { return (v + WordSize).Words(v.Header().Size() - 1) }

// LowerBound returns the word that holds the lower bound of the vector v.
func LowerBound(v Word) *Word { return (v + Word(*v.Header()>>32)*WordSize).At() }

// UpperBound returns the upper bound of the vector v.
func UpperBound(v Word) Word { return *LowerBound(v) + Word(*v.Header()>>32) - 2 }
