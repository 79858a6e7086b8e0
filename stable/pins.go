package stable

import (
	"errors"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/radix"
)

// A client pins a view by sharing a byte, which needs no write access. Its offset
// from pinStart spells out the root of the view's free map:
//
//	bits 1-32   the block
//	bits 33-34  the height, less one
//	bits 35-60  the low bits of the checksum
//
// Bit 0 is clear, so that the system never joins two pins into one lock.
const (
	pinEnd     = pinStart + 1<<61
	pinSumMask = 1<<26 - 1
)

// pinOf returns the lock that keeps a bitmap's blocks from being reused. An
// empty bitmap needs none.
func pinOf(bitmap radix.Root) block.Range {
	if bitmap.Top.Block == 0 {
		return block.Range{}
	}
	at := pinStart | int64(bitmap.Top.Block)<<1 | int64(bitmap.Height-1)&3<<33 | int64(bitmap.Top.Sum&pinSumMask)<<35
	return block.Range{Start: at, End: at + 1}
}

func (c *client) pin(bitmap radix.Root) error {
	r := pinOf(bitmap)
	if r == (block.Range{}) || c.options.Private {
		return nil
	}
	if c.pins[bitmap] == 0 {
		if ok, err := c.disk.Device.Lock(r, block.Shared); err != nil {
			return err
		} else if !ok {
			return errWholeFileLocked()
		}
	}
	c.pins[bitmap]++
	return nil
}

func (c *client) unpin(bitmap radix.Root) {
	if c.pins[bitmap] > 1 {
		c.pins[bitmap]--
	} else if c.pins[bitmap] == 1 {
		delete(c.pins, bitmap)
		c.unlock(pinOf(bitmap))
	}
}

// readers returns the bitmaps, other than the durable one, that any client
// has pinned. A pin that is taken later is either of the durable root or will
// be given up, so the answer holds until the next checkpoint.
func (v *Volume) readers() ([]radix.Root, error) {
	var bitmaps []radix.Root
	for bitmap := range v.pins {
		if bitmap != v.durable.Blocks.Bitmap {
			bitmaps = append(bitmaps, bitmap)
		}
	}
	for todo := []block.Range{{Start: pinStart, End: pinEnd}}; len(todo) > 0; todo = todo[1:] {
		r := todo[0]
		if r.Start >= r.End {
			continue
		}
		held, found, err := v.disk.Device.FindLock(r)
		if err != nil {
			return nil, err
		}
		if !found {
			continue
		}
		todo = append(todo, block.Range{Start: r.Start, End: held.Start}, block.Range{Start: held.End, End: r.End})
		if held == pinOf(v.durable.Blocks.Bitmap) {
			continue
		}
		top := disk.Block(held.Start >> 1)
		if err := v.disk.Read(v.scratch[:], top.Offset()); errors.Is(err, ErrDamaged) {
			continue // a late pin, of a block that has been cut off
		} else if err != nil {
			return nil, err
		}
		sum, _, _, _ := v.scratch.Label()
		bitmap := radix.Root{Top: disk.Pointer{Block: top, Sum: sum}, Height: uint32(held.Start>>33&3) + 1}
		if pinOf(bitmap) == held {
			bitmaps = append(bitmaps, bitmap)
		}
	}
	return bitmaps, nil
}
