package stable

import (
	"errors"
	"fmt"
	"os"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/radix"
)

// Clients tell each other about themselves only through locks on bytes far past
// the end of the device. These need no write access and die with their process.
//
// The writer locks a range whose length is its process number plus one. A
// reader pins its snapshot by sharing a byte whose offset spells out the root
// of the snapshot's free map:
//
//	bits 1-32   the block
//	bits 33-34  the height, less one
//	bits 35-60  the low bits of the checksum
//
// Bit 0 is clear, so that the system never joins two pins into one lock.
const (
	writerStart = 1 << 61
	pinStart    = 1 << 62
	pinEnd      = pinStart + 1<<61
	pinSumMask  = 1<<26 - 1
)

// access is how far a Volume has come towards writing.
type access int

const (
	reading access = iota
	locked         // it holds the lock
	current        // and has refreshed since
	writing        // and knows that the state it builds on is durable
)

// Lock obtains the right to write, until Close, or returns ErrLocked. Refresh
// must follow it.
func (v *Volume) Lock() error {
	if v.access >= locked {
		return nil
	}
	mine := block.Range{Start: writerStart, End: writerStart + int64(os.Getpid()) + 1}
	ok, err := v.disk.Device.Lock(mine, block.Exclusive)
	if err != nil {
		return err
	}
	if ok {
		v.access = locked
		return nil
	}
	if held, found, _ := v.disk.Device.FindLock(mine); found && held.Start == writerStart {
		return fmt.Errorf("%w: process %d is writing to it", ErrLocked, held.End-held.Start-1)
	}
	return fmt.Errorf("%w: another process is writing to it", ErrLocked)
}

// pinOf returns the lock that keeps a bitmap's blocks from being reused. An
// empty bitmap needs none.
func pinOf(bitmap radix.Root) block.Range {
	if bitmap.Top.Block == 0 {
		return block.Range{}
	}
	at := pinStart | int64(bitmap.Top.Block)<<1 | int64(bitmap.Height-1)&3<<33 | int64(bitmap.Top.Sum&pinSumMask)<<35
	return block.Range{Start: at, End: at + 1}
}

func (v *Volume) pin(r block.Range) error {
	if r == (block.Range{}) {
		return nil
	}
	ok, err := v.disk.Device.Lock(r, block.Shared)
	if err == nil && !ok {
		return fmt.Errorf("%w: another program has locked the whole file", ErrLocked)
	}
	return err
}

func (v *Volume) unpin(r block.Range) {
	if r != (block.Range{}) {
		// A pin that stays merely delays the reuse of blocks until Close.
		_ = v.disk.Device.Unlock(r)
	}
}

// readers returns the bitmaps, other than the durable one, that other clients
// have pinned. A pin that is taken later is either of the durable root or will
// be given up, so the answer holds until the next checkpoint.
func (v *Volume) readers() ([]radix.Root, error) {
	var bitmaps []radix.Root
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
