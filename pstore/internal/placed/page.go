package placed

import (
	"encoding/binary"
	"fmt"

	"github.com/pvm/pvm/pstore/internal/index"
	"github.com/pvm/pvm/stable"
)

// An object page holds, little-endian:
//
//	kind        byte    'O'
//	slots       byte
//	base        uint64  the key in slot 0
//	generation  uint64  at which the objects were current; for salvage
//	records     each a varint, its key less base, and then the contents
//	...
//	ends        uint16 for each slot, backwards from the end of the page: where
//	            its record ends, plus largeFlag
//
// The contents are the object's body or, if it is large, a stub.
const (
	objectKind = 'O'
	headerSize = 18
	largeFlag  = 1 << 15

	capacity = stable.PageSize - headerSize
	// maxContents fits in a page alone, with its key and its end.
	maxContents = capacity - 3
)

// A record is what a slot holds.
type record struct {
	key      uint64
	contents []byte
	large    bool
}

// size is about what the record takes of a page.
func (r record) size() int { return len(r.contents) + 3 }

// A page is the bytes of an object page, which may be malformed.
type page []byte

func (p page) slots() int {
	if len(p) != stable.PageSize || p[0] != objectKind {
		return 0
	}
	return int(p[1])
}

func (p page) generation() uint64 { return binary.LittleEndian.Uint64(p[10:]) }

func (p page) end(slot int) int {
	return int(binary.LittleEndian.Uint16(p[stable.PageSize-2*slot-2:]))
}

func (p page) record(slot int) (r record, ok bool) {
	if slot >= p.slots() {
		return r, false
	}
	start, end := headerSize, p.end(slot)
	if slot > 0 {
		start = p.end(slot-1) &^ largeFlag
	}
	r.large, end = end&largeFlag != 0, end&^largeFlag
	if start > end || end > len(p) {
		return r, false
	}
	delta, n := binary.Varint(p[start:end])
	if n <= 0 {
		return r, false
	}
	r.key, r.contents = binary.LittleEndian.Uint64(p[2:])+uint64(delta), p[start+n:end:end]
	return r, true
}

func malformed(p stable.Page) error {
	return fmt.Errorf("%w: page %d is malformed", stable.ErrDamaged, p)
}

// A pageBuilder fills an object page.
type pageBuilder struct {
	number stable.Page // 0 if no page is open
	data   [stable.PageSize]byte
	used   int
	base   uint64
}

func (b *pageBuilder) open(number stable.Page, base, generation uint64) {
	*b = pageBuilder{number: number, used: headerSize, base: base}
	b.data[0] = objectKind
	binary.LittleEndian.PutUint64(b.data[2:], base)
	binary.LittleEndian.PutUint64(b.data[10:], generation)
}

// add puts a record in the next slot, if a page is open and has room.
func (b *pageBuilder) add(r record) (slot uint8, ok bool) {
	var buf [binary.MaxVarintLen64]byte
	key := binary.AppendVarint(buf[:0], int64(r.key-b.base))
	slot = b.data[1]
	endAt := stable.PageSize - 2*int(slot) - 2
	if b.number == 0 || slot == index.MaxSlots || b.used+len(key)+len(r.contents) > endAt {
		return 0, false
	}
	b.used += copy(b.data[b.used:], key)
	b.used += copy(b.data[b.used:], r.contents)
	end := uint16(b.used)
	if r.large {
		end |= largeFlag
	}
	binary.LittleEndian.PutUint16(b.data[endAt:], end)
	b.data[1]++
	return slot, true
}
