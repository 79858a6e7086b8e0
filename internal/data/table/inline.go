package table

import "github.com/pvm/pvm/internal/memory/object"

// What the machine needs to try an index's window, or a string's hint, without a call.

// The offsets of slots from the header of a table or a map.
const (
	StringIndex = (1 + indexSlot) * object.WordSize
	IntIndex    = (1 + indexSlot + 1) * object.WordSize
	IntCount    = (1 + countSlot + 1) * object.WordSize
)

// The offsets of slots from the header of an index.
const (
	ListedKeys   = (1 + listedKeys) * object.WordSize
	ListedValues = (1 + listedValues) * object.WordSize
	Places       = (1 + placesSlot) * object.WordSize
	WindowValues = (1 + windowValues) * object.WordSize
	WindowMarks  = (1 + windowMarks) * object.WordSize
	WindowBase   = (1 + windowBase) * object.WordSize
)

// HashInt returns the hash of an int key. It is short enough for the interpreter to inline.
func HashInt(key word) uint64 {
	h := uint64(key) * salt
	return (h ^ h>>32) * golden
}

// Multipliers returns the two numbers that the hashes of ints and of short strings use.
func Multipliers() (first, second uint64) { return salt, golden }

// ShortKey is the most bytes of a string that is hashed by its first and last words.
const ShortKey = 2 * object.WordSize

// Hints remember, by a string's address, the position in an index's list where it
// was last found, which saves hashing it again. A hint may be stale, or meant for
// another index: it is right only if the key there is that very string.
type Hints [1 << 16]uint32

// HintShift drops the bits in which the addresses of two strings need not differ.
const HintShift = 4

// For returns the hint for a string.
func (h *Hints) For(key word) *uint32 { return &h[key>>HintShift&(1<<16-1)] }
