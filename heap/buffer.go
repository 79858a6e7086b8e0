package heap

import (
	"encoding/binary"

	"github.com/pvm/pvm/internal/memory/object"
)

// A buffer holds the bytes of long strings, which are views of its prefixes.
// Bytes in use never change. After them is room to append, and after that the
// trail: the offset of every stride-th character, filled in as far as anyone
// has looked. With the trail and a cursor, finding a character takes constant
// time. A buffer has no pointers and is never stored, so it needs no barrier.
type buffer object.Word

// The words before a buffer's bytes.
const (
	sizesWord  = iota // bytes used, and above them the capacity
	cursorWord        // the offset last found, and above it its character
	crumbsWord        // how many offsets the trail holds
)

const (
	stride    = 32
	crumbSize = 4
)

func (h *Heap) newBuffer(in space, capacity int) buffer {
	trailSize := (capacity/stride + 1) * crumbSize
	b := buffer(h.allocate(in, object.BufferShape, object.BufferPrefix+wordsFor(capacity+trailSize)))
	*b.word(sizesWord), *b.word(cursorWord), *b.word(crumbsWord) = object.Word(capacity)<<32, 0, 1
	b.setCrumb(0, 0)
	return b
}

func (b buffer) word(i int) *object.Word { return object.Word(b).Slot(i) }
func (b buffer) data() object.Word       { return object.AddressOf(b.word(object.BufferPrefix)) }
func (b buffer) used() int               { return int(uint32(*b.word(sizesWord))) }
func (b buffer) capacity() int           { return int(*b.word(sizesWord) >> 32) }

func (b buffer) crumbBytes(i int) []byte {
	return (b.data() + object.Word(b.capacity()+i*crumbSize)).Bytes(crumbSize)
}

func (b buffer) crumb(i int) int { return int(binary.LittleEndian.Uint32(b.crumbBytes(i))) }

func (b buffer) setCrumb(i, offset int) {
	binary.LittleEndian.PutUint32(b.crumbBytes(i), uint32(offset))
}

func (b buffer) append(text string) {
	copy(b.data().Bytes(b.capacity())[b.used():], text)
	*b.word(sizesWord) += object.Word(len(text))
}

// offset returns where the character numbered char, from 0, starts.
func (b buffer) offset(char int) int {
	text := object.Borrow(b.data().Bytes(b.used()))
	from, offset := int(*b.word(cursorWord)>>32), int(uint32(*b.word(cursorWord)))
	if nearest := char / stride; from > char || from < nearest*stride {
		for n := int(*b.word(crumbsWord)); n <= nearest; n++ {
			b.setCrumb(n, skipChars(text, b.crumb(n-1), stride))
			*b.word(crumbsWord)++
		}
		from, offset = nearest*stride, b.crumb(nearest)
	}
	offset = skipChars(text, offset, char-from)
	*b.word(cursorWord) = object.Word(char)<<32 | object.Word(offset)
	return offset
}
