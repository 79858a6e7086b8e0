package pstore

import (
	"encoding/binary"
	"fmt"

	"github.com/pvm/pvm/pstore/internal/body"
	"github.com/pvm/pvm/pstore/internal/placed"
	"github.com/pvm/pvm/stable"
)

// A state is the objects as of one commit.
//
// Invariant: they are those placed in pages at the last checkpoint, overridden by
// the buffer; and the buffer holds just what the log does.
type state struct {
	name   string // of the store
	volume *stable.Volume
	header header // at the checkpoint, but with the clock of the state
	heap   *placed.Heap
	buffer buffer
	// earlier, if not nil, holds the start of the log, and buffer only the rest.
	earlier *buffer
}

// A header is the store's part of a root page, field by field, little-endian.
type header struct {
	Clock     clock
	Heap      placed.State
	Collected int64  // the pages in use when the last collection ended
	Deleted   uint64 // the last generation that may have deleted objects
}

func decodeHeader(raw stable.Header) (h header) {
	binary.Decode(raw[:], binary.LittleEndian, &h) // a header has a fixed size, and fits
	return h
}

func (h header) encode() (raw stable.Header) {
	binary.Encode(raw[:], binary.LittleEndian, &h)
	return raw
}

// A clock is what each commit advances.
type clock struct {
	Generation uint64 // the number of commits and deletions
	Serial     uint64 // the highest that any committed key has had
}

// checkpointed returns the state at a volume's last checkpoint.
func checkpointed(name string, v *stable.Volume, indexCacheSize int64) state {
	h := decodeHeader(v.Header())
	return state{name: name, volume: v, header: h, heap: placed.Open(v, h.Heap, indexCacheSize)}
}

// replay takes in the records of the volume's log that the buffer lacks.
func (s *state) replay() error {
	for _, record := range s.volume.Log()[s.buffer.records:] {
		c, err := s.buffer.apply(record)
		if err != nil {
			return err
		}
		if c.Generation != s.header.Clock.Generation+1 {
			return fmt.Errorf("%w: the log has commit %d after commit %d", ErrDamaged, c.Generation, s.header.Clock.Generation)
		}
		s.header.Clock = c
	}
	return nil
}

// body returns the encoding of an object, valid until the next read.
func (s *state) body(key Key) (encoded []byte, found bool, err error) {
	if encoded, found = s.buffer.bodies[key]; !found && s.earlier != nil {
		encoded, found = s.earlier.bodies[key]
	}
	if !found {
		if encoded, found, err = s.heap.Body(uint64(key)); err != nil {
			return nil, false, s.unreadable(key, err)
		}
	}
	return encoded, found, nil
}

func (s *state) load(key Key, obj *Object) error {
	encoded, found, err := s.body(key)
	if err != nil {
		return err
	} else if !found {
		return ErrAbsent
	}
	obj.Key = key
	if obj.Refs, obj.Data, err = body.Decode(obj.Refs[:0], key, encoded); err != nil {
		return s.unreadable(key, fmt.Errorf("%w: %w", ErrDamaged, err))
	}
	return nil
}

func (s *state) unreadable(key Key, err error) error {
	return fmt.Errorf("%s: cannot read object %d: %w", s.name, key, err)
}
