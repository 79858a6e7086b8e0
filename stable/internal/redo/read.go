package redo

import (
	"slices"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
)

// A reader holds the sectors of a log from the start of some block on, and
// reads further on demand, in growing steps.
type reader struct {
	log  *Log
	base int
	data []byte
}

func (r *reader) sector(i int) ([]byte, error) {
	at := (i - r.base) * block.SectorSize
	for have := len(r.data); at >= have; have = len(r.data) {
		n := min(max(block.Size, have), 16*block.Size, (r.log.sectors-r.base)*block.SectorSize-have)
		r.data = slices.Grow(r.data, n)[:have+n]
		if err := r.log.disk.Read(r.data[have:], r.log.offset(r.base)+int64(have)); err != nil {
			return nil, err
		}
	}
	return r.data[at : at+block.SectorSize], nil
}

// record returns the record that starts at sector i, if a whole one does.
func (r *reader) record(i int) (record []byte, first header, whole bool, err error) {
	for n := 0; n < first.sectors(); n++ {
		if i+n >= r.log.sectors {
			return nil, first, false, nil
		}
		sector, err := r.sector(i + n)
		if err != nil {
			return nil, first, false, err
		}
		h, ok := decodeHeader(sector)
		if n == 0 {
			first = h
		}
		if !ok || h != first || h.epoch != r.log.epoch || int(h.first) != i || h.vouched > h.first {
			return nil, first, false, nil
		}
		if n == 0 {
			record = make([]byte, 0, min(int(h.length), (r.log.sectors-i)*payloadSize))
		}
		record = append(record, sector[headerSize:][:min(payloadSize, int(h.length)-len(record))]...)
	}
	return record, first, true, nil
}

// Read takes in the records that have been appended since it was last called.
// After an error, Records holds those before the trouble. A writer at work can
// make the log seem damaged for a moment, so the caller should look again.
//
// Unless it is thorough, it takes a sound sector of an earlier epoch for the end
// of the log without searching the rest.
func (l *Log) Read(thorough bool) error {
	r := &reader{log: l, base: blockStart(l.end), data: l.disk.Spare[:0]}
	l.Sealed = false
	// Most of what is read is soon vouched for, so the tail is copied only at the end.
	defer l.keepTail(r, l.tail, l.end)
	for l.end < l.sectors && !l.Sealed {
		record, h, whole, err := r.record(l.end)
		if err != nil {
			return err
		}
		if !whole || h.previous != l.lastID {
			return l.confirmEnd(r, thorough)
		}
		if l.Sealed = len(record) == 0; !l.Sealed {
			l.Records, l.lastID, l.end = append(l.Records, record), h.id, l.end+h.sectors()
		}
		l.vouched = max(l.vouched, int(h.vouched))
	}
	return nil
}

// keepTail sets the tail, given the one that ended at an earlier sector.
func (l *Log) keepTail(r *reader, old []byte, oldEnd int) {
	from := blockStart(l.vouched)
	l.tail = old[len(old)-max(0, oldEnd-from)*block.SectorSize:]
	if l.end > oldEnd {
		l.tail = slices.Concat(l.tail, r.data[(max(from, oldEnd)-r.base)*block.SectorSize:(l.end-r.base)*block.SectorSize])
	}
	if cap(r.data) <= maxSpare {
		l.disk.Spare = r.data
	}
}

// maxSpare is the largest buffer that is kept from one Read to the next.
const maxSpare = 64 * block.Size

// confirmEnd makes sure that nothing vouches for the broken or missing record at
// the end.
func (l *Log) confirmEnd(r *reader, thorough bool) error {
	for i := l.end; i < l.sectors && (thorough || i < blockStart(l.end)+perBlock); i++ {
		sector, err := r.sector(i)
		if err != nil {
			return err
		}
		switch h, ok := decodeHeader(sector); {
		case ok && h.epoch < l.epoch:
		case ok && h.epoch > l.epoch:
			return disk.Damaged("the log belongs to checkpoint %d, but the newest readable root is of checkpoint %d", h.epoch, l.epoch)
		case ok && int(h.vouched) > l.end:
			return disk.Damaged("record %d of the log, in block %d, is unreadable", len(l.Records)+1, l.start+disk.Block(l.end/perBlock))
		default:
			thorough = true
		}
	}
	return nil
}

// Stranded returns the whole records that lie beyond the point where Read
// found damage, oldest first.
func (l *Log) Stranded() [][]byte {
	var records [][]byte
	r := &reader{log: l, base: blockStart(l.end)}
	for i := l.end + 1; i < l.sectors; {
		record, h, whole, err := r.record(i)
		if err != nil {
			break
		}
		if len(record) > 0 {
			records = append(records, record)
		}
		if i++; whole {
			i += h.sectors() - 1
		}
	}
	return records
}

// Find returns the newest log among the given blocks, for when no root says
// which it is.
func Find(d *disk.Disk, start, blocks disk.Block) Log {
	l := New(d, start, blocks, 0)
	r := &reader{log: &l}
	for i := range l.sectors {
		sector, err := r.sector(i)
		if err != nil {
			break
		}
		if h, ok := decodeHeader(sector); ok {
			l.epoch = max(l.epoch, h.epoch)
		}
	}
	return l
}
