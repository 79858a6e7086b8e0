package stable

import (
	"errors"
	"fmt"
	"math"

	"github.com/dustin/go-humanize"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/freemap"
	"github.com/pvm/pvm/stable/internal/radix"
)

// space is what is known about the device's blocks, besides the root's figures.
type space struct {
	size    int64 // in blocks
	counted bool  // the following have been worked out since the last checkpoint
	pinned  int64 // blocks that only readers and kept roots need
	end     disk.Block
}

// growthStep is the number of blocks by which a device grows unasked.
const growthStep = 64

func (r *root) usedBlocks() int64 { return int64(r.fixed()) + int64(r.Blocks.Used) }

func (v *Volume) openFreeMap() (*freemap.Map, error) {
	c, err := readCatalogue(v.disk, &v.durable)
	if err != nil {
		return nil, err
	}
	return v.freeMapFrom(v.durable.Blocks, c.bitmaps())
}

func (v *Volume) extendTo(b disk.Block) error {
	if int64(b) < v.space.size || v.grow(int64(b)+growthStep) == nil {
		return nil
	}
	return v.grow(int64(b) + 1)
}

func (v *Volume) grow(blocks int64) error {
	size := blocks * block.Size
	if limit := v.options.MaxSize; limit > 0 && size > limit {
		return fmt.Errorf("%w: it needs %s bytes, and its limit is %s", block.ErrFull, humanize.Comma(size), humanize.Comma(limit))
	}
	if blocks > math.MaxUint32/2 {
		return fmt.Errorf("%w: it needs %s, more than the format allows", block.ErrFull, humanize.IBytes(uint64(size)))
	}
	return v.resize(blocks)
}

func (v *Volume) resize(blocks int64) error {
	err := v.disk.Device.Resize(blocks * block.Size)
	if err == nil {
		v.space.size = blocks
	}
	return err
}

// countPinned asks what the readers keep now.
func (v *Volume) countPinned() error {
	m, err := v.openFreeMap()
	if err == nil {
		v.space.pinned, v.space.end, err = m.Pinned(disk.Block(v.space.size))
	}
	v.space.counted = err == nil
	return err
}

// Reserve extends the device, if need be, so that n blocks are free once the
// changes so far are checkpointed; or it returns block.ErrFull. A page takes a
// block, and the volume's tables about one in 500 more.
func (v *Volume) Reserve(n int64) error {
	if err := v.prepare(); err != nil {
		return err
	}
	used := v.durable.usedBlocks() + int64(v.root.Pages) - int64(v.durable.Pages)
	need := func() int64 { return used + v.space.pinned + n }
	if v.space.counted && need() <= v.space.size {
		return nil
	}
	if err := v.countPinned(); err != nil || need() <= v.space.size {
		return err
	}
	// Growing by steps keeps most syncs clear of the file system's journal.
	err := v.grow(need() + min(need()/32, growthStep))
	if errors.Is(err, block.ErrFull) {
		err = v.grow(need())
	}
	return err
}

// Trim cuts unused blocks off the end of the device, but leaves at least spare
// blocks free. There must be no changes since the last checkpoint.
func (v *Volume) Trim(spare int64) error {
	if v.free != nil {
		return errors.New("cannot trim a store in the middle of a change")
	}
	if v.durable.usedBlocks()+spare >= v.space.size || int64(v.durable.Blocks.End) >= v.space.size {
		return nil
	}
	if err := v.prepare(); err != nil {
		return err
	}
	if err := v.countPinned(); err != nil {
		return err
	}
	if keep := max(int64(v.space.end), v.durable.usedBlocks()+v.space.pinned+spare); keep < v.space.size {
		return v.resize(keep)
	}
	return nil
}

// Lower moves up to limit pages from the end of the device into the gaps before
// it, with the tables that lie there, so that after a Checkpoint the device can
// be trimmed. It returns the number of pages moved.
func (v *Volume) Lower(limit int) (moved int, err error) {
	if err := v.begin(); err != nil {
		return 0, err
	}
	if err := v.countPinned(); err != nil {
		return 0, err
	}
	// The tables need gaps too, while their old blocks are still kept.
	used := v.durable.usedBlocks() + v.space.pinned
	line := disk.Block(used + used/(radix.Fanout/2) + 2*radix.MaxHeight)
	radix.Walk(v.disk, v.durable.Table, v.space.size, radix.Visitor{
		Node: func(first uint32, b disk.Block) {
			if err == nil && b >= line {
				err = v.table.Touch(first)
			}
		},
		Entry: func(p uint32, at disk.Pointer) {
			if err != nil || at.Block < line || moved == limit {
				return
			}
			var kept bool
			if kept, err = v.free.IsKept(at.Block); kept || err != nil {
				return
			}
			var gap disk.Block
			if gap, err = v.free.Next(); err == nil && gap < line {
				err = v.rewrite(Page(p))
				moved++
			}
		},
		Unreadable: func(_, _ uint32, cause error) { err = fmt.Errorf("%w, in the page table", cause) },
	})
	if err != nil {
		return 0, err
	}
	c, err := readCatalogue(v.disk, &v.durable)
	if err == nil {
		err = v.writeCatalogue(c.roots, c.blocks)
	}
	if err != nil {
		return 0, err
	}
	return moved, v.free.Touch()
}

func (v *Volume) rewrite(p Page) error {
	data, err := v.ReadOnce(p)
	if err != nil {
		return err
	}
	return v.Write(p, data)
}
