package pstore

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
)

// A buffer is the modified object buffer: the newest body of each object in the
// log. However often an object changes, a checkpoint installs it once.
type buffer struct {
	bodies  map[Key][]byte // which lie in the log's records
	bytes   int64          // of the bodies
	records int            // how many of the log's have been applied
}

// A log record is one commit: its clock as two uint64s, little-endian, and then
// for each object, in ascending order, the distance from the last key and the
// length of the body as uvarints, and the body.
const clockSize = 16

func putClock(record []byte, c clock) {
	binary.LittleEndian.PutUint64(record, c.Generation)
	binary.LittleEndian.PutUint64(record[8:], c.Serial)
}

func appendLogged(record []byte, gap Key, refs, data []byte) []byte {
	record = binary.AppendUvarint(record, uint64(gap))
	record = binary.AppendUvarint(record, uint64(len(refs)+len(data)))
	return append(append(record, refs...), data...)
}

var errMalformedRecord = fmt.Errorf("%w: a record of the log is malformed", ErrDamaged)

// decodeRecord calls visit with each object of a log record.
func decodeRecord(record []byte, visit func(Key, []byte)) (clock, error) {
	if len(record) < clockSize {
		return clock{}, errMalformedRecord
	}
	c := clock{binary.LittleEndian.Uint64(record), binary.LittleEndian.Uint64(record[8:])}
	var key Key
	for p := record[clockSize:]; len(p) > 0; {
		gap, n := binary.Uvarint(p)
		size, m := binary.Uvarint(p[max(n, 0):])
		if n <= 0 || m <= 0 || gap == 0 || Key(gap) > maxKey-key || size > uint64(len(p)-n-m) {
			return c, errMalformedRecord
		}
		key, p = key+Key(gap), p[n+m:]
		visit(key, p[:size:size])
		p = p[size:]
	}
	return c, nil
}

// apply takes in the next record of the log.
func (b *buffer) apply(record []byte) (clock, error) {
	b.records++
	return decodeRecord(record, b.put)
}

func (b *buffer) put(key Key, body []byte) {
	if b.bodies == nil {
		b.bodies = map[Key][]byte{}
	}
	b.bytes += int64(len(body) - len(b.bodies[key]))
	b.bodies[key] = body
}

func (b *buffer) has(key Key) bool {
	_, ok := b.bodies[key]
	return ok
}

// keys returns the buffer's keys in ascending order.
func (b *buffer) keys() []Key { return slices.Sorted(maps.Keys(b.bodies)) }
