package pstore

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/pvm/pvm/pstore/internal/body"
	"github.com/pvm/pvm/pstore/internal/placed"
	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

// A File is the Store that lives in one file. Beyond that interface it offers
// what a collector and the tools need.
//
// Invariant: the snapshot is the objects placed in pages at the last checkpoint,
// overridden by the buffer; and the buffer holds just what the log does.
type File struct {
	name           string
	volume         *stable.Volume
	indexCacheSize int64

	epoch  uint64 // of the checkpoint
	header header // at the checkpoint, but with the clock of the snapshot
	heap   *placed.Heap
	buffer buffer

	issued  uint64 // the highest serial that NewKey has given out
	commits int64
	broken  error // why there is no snapshot to read
}

var _ Store = (*File)(nil)

// A header is the store's part of a root page, field by field, little-endian.
type header struct {
	Clock     clock
	Heap      placed.State
	Collected int64 // the pages in use when the last collection ended
}

// A clock is what each commit advances.
type clock struct {
	Generation uint64 // the number of commits and deletions
	Serial     uint64 // the highest that any committed key has had
}

// catchUp brings the File to the volume's state.
func (f *File) catchUp() error {
	if f.epoch != f.volume.Epoch() {
		f.openCheckpoint()
	}
	for _, record := range f.volume.Log()[f.buffer.records:] {
		c, err := f.buffer.apply(record)
		if err == nil && c.Generation != f.header.Clock.Generation+1 {
			err = fmt.Errorf("%w: the log has commit %d after commit %d", ErrDamaged, c.Generation, f.header.Clock.Generation)
		}
		if err != nil {
			f.broken = named(f.name, err)
			return err
		}
		f.header.Clock = c
	}
	return nil
}

// openCheckpoint makes the volume's last checkpoint the snapshot.
func (f *File) openCheckpoint() {
	raw := f.volume.Header()
	binary.Decode(raw[:], binary.LittleEndian, &f.header) // a header has a fixed size, and fits
	f.epoch, f.buffer = f.volume.Epoch(), buffer{}
	f.openHeap()
}

func (f *File) openHeap() { f.heap = placed.Open(f.volume, f.header.Heap, f.indexCacheSize) }

// Load implements Store.
func (f *File) Load(key Key, obj *Object) (err error) {
	if f.broken != nil {
		return f.broken
	}
	encoded, found := f.buffer.bodies[key]
	if !found {
		if encoded, found, err = f.heap.Body(uint64(key)); err != nil {
			return f.unreadable(key, err)
		} else if !found {
			return ErrAbsent
		}
	}
	obj.Key = key
	if obj.Refs, obj.Data, err = body.Decode(obj.Refs[:0], key, encoded); err != nil {
		return f.unreadable(key, fmt.Errorf("%w: %w", ErrDamaged, err))
	}
	return nil
}

func (f *File) unreadable(key Key, err error) error {
	return fmt.Errorf("%s: cannot read object %d: %w", f.name, key, err)
}

// Lock implements Store.
func (f *File) Lock() error { return named(f.name, f.volume.Lock()) }

// Refresh implements Store.
func (f *File) Refresh() (moved bool, err error) {
	if f.broken != nil {
		return false, f.broken
	}
	before := f.header.Clock.Generation
	if err = f.volume.Refresh(); err == nil {
		err = f.catchUp()
	}
	return f.header.Clock.Generation != before, named(f.name, err)
}

// writable returns the reason, if any, why the store may not be changed now.
func (f *File) writable() error {
	if f.broken != nil {
		return f.broken
	}
	return named(f.name, f.volume.Writable())
}

// NewKey implements Store.
func (f *File) NewKey(group Group) (Key, error) {
	if err := f.writable(); err != nil {
		return 0, err
	}
	serial := max(f.issued, f.header.Clock.Serial, uint64(ChosenKeys)-1) + 1
	switch {
	case group > MaxGroup:
		return 0, fmt.Errorf("%s: there is no group %d: the highest is %d", f.name, group, MaxGroup)
	case serial>>serialBits != 0:
		return 0, fmt.Errorf("%s: %w: it has no keys left", f.name, ErrFull)
	}
	f.issued = serial
	return Key(group)<<serialBits | Key(serial), nil
}

// Counters implements Store.
func (f *File) Counters() Counters {
	s := f.volume.Stats()
	return Counters{BytesRead: s.BytesRead, BytesWritten: s.BytesWritten, Syncs: s.Syncs, Commits: f.commits}
}

// Stats are the figures of a snapshot. Its pages include the store's own tables,
// the roots and the log.
type Stats struct {
	FileBytes  int64
	PageBytes  int64 // the size of a page in the file
	UsedPages  int64
	FreePages  int64
	Objects    int64 // reachable or not
	Generation uint64
	LogBytes   int64 // in use
	LogSize    int64
}

// Stats reads no more than the indirection table's entries for what is in the log.
func (f *File) Stats() (Stats, error) {
	if f.broken != nil {
		return Stats{}, f.broken
	}
	v := f.volume.Stats()
	s := Stats{
		FileBytes: v.Blocks * block.Size, PageBytes: block.Size, UsedPages: v.UsedBlocks, FreePages: v.Blocks - v.UsedBlocks,
		Objects: f.heap.Index.Keys, Generation: f.header.Clock.Generation, LogBytes: v.LogUsed, LogSize: v.LogSize,
	}
	for _, key := range f.buffer.keys() {
		p, _, err := f.heap.Index.Lookup(uint64(key))
		if err != nil {
			return Stats{}, named(f.name, err)
		}
		if p == 0 {
			s.Objects++
		}
	}
	return s, nil
}

var errClosed = errors.New("the store is closed")

// Close implements Store. It does not sync, since every commit has.
func (f *File) Close() error {
	if errors.Is(f.broken, errClosed) {
		return nil
	}
	f.broken = named(f.name, errClosed)
	return named(f.name, f.volume.Close())
}
