// Package freemap allocates the blocks of a volume.
//
// Each root has a bitmap of the blocks that it reaches, the bitmap's own among
// them. Invariant: a block is given out only if it is clear in the bitmap being
// built, in that of the durable root, and in that of every kept root and every
// reader's root. So no list of blocks waiting to be freed is stored, and an idle
// reader keeps only its own snapshot from being reused.
package freemap

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/bits"
	"slices"

	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/radix"
)

const (
	words = disk.PayloadSize / 8
	// zoneSize is the number of blocks that one block of the bitmap covers.
	zoneSize = 64 * words
)

// State is what a root records about the use of blocks.
type State struct {
	Bitmap radix.Root
	Used   uint32     // the number of bits set
	Dense  disk.Block // every block below it is used or fixed
	End    disk.Block // no block from here on is used
}

// A Map is the bitmap of the next root. It reads only the zones that it needs.
type Map struct {
	disk          *disk.Disk
	state         State
	tree          *radix.Tree
	kept, readers []*radix.Tree
	zones         map[uint32]*zone
	cursor        disk.Block // nothing below it can be allocated
	extend        func(disk.Block) error
}

type bitmap [words]uint64

type zone struct {
	used  bitmap // by the next root
	kept  bitmap // by a kept root
	held  bitmap // by that, the durable root or a reader
	dirty bool
	block disk.Block // where a dirty zone is going, once it is placed
}

// Open starts from the durable state, and keeps clear of the other bitmaps.
// Before it gives out a block it calls extend, to make sure that it exists.
func Open(d *disk.Disk, durable State, kept, readers []radix.Root, extend func(disk.Block) error) *Map {
	m := &Map{
		disk: d, state: durable, tree: radix.Open(d, durable.Bitmap),
		zones: map[uint32]*zone{}, cursor: durable.Dense, extend: extend,
	}
	for _, r := range kept {
		m.kept = append(m.kept, radix.Open(d, r))
	}
	for _, r := range readers {
		m.readers = append(m.readers, radix.Open(d, r))
	}
	return m
}

// merge sets in b the bits of the tree's zone i.
func (m *Map) merge(b *bitmap, t *radix.Tree, i uint32) error {
	p, err := t.Get(i)
	if err != nil || p.Block == 0 {
		return err
	}
	var buf disk.Buffer
	if err := m.disk.Get(p, &buf); err != nil {
		return err
	}
	for w := range b {
		b[w] |= binary.LittleEndian.Uint64(buf.Payload()[8*w:])
	}
	return nil
}

// locate returns the zone, word and bit that stand for b.
func (m *Map) locate(b disk.Block) (z *zone, word int, bit uint64, err error) {
	i := uint32(b / zoneSize)
	if z = m.zones[i]; z == nil {
		z = new(zone)
		if err := m.merge(&z.used, m.tree, i); err != nil {
			return nil, 0, 0, fmt.Errorf("%w, in the free map", err)
		}
		for _, t := range m.kept {
			if err := m.merge(&z.kept, t, i); err != nil {
				return nil, 0, 0, fmt.Errorf("%w, in the free map of a snapshot", err)
			}
		}
		for w := range z.held {
			z.held[w] = z.used[w] | z.kept[w]
		}
		for _, t := range m.readers {
			// A reader that came too late names blocks that have been reused.
			// It is about to notice that, and to start again.
			if err := m.merge(&z.held, t, i); err != nil && !errors.Is(err, disk.ErrDamaged) {
				return nil, 0, 0, err
			}
		}
		m.zones[i] = z
	}
	return z, int(b % zoneSize / 64), 1 << (b % 64), nil
}

// firstClear returns the lowest block from b on that is not used, nor held if
// that matters.
func (m *Map) firstClear(b disk.Block, avoidHeld bool) (disk.Block, error) {
	for {
		z, w, bit, err := m.locate(b)
		if err != nil {
			return 0, err
		}
		b -= b % 64
		for below := bit - 1; w < words; w, b, below = w+1, b+64, 0 {
			busy := z.used[w] | below
			if avoidHeld {
				busy |= z.held[w]
			}
			if busy != 1<<64-1 {
				return b + disk.Block(bits.TrailingZeros64(^busy)), nil
			}
		}
	}
}

// Next returns the block that Allocate would: the lowest, so that the end of
// the file tends to empty.
func (m *Map) Next() (disk.Block, error) {
	b, err := m.firstClear(m.cursor, true)
	if err == nil {
		m.cursor = b
	}
	return b, err
}

// Allocate gives out a block.
func (m *Map) Allocate() (disk.Block, error) {
	b, err := m.Next()
	if err != nil {
		return 0, err
	}
	if err := m.extend(b); err != nil {
		return 0, err
	}
	z, w, bit, err := m.locate(b)
	if err != nil {
		return 0, err
	}
	z.used[w] |= bit
	z.dirty = true
	m.state.Used++
	m.state.End = max(m.state.End, b+1)
	return b, nil
}

// Release takes a block out of the next root.
func (m *Map) Release(b disk.Block) error {
	z, w, bit, err := m.locate(b)
	if err != nil {
		return err
	}
	if z.used[w]&bit == 0 {
		return disk.Damaged("block %d is in use, but the free map has it free", b)
	}
	z.used[w] &^= bit
	z.dirty = true
	m.state.Used--
	m.state.Dense = min(m.state.Dense, b)
	if z.held[w]&bit == 0 {
		m.cursor = min(m.cursor, b)
	}
	return nil
}

// IsUsed reports whether the next root uses b.
func (m *Map) IsUsed(b disk.Block) (bool, error) {
	z, w, bit, err := m.locate(b)
	return err == nil && z.used[w]&bit != 0, err
}

// IsKept reports whether a kept root uses b.
func (m *Map) IsKept(b disk.Block) (bool, error) {
	z, w, bit, err := m.locate(b)
	return err == nil && z.kept[w]&bit != 0, err
}

// Touch makes the whole bitmap move, to the lowest free blocks, at Write.
func (m *Map) Touch() error {
	for i := range m.state.End/zoneSize + 1 {
		z, _, _, err := m.locate(i * zoneSize)
		if err != nil {
			return err
		}
		z.dirty = true
	}
	return nil
}

// Pinned counts the blocks below size that only other roots use, and returns the
// end of the blocks that any does. The Map must not have been changed.
func (m *Map) Pinned(size disk.Block) (count int64, end disk.Block, err error) {
	end = m.state.End
	if len(m.kept)+len(m.readers) == 0 {
		return 0, end, nil
	}
	for i := range size/zoneSize + 1 {
		z, _, _, err := m.locate(i * zoneSize)
		if err != nil {
			return 0, 0, err
		}
		for w, held := range z.held {
			if held != 0 {
				count += int64(bits.OnesCount64(held &^ z.used[w]))
				end = max(end, i*zoneSize+disk.Block(64*w+bits.Len64(held)))
			}
		}
	}
	return count, end, nil
}

// Write puts the changed parts of the bitmap in new blocks, and returns the
// state for the next root. It is the last call on the Map.
func (m *Map) Write() (State, error) {
	if err := m.place(); err != nil {
		return State{}, err
	}
	for _, i := range slices.Sorted(maps.Keys(m.zones)) {
		z := m.zones[i]
		if z.block == 0 {
			continue
		}
		payload := make([]byte, 0, disk.PayloadSize)
		for _, word := range z.used {
			payload = binary.LittleEndian.AppendUint64(payload, word)
		}
		p, err := m.disk.Put(z.block, 0, payload)
		if err == nil {
			_, err = m.tree.Set(i, p)
		}
		if err != nil {
			return State{}, err
		}
	}
	err := m.tighten()
	if err == nil {
		m.state.Bitmap, err = m.tree.Write()
	}
	return m.state, err
}

// place finds blocks for the dirty zones and the nodes above them. That dirties
// more zones, so it repeats; it ends because each is placed once.
func (m *Map) place() error {
	for again := true; again; {
		again = false
		for _, i := range slices.Sorted(maps.Keys(m.zones)) {
			if z := m.zones[i]; z.dirty && z.block == 0 {
				again = true
				if err := m.placeZone(i, z); err != nil {
					return err
				}
			}
		}
		if err := m.tree.Place(m); err != nil {
			return err
		}
	}
	return nil
}

func (m *Map) placeZone(i uint32, z *zone) (err error) {
	if z.block, err = m.Allocate(); err != nil {
		return err
	}
	old, err := m.tree.Set(i, disk.Pointer{Block: z.block})
	if err != nil || old.Block == 0 {
		return err
	}
	return m.Release(old.Block)
}

// tighten makes Dense and End exact.
func (m *Map) tighten() (err error) {
	s := &m.state
	if s.Dense, err = m.firstClear(s.Dense, false); err != nil {
		return err
	}
	for s.End > s.Dense {
		if used, err := m.IsUsed(s.End - 1); used || err != nil {
			return err
		}
		s.End--
	}
	return nil
}
