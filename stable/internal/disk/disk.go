// Package disk reads and writes blocks that carry a checksum and say what they
// hold, and counts the traffic.
//
// Such a block is, little-endian:
//
//	checksum  uint32  CRC32C of the rest
//	page      uint32  the page that it holds; 0 for the volume's own tables
//	stamp     uint64  higher in each block written
//	payload
//
// Only salvage needs the page and the stamp.
package disk

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"sync"

	"github.com/pvm/pvm/stable/block"
)

const (
	// HeaderSize and PayloadSize divide a block.
	HeaderSize  = 16
	PayloadSize = block.Size - HeaderSize

	maxBatch = 64 * block.Size
)

// ErrDamaged is wrapped by every error that blames the contents of the device.
var ErrDamaged = errors.New("the store is damaged")

// Damaged returns an error that wraps ErrDamaged.
func Damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// castagnoli is made on first use, as that is dear for a program with no store.
var castagnoli = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })

// Checksum returns the CRC32C of p.
func Checksum(p []byte) uint32 { return crc32.Checksum(p, castagnoli()) }

// A Block is the number of a block on the device.
type Block uint32

// Offset returns the position of the block's first byte.
func (b Block) Offset() int64 { return int64(b) * block.Size }

// A Pointer names a block and what it must contain, so that a lost or
// misdirected write is noticed as well as a changed bit. Block 0 means none.
type Pointer struct {
	Block Block
	Sum   uint32
}

// A Buffer holds one block.
type Buffer [block.Size]byte

// Payload returns the part after the header.
func (b *Buffer) Payload() []byte { return b[HeaderSize:] }

// Label returns what the header says, and whether the checksum bears it out.
func (b *Buffer) Label() (sum, page uint32, stamp uint64, ok bool) {
	le := binary.LittleEndian
	sum = le.Uint32(b[:])
	return sum, le.Uint32(b[4:]), le.Uint64(b[8:]), sum == Checksum(b[4:])
}

// Counters measure the traffic to a device.
type Counters struct{ BytesRead, BytesWritten, Syncs int64 }

// A Disk is a device that counts its traffic, and gathers puts to adjacent
// blocks into one write.
type Disk struct {
	Device block.Device
	Stamp  uint64 // of the last block put
	Counters
	// Spare is for anyone to use, within one call.
	Spare []byte
	// Rescue, if set, is asked for a block that the device cannot give, and Got is told of each that Get returns.
	Rescue func(Pointer, *Buffer) bool
	Got    func(Pointer, *Buffer)

	batch      []byte
	batchStart Block
}

// Read fills p from the given offset. A device that ends too soon is damaged.
func (d *Disk) Read(p []byte, off int64) error {
	n, err := d.Device.ReadAt(p, off)
	d.BytesRead += int64(n)
	if err == io.EOF {
		if n == len(p) {
			return nil
		}
		return Damaged("block %d lies beyond the end of the file", (off+int64(n))/block.Size)
	}
	return err
}

// Write writes p at once.
func (d *Disk) Write(p []byte, off int64) error {
	n, err := d.Device.WriteAt(p, off)
	d.BytesWritten += int64(n)
	return err
}

// WriteDurably writes whole blocks, past any cache, and syncs just them.
func (d *Disk) WriteDurably(p []byte, off int64) error {
	d.BytesWritten += int64(len(p))
	d.Syncs++
	return d.Device.WriteDurably(p, off)
}

// Sync makes durable what has been written or flushed.
func (d *Disk) Sync() error {
	d.Syncs++
	return d.Device.Sync()
}

// Get reads the block that p names and verifies it.
func (d *Disk) Get(p Pointer, buf *Buffer) error {
	if p.Block >= d.batchStart && p.Block < d.batchEnd() {
		if err := d.Flush(); err != nil {
			return err
		}
	}
	err := d.Read(buf[:], p.Block.Offset())
	if sum, _, _, ok := buf.Label(); err == nil && (!ok || sum != p.Sum) {
		err = Damaged("block %d fails its checksum", p.Block)
	}
	if err != nil && (d.Rescue == nil || !d.Rescue(p, buf)) {
		return err
	} else if d.Got != nil {
		d.Got(p, buf)
	}
	return nil
}

// Put writes a block with the payload, padded with zeros, by the next Flush.
func (d *Disk) Put(b Block, page uint32, payload []byte) (Pointer, error) {
	if b != d.batchEnd() || len(d.batch) == maxBatch {
		if err := d.Flush(); err != nil {
			return Pointer{}, err
		}
		d.batchStart = b
	}
	d.Stamp++
	d.batch = append(d.batch, make([]byte, block.Size)...)
	buf := d.batch[len(d.batch)-block.Size:]
	binary.LittleEndian.PutUint32(buf[4:], page)
	binary.LittleEndian.PutUint64(buf[8:], d.Stamp)
	copy(buf[HeaderSize:], payload)
	sum := Checksum(buf[4:])
	binary.LittleEndian.PutUint32(buf, sum)
	return Pointer{b, sum}, nil
}

// Flush writes the blocks that have been put.
func (d *Disk) Flush() error {
	if len(d.batch) == 0 {
		return nil
	}
	defer d.Discard()
	return d.Write(d.batch, d.batchStart.Offset())
}

// Discard forgets the blocks that have been put but not written.
func (d *Disk) Discard() { d.batch = d.batch[:0] }

func (d *Disk) batchEnd() Block { return d.batchStart + Block(len(d.batch)/block.Size) }
