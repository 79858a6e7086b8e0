package pstore

import (
	"errors"

	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

// Invariant: the file itself holds enough free blocks to install the buffer and
// to rewrite the tables once, which is all that a sweep needs. So
// neither depends on the disk having room at the time.
//
// Beyond that a commit must leave a margin, which depends on its claim. When
// ordinary commits are refused, one that deletes data still gets in.
type claim int64

const (
	shrinking claim = 0 // a small commit that takes away more than it adds
	level     claim = 1 // one that adds nothing, or a bigger one that takes away; both leave dead slots
	modest    claim = 2 // one that adds at most modestGrowth bytes
	ordinary  claim = 4

	modestGrowth = 512
)

// margin returns the number of blocks that a commit must leave free.
func (c claim) margin(f *File) int64 { return int64(c) * (4 + f.volume.Stats().UsedBlocks/256) }

// tableBlocks is enough to rewrite the indirection table, the page table and the
// free map, and to fill a few pages partly. Deleting every other key would add an
// entry of four bytes to the first for each.
func (f *File) tableBlocks() int64 {
	index, s := f.heap.Index, f.volume.Stats()
	return 10 + int64(index.Pages) + 2*index.Keys/stable.PageSize + s.UsedBlocks/256 + s.KeptBlocks
}

// objectBlocks is about how many blocks the objects fill, if they pack well.
func objectBlocks(count, bytes int64) int64 { return (bytes+12*count)/stable.PageSize + 1 }

// installBlocks is enough to install the buffer and more objects, even if each
// page is left half empty.
func (f *File) installBlocks(count, bytes int64) int64 {
	return f.tableBlocks() + 2*objectBlocks(count+int64(len(f.buffer.bodies)), bytes+f.buffer.bytes)
}

// comfortableBlocks is how many free blocks are not worth giving back, since
// the next commits would only ask for them again.
func (f *File) comfortableBlocks() int64 {
	s := f.volume.Stats()
	return f.installBlocks(0, 0) + ordinary.margin(f) + min(s.UsedBlocks/4, 2*s.LogSize/block.Size) + s.UsedBlocks/64
}

// admitBig secures the space that a big commit is estimated to need, so that one
// that cannot fit fails before it has written anything.
func (f *File) admitBig(changes Changes) error {
	const most = 1 << 50 // beyond any disk, and short of overflow
	count, bytes := min(max(changes.Count, 0), most), min(max(changes.Bytes, 0), most)
	// What it keeps back is settled later, as it may free as much as it takes.
	return f.volume.Reserve(f.installBlocks(0, 0) + (bytes+4*count)/stable.PageSize)
}

// admitSmall secures the space to install a log record's objects later.
func (f *File) admitSmall(changes Changes, record []byte, count int64) error {
	need := f.installBlocks(count, int64(len(record)))
	full := f.volume.Reserve(need + ordinary.margin(f))
	if !errors.Is(full, ErrFull) {
		return full
	}
	switch growth, err := f.growth(changes); {
	case err != nil:
		return err
	case growth < 0:
		return f.volume.Reserve(need + shrinking.margin(f))
	case growth == 0:
		return f.volume.Reserve(need + level.margin(f))
	case growth <= modestGrowth:
		return f.volume.Reserve(need + modest.margin(f))
	}
	return full
}

// keepBack secures the space that must be left after a checkpoint.
func (f *File) keepBack(c claim) error { return f.volume.Reserve(f.tableBlocks() + c.margin(f)) }

// growth returns by how much a commit's objects outweigh those they replace.
func (f *File) growth(changes Changes) (growth int64, err error) {
	var old Object
	_, err = f.each(changes, func(obj *Object, _ []byte) error {
		growth += weight(obj)
		err := f.Load(obj.Key, &old)
		if err == nil {
			growth -= weight(&old)
		} else if err != ErrAbsent {
			return err
		}
		return nil
	})
	return growth, err
}

// weight is about how many bytes an object takes in a page.
func weight(obj *Object) int64 {
	w := int64(4 + len(obj.Data))
	for _, ref := range obj.Refs {
		if ref != 0 {
			w += 3
		}
	}
	return w
}
