package index

import (
	"encoding/binary"
	"fmt"

	"github.com/pvm/pvm/stable"
)

// A node is a page that holds, little-endian:
//
//	kind     byte    'I'
//	level    byte    0 in a leaf
//	entries  uint16
//
// and for each entry, relative to the one before:
//
//	gap    uvarint  from the end of the last run to the first key
//	page   varint   the difference
//	slot   byte
//	count  byte
const (
	nodeKind   = 'I'
	headerSize = 4
	capacity   = stable.PageSize - headerSize
	// maxEntrySize also bounds how much an entry grows by coming first.
	maxEntrySize = 2*binary.MaxVarintLen64 + 2
)

func appendEntry(p []byte, last, r Run) []byte {
	p = binary.AppendUvarint(p, r.Key-last.End())
	p = binary.AppendVarint(p, int64(r.Page)-int64(last.Page))
	return append(p, r.Slot, r.Count)
}

// encodeNode encodes entries until it has about size bytes of them, and returns
// how many it took.
func encodeNode(p []byte, level int, entries []Run, size int) (_ []byte, n int) {
	p = append(p[:0], nodeKind, byte(level), 0, 0)
	for last := (Run{}); n < len(entries) && len(p) < headerSize+min(size, capacity-maxEntrySize); n++ {
		p, last = appendEntry(p, last, entries[n]), entries[n]
	}
	binary.LittleEndian.PutUint16(p[2:], uint16(n))
	return p, n
}

func encodedSize(entries []Run) (size int) {
	var buf [maxEntrySize]byte
	var last Run
	for _, r := range entries {
		size += len(appendEntry(buf[:0], last, r))
		last = r
	}
	return size
}

// decodeNode returns at least one entry, in ascending order without overlap.
func decodeNode(p []byte, level int) (entries []Run, ok bool) {
	if len(p) < headerSize || p[0] != nodeKind || int(p[1]) != level {
		return nil, false
	}
	entries = make([]Run, binary.LittleEndian.Uint16(p[2:]))
	p = p[headerSize:]
	var last Run
	for i := range entries {
		gap, n := binary.Uvarint(p)
		if n <= 0 || gap >= End-last.End() {
			return nil, false
		}
		step, m := binary.Varint(p[n:])
		if m <= 0 || len(p) < n+m+2 {
			return nil, false
		}
		last = Run{last.End() + gap, last.Page + stable.Page(step), p[n+m], p[n+m+1]}
		if last.Page == 0 || last.Count == 0 || int(last.Slot)+int(last.Count) > MaxSlots || last.End() > End {
			return nil, false
		}
		entries[i], p = last, p[n+m+2:]
	}
	return entries, len(entries) > 0
}

// node returns the entries of a node. They are never changed.
func (x *Index) node(p stable.Page, level int) ([]Run, error) {
	id := nodeID{p, int32(level)}
	if entries, ok := x.nodes[id]; ok {
		return entries, nil
	}
	data, err := x.volume.ReadOnce(p)
	if err != nil {
		return nil, fmt.Errorf("%w of the indirection table", err)
	}
	entries, ok := decodeNode(data, level)
	if !ok {
		return nil, fmt.Errorf("%w: page %d of the indirection table is malformed", stable.ErrDamaged, p)
	}
	x.remember(id, entries)
	return entries, nil
}

type nodeID struct {
	page  stable.Page
	level int32
}

// remember caches a node, at the expense of others taken at random.
func (x *Index) remember(id nodeID, entries []Run) {
	for victim := range x.nodes {
		if x.cached+len(entries) <= x.maxCached {
			break
		}
		x.forget(victim)
	}
	x.nodes[id] = entries
	x.cached += len(entries)
}

func (x *Index) forget(id nodeID) {
	x.cached -= len(x.nodes[id])
	delete(x.nodes, id)
}
