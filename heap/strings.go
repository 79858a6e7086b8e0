package heap

import (
	"unicode/utf8"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// A space is where a string is to be made.
type space uint8

const (
	anySpace space = iota
	oldSpace
	staticSpace
)

func (h *Heap) allocate(in space, shape object.ShapeID, size int) object.Word {
	switch in {
	case anySpace:
		return h.Spaces.Allocate(shape, size)
	case oldSpace:
		return h.Spaces.AllocateOld(shape, size)
	}
	return h.Spaces.AllocateStatic(shape, size)
}

// makeTinyStrings makes the empty string and those of one byte. They are the first
// objects of the lowest space.
func (h *Heap) makeTinyStrings() {
	h.tiny = h.Spaces.AllocateStatic(object.FlatShape, 2)
	for b := range 256 {
		s := h.Spaces.AllocateStatic(object.FlatShape, 2)
		*s.Slot(0), *s.Slot(1) = object.Word(object.NewExtent(1, 1)), object.Word(b)
	}
}

// IsTiny reports whether the string s has fewer than two bytes.
func (h *Heap) IsTiny(s object.Word) bool { return s <= h.tiny+256*object.TinySize }

// Byte returns the string that is the one byte b.
func (h *Heap) Byte(b byte) object.Word {
	return h.tiny + object.TinySize + object.Word(b)*object.TinySize
}

// String returns a string with the text.
func (h *Heap) String(text string) object.Word { return h.stringIn(anySpace, text) }

// Constant returns a string with the text that never moves. It lasts while code
// that is loaded names it, or anything points to it.
func (h *Heap) Constant(text string) object.Word { return h.stringIn(staticSpace, text) }

func (h *Heap) stringIn(in space, text string) object.Word {
	return h.counted(in, text, countChars(text))
}

// counted makes a string whose number of characters is known.
func (h *Heap) counted(in space, text string, chars int) object.Word {
	switch {
	case len(text) == 0:
		return h.tiny
	case len(text) == 1:
		return h.Byte(text[0])
	}
	checkLength(len(text))
	extent := object.NewExtent(len(text), chars)
	if len(text) > object.ShortString && !extent.IsNarrow() {
		b := h.newBuffer(in, len(text))
		b.append(text)
		return h.view(in, b, extent)
	}
	s, data := h.flat(in, extent)
	copy(data, text)
	return s
}

// flat makes a flat string and returns its bytes for the caller to fill.
func (h *Heap) flat(in space, extent object.Extent) (object.Word, []byte) {
	words := wordsFor(extent.Bytes())
	s := h.allocate(in, object.FlatShape, 1+words)
	*s.Slot(0), *s.Slot(words) = object.Word(extent), 0
	return s, object.AddressOf(s.Slot(1)).Bytes(extent.Bytes())
}

func (h *Heap) view(in space, b buffer, extent object.Extent) object.Word {
	s := h.allocate(in, object.ViewShape, 2)
	h.Store(s, 0, object.Word(b))
	*s.Slot(1) = object.Word(extent)
	return s
}

// Concat returns a ++ b. Appending to the longest view of a buffer extends the
// buffer, so building a string piece by piece takes linear time.
func (h *Heap) Concat(a, b object.Word) object.Word {
	aData, aExtent := object.Contents(a)
	bData, bExtent := object.Contents(b)
	if aExtent == 0 {
		return b
	} else if bExtent == 0 {
		return a
	}
	left, right := object.Borrow(aData.Bytes(aExtent.Bytes())), object.Borrow(bData.Bytes(bExtent.Bytes()))
	size, merged := len(left)+len(right), 0
	checkLength(size)
	if !utf8.RuneStart(right[0]) {
		merged = charsMerged(left, right)
	}
	extent := object.NewExtent(size, aExtent.Chars()+bExtent.Chars()-merged)
	if size <= object.ShortString {
		s, data := h.flat(anySpace, extent)
		copy(data[copy(data, left):], right)
		return s
	}
	capacity := size
	// A merged character would falsify the index that a's buffer keeps.
	if a.Header().Shape() == object.ViewShape && merged == 0 {
		if old := buffer(*a.Slot(0)); old.used() == len(left) {
			if size <= old.capacity() {
				old.append(right)
				return h.view(anySpace, old, extent)
			}
			capacity = max(size, min(size+size/2, object.MaxString, int(h.Spaces.Bound/2)))
		}
	}
	grown := h.newBuffer(anySpace, capacity)
	grown.append(left)
	grown.append(right)
	return h.view(anySpace, grown, extent)
}

// charsMerged returns how many fewer characters left ++ right has than its
// parts, because stray bytes at the join come to form a character.
func charsMerged(left, right string) int {
	const reach = utf8.UTFMax - 1
	tail, head := left[max(len(left)-reach, 0):], right[:min(len(right), reach)]
	return countChars(tail) + countChars(head) - countChars(tail+head)
}

// Substring returns s( start | length ).
func (h *Heap) Substring(s, start, length object.Word) object.Word {
	data, extent := object.Contents(s)
	chars := object.Word(extent.Chars())
	if start < 1 || length < 0 || length > chars-(start-1) {
		fault.Throwf(fault.Bounds, "substring ( %d | %d ) is out of bounds: the string has %d characters", start, length, chars)
	}
	if length == chars {
		return s
	}
	text := object.Borrow(data.Bytes(extent.Bytes()))
	first, n := int(start-1), int(length)
	switch {
	case extent.IsNarrow():
		return h.counted(anySpace, text[first:first+n], n)
	case s.Header().Shape() == object.ViewShape:
		text = text[buffer(*s.Slot(0)).offset(first):]
	default:
		text = text[skipChars(text, 0, first):]
	}
	return h.counted(anySpace, text[:skipChars(text, 0, n)], n)
}

func checkLength(bytes int) {
	if bytes > object.MaxString {
		fault.Throwf(fault.Heap, "a string may have at most %d bytes", object.MaxString)
	}
}

func wordsFor(bytes int) int { return (bytes + object.WordSize - 1) / object.WordSize }

// countChars is utf8.RuneCountInString, but passes over ASCII a word at a time.
func countChars(text string) int {
	i := 0
	for ; i+8 <= len(text); i += 8 {
		w := text[i : i+8]
		if (uint64(w[0])|uint64(w[1])<<8|uint64(w[2])<<16|uint64(w[3])<<24|
			uint64(w[4])<<32|uint64(w[5])<<40|uint64(w[6])<<48|uint64(w[7])<<56)&0x8080808080808080 != 0 {
			break
		}
	}
	return i + utf8.RuneCountInString(text[i:])
}

// skipChars returns the offset of the character n after the one at offset.
func skipChars(text string, offset, n int) int {
	for ; n > 0; n-- {
		if b := text[offset]; b < utf8.RuneSelf {
			offset++
		} else if 0xc2 <= b && b < 0xe0 && offset+1 < len(text) && !utf8.RuneStart(text[offset+1]) {
			offset += 2
		} else {
			_, width := utf8.DecodeRuneInString(text[offset:])
			offset += width
		}
	}
	return offset
}

// RequireRoom throws a fault if no string of so many bytes could be made. Call
// it before building a large text in Go's memory.
func (h *Heap) RequireRoom(bytes int) {
	checkLength(bytes)
	if int64(bytes) > h.Spaces.Bound {
		fault.Throw(h.Spaces.Exhausted())
	}
}
