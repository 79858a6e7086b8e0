// Package redo is the log of records appended since the last checkpoint.
//
// The log is a fixed run of sectors. A record fills whole sectors, and each of
// them starts, little-endian:
//
//	checksum  uint32  CRC32C of the rest of the sector
//	epoch     uint64  of the root that the record follows; 0 in a blank sector
//	first     uint32  the record's first sector
//	length    uint32  of the record
//	id        uint32  random
//	previous  uint32  the id of the record before it, or 0
//	vouched   uint32  its writer knew the sectors before this one to be durable
//
// Several records may be waiting for a sync, and a power cut may spare any of
// them. So the log ends at the first record that is broken or does not name its
// predecessor, and that is damage only if a later sector vouches for it. To have
// the last records vouched for, a writer that closes leaves a seal: an empty
// record, which the next one overwrites.
package redo

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"sync"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
)

const (
	headerSize  = 32
	payloadSize = block.SectorSize - headerSize
	perBlock    = block.Size / block.SectorSize
)

type header struct {
	epoch                                uint64
	first, length, id, previous, vouched uint32
}

func (h header) sectors() int { return max(1, int((int64(h.length)+payloadSize-1)/payloadSize)) }

func decodeHeader(sector []byte) (h header, ok bool) {
	le := binary.LittleEndian
	h = header{le.Uint64(sector[4:]), le.Uint32(sector[12:]), le.Uint32(sector[16:]), le.Uint32(sector[20:]), le.Uint32(sector[24:]), le.Uint32(sector[28:])}
	return h, le.Uint32(sector) == disk.Checksum(sector[4:block.SectorSize])
}

// appendSectors appends the sectors of a record.
func appendSectors(out []byte, h header, record []byte) []byte {
	le := binary.LittleEndian
	for range h.sectors() {
		out = append(out, make([]byte, block.SectorSize)...)
		sector := out[len(out)-block.SectorSize:]
		le.PutUint64(sector[4:], h.epoch)
		for i, field := range [...]uint32{h.first, h.length, h.id, h.previous, h.vouched} {
			le.PutUint32(sector[12+4*i:], field)
		}
		record = record[copy(sector[headerSize:], record):]
		le.PutUint32(sector, disk.Checksum(sector[4:]))
	}
	return out
}

// Blank returns the contents of blocks that have never held a record. They have
// checksums, so that the end of the log can be told from a sector that was wiped.
func Blank(blocks disk.Block) []byte {
	return bytes.Repeat(blank(), int(blocks)*perBlock)
}

var blank = sync.OnceValue(func() []byte { return appendSectors(nil, header{}, nil) })

// A Log is what is known of one epoch's records. A copy of a Log may be read
// further without disturbing the original.
type Log struct {
	// Records are the records so far, oldest first.
	Records [][]byte
	// Sealed says that a seal follows them.
	Sealed bool

	disk    *disk.Disk
	start   disk.Block
	sectors int
	epoch   uint64
	lastID  uint32
	vouched int    // the sectors before it are known to be durable
	end     int    // the sector after the last record
	tail    []byte // the sectors up to end, from the start of vouched's block
}

// New returns a log of the given blocks in which nothing has been read yet.
func New(d *disk.Disk, start, blocks disk.Block, epoch uint64) Log {
	return Log{disk: d, start: start, sectors: int(blocks) * perBlock, epoch: epoch}
}

// Used returns the number of bytes that the records occupy.
func (l *Log) Used() int64 { return int64(l.end) * block.SectorSize }

// Room returns the length of the longest record that fits, leaving a sector
// for the seal.
func (l *Log) Room() int { return max(0, l.sectors-l.end-1) * payloadSize }

func (l *Log) offset(sector int) int64 { return l.start.Offset() + int64(sector)*block.SectorSize }

// blockStart returns the first sector of a sector's block.
func blockStart(sector int) int { return sector - sector%perBlock }

// since returns the part of the tail from a sector on.
func (l *Log) since(sector int) []byte { return l.tail[len(l.tail)-(l.end-sector)*block.SectorSize:] }

func (l *Log) nextHeader(length int) header {
	return header{l.epoch, uint32(l.end), uint32(length), rand.Uint32(), l.lastID, uint32(l.vouched)}
}

// Write appends a record, which it keeps, and if told to makes it durable. It
// writes whole blocks, as direct I/O needs; the sectors of earlier records get
// the bytes that they had, so tearing cannot harm them.
func (l *Log) Write(record []byte, durably bool) error {
	h, from := l.nextHeader(len(record)), blockStart(l.end)
	out := appendSectors(append(l.disk.Spare[:0], l.since(from)...), h, record)
	added := out[(l.end-from)*block.SectorSize:]
	for len(out)%block.Size != 0 {
		out = append(out, blank()...)
	}
	l.disk.Spare = out
	write := l.disk.Write
	if durably {
		write = l.disk.WriteDurably
	}
	if err := write(out, l.offset(from)); err != nil {
		return err
	}
	l.tail, l.end, l.lastID = append(l.tail, added...), l.end+h.sectors(), h.id
	l.Records, l.Sealed = append(l.Records, record), false
	return nil
}

// Durable reports whether all the records are known to be durable.
func (l *Log) Durable() bool { return l.vouched == l.end }

// Vouched returns the number of bytes that those occupy which are.
func (l *Log) Vouched() int64 { return int64(l.vouched) * block.SectorSize }

// Rewrite writes the records that are not known to be durable again, so that a
// sync will make them so even if an earlier sync has failed to.
func (l *Log) Rewrite() error {
	if l.Durable() {
		return nil
	}
	return l.disk.Write(l.since(l.vouched), l.offset(l.vouched))
}

// Synced notes that all the records are durable.
func (l *Log) Synced() { l.SyncedTo(l.Used()) }

// SyncedTo notes that those are which the log had when Used gave so many bytes.
func (l *Log) SyncedTo(used int64) {
	if end := int(used / block.SectorSize); end >= l.vouched {
		l.vouched, l.tail = end, l.since(blockStart(end))
	}
}

// Seal vouches for the records, which must be durable. It need not be so itself.
func (l *Log) Seal() error {
	if l.Sealed || l.sectors == 0 {
		return nil
	}
	err := l.disk.Write(appendSectors(nil, l.nextHeader(0), nil), l.offset(l.end))
	l.Sealed = err == nil
	return err
}
