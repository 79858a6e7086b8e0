package table

import "github.com/pvm/pvm/internal/object"

// What the interpreter needs to try an index's first place without a call.

// The offsets, from a table's header, of the vectors of its index of ints.
const (
	IntValues = (1 + valuesSlot + 1) * object.WordSize
	IntKeys   = (1 + wordsSlot + 1) * object.WordSize
)

// Mask returns one less than the number of places in an index, given its
// words, or on the int side its values.
func Mask(vector object.Word) object.Word { return object.Word(*vector.Header()>>32) - 2 }

// FirstPlace returns where the probe for an int, or a hash, starts.
func FirstPlace(word, mask object.Word) object.Word {
	return (word + object.Word(uint64(word&^mask)*golden>>32)) & mask
}
