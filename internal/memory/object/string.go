package object

// A string has one of two forms.
//
//	flat:  header  extent  bytes, padded with zeros…
//	view:  header  buffer  extent
//
// A view is a prefix of a buffer, which has room to append and an index of its
// characters. The heap makes views of long strings that grow or are not ASCII.
//
// Invariant: there is one object for the empty string and one for each string
// of one byte, so such strings are equal exactly when their addresses are.

// MaxString is the length of the longest string, in bytes.
const MaxString = 1<<31 - 1

// ShortString is the length, in bytes, up to which a string is always flat: copying it, or
// counting its characters, is cheaper than keeping a buffer for it.
const ShortString = 128

// TinySize is the distance between the strings of under two bytes, which lie in the order of their texts.
const TinySize = 4 * WordSize

// BufferPrefix is the number of words in a buffer's body before its bytes.
const BufferPrefix = 3

// An Extent is a string's length in bytes and in characters.
type Extent uint64

// NewExtent returns an extent.
func NewExtent(bytes, chars int) Extent { return Extent(bytes) | Extent(chars)<<32 }

// Bytes returns the length in bytes.
func (e Extent) Bytes() int { return int(uint32(e)) }

// Chars returns the length in characters.
func (e Extent) Chars() int { return int(e >> 32) }

// IsNarrow reports whether each character is one byte.
func (e Extent) IsNarrow() bool { return uint32(e) == uint32(e>>32) }

// Contents returns the address of the bytes of the string s, and its extent.
func Contents(s Word) (Word, Extent) {
	if s.Header().Shape() == FlatShape {
		return FlatContents(s)
	}
	return ViewData(s), ViewExtent(s)
}

// FlatContents is Contents for a flat string.
func FlatContents(s Word) (Word, Extent) { return s + 2*WordSize, Extent(*(s + WordSize).At()) }

// ViewData returns the address of the bytes of a view.
func ViewData(s Word) Word { return *(s + WordSize).At() + (1+BufferPrefix)*WordSize }

// ViewExtent returns the extent of a view.
func ViewExtent(s Word) Extent { return Extent(*(s + 2*WordSize).At()) }

// Text returns the string s without copying it. The result is valid until the
// next collection: clone it to keep it.
func Text(s Word) string {
	data, extent := Contents(s)
	return Borrow(data.Bytes(extent.Bytes()))
}
