// Package redo is the log of records appended since the last checkpoint.
//
// The log is a fixed run of sectors. A record fills whole sectors, and each of
// them starts, little-endian:
//
//	checksum  uint32  CRC32C of the rest of the sector
//	epoch     uint64  of the root that the record follows
//	first     uint32  the record's first sector
//	length    uint32  of the record
//	sum       uint32  CRC32C of the record
//
// Invariant: a record is begun only once those before it are durable. So a
// broken record is a torn write if it is the last, and is damage if a sector of
// a later record exists. To give the last record a successor too, a writer
// that closes leaves a seal: an empty record, which the next one overwrites.
package redo

import (
	"encoding/binary"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
)

const (
	headerSize  = 24
	payloadSize = block.SectorSize - headerSize
	perBlock    = block.Size / block.SectorSize
)

type header struct {
	epoch              uint64
	first, length, sum uint32
}

func (h header) sectors() int { return max(1, int((int64(h.length)+payloadSize-1)/payloadSize)) }

func decodeHeader(sector []byte) (h header, ok bool) {
	le := binary.LittleEndian
	h = header{le.Uint64(sector[4:]), le.Uint32(sector[12:]), le.Uint32(sector[16:]), le.Uint32(sector[20:])}
	return h, le.Uint32(sector) == disk.Checksum(sector[4:block.SectorSize])
}

// appendSectors appends the sectors of a record that starts at sector first.
func appendSectors(out []byte, epoch uint64, first int, record []byte) []byte {
	le := binary.LittleEndian
	h := header{epoch, uint32(first), uint32(len(record)), disk.Checksum(record)}
	for range h.sectors() {
		out = append(out, make([]byte, block.SectorSize)...)
		sector := out[len(out)-block.SectorSize:]
		le.PutUint64(sector[4:], h.epoch)
		le.PutUint32(sector[12:], h.first)
		le.PutUint32(sector[16:], h.length)
		le.PutUint32(sector[20:], h.sum)
		record = record[copy(sector[headerSize:], record):]
		le.PutUint32(sector, disk.Checksum(sector[4:]))
	}
	return out
}

// A Log is what is known of one epoch's records. A copy of a Log may be read
// further without disturbing the original.
type Log struct {
	// Records are the records so far, oldest first.
	Records [][]byte
	// Sealed says that a seal follows them, which proves them durable.
	Sealed bool

	disk    *disk.Disk
	start   disk.Block
	sectors int
	epoch   uint64
	last    int    // the first sector of the last record
	end     int    // the sector after it
	tail    []byte // the sectors before end in its block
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

// Write appends a record, which it keeps. The caller must sync before the next.
// It writes whole blocks, as direct I/O needs; the sectors of earlier records
// get the bytes that they had, so tearing cannot harm them.
func (l *Log) Write(record []byte) error {
	out := appendSectors(l.tail, l.epoch, l.end, record)
	used := len(out)
	out = append(out, make([]byte, -used&(block.Size-1))...)
	if err := l.disk.WriteDirect(out, l.offset(l.end-l.end%perBlock)); err != nil {
		return err
	}
	l.last, l.end = l.end, l.end+(used-len(l.tail))/block.SectorSize
	l.tail = append(out[:0], out[used-used%block.Size:used]...)
	l.Records, l.Sealed = append(l.Records, record), false
	return nil
}

// RewriteLast writes the last record again, so that a sync will make it durable
// even if an earlier sync has failed to.
func (l *Log) RewriteLast() error {
	return l.disk.Write(appendSectors(nil, l.epoch, l.last, l.Records[len(l.Records)-1]), l.offset(l.last))
}

// Seal vouches that the records are durable. It need not be durable itself.
func (l *Log) Seal() error {
	if l.Sealed || l.sectors == 0 {
		return nil
	}
	err := l.disk.Write(appendSectors(nil, l.epoch, l.end, nil), l.offset(l.end))
	l.Sealed = err == nil
	return err
}
