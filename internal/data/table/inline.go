package table

import "github.com/pvm/pvm/internal/memory/object"

// What the interpreter needs to try an index's likeliest place without a call.

// The offsets, from a table's header, of the vectors of its indexes.
const (
	StringValues = (1 + valuesSlot) * object.WordSize
	IntValues    = (1 + valuesSlot + 1) * object.WordSize
	IntKeys      = (1 + wordsSlot + 1) * object.WordSize
)

// Mask returns one less than the number of places in an index, given its
// words, or on the int side its values.
func Mask(vector object.Word) object.Word { return object.Word(*vector.Header()>>32) - 2 }

// FirstPlace returns where the probe for an int, or a hash, starts.
func FirstPlace(word, mask object.Word) object.Word {
	return (word + object.Word(uint64(word&^mask)*golden>>32)) & mask
}

// Hints remember, by a string's address, the slot of an index's values where it
// was last found, which saves hashing it again. A hint may be stale, or meant for
// another table: it is right only if the slot after it holds that very string.
type Hints [1 << 15]uint32

// For returns the hint for a string.
func (h *Hints) For(key object.Word) *uint32 { return &h[key>>5&(1<<15-1)] }
