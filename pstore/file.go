package pstore

import (
	"errors"

	"github.com/pvm/pvm/stable/block"
)

// A File is the Store that lives in one file. Beyond that interface it offers
// what a collector and the tools need.
type File struct {
	state                // the snapshot
	moves          int64 // how often that has moved
	unsyncedFrom   int64 // a sync has covered the snapshots before so many moves
	indexCacheSize int64
	at             string // the named snapshot that it is fixed at, if any
	private        bool   // it is a scratch file, or a copy in the making

	serials serials
	commits int64
	broken  error // why there is no snapshot to read
}

var _ Whole = (*File)(nil)

// Load implements Store.
func (f *File) Load(key Key, obj *Object) error {
	if f.broken != nil {
		return f.broken
	}
	return f.load(key, obj)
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
	Serial     uint64 // no committed state has had a key with a higher one

	// Servers is for a store that is not a file. It has no pages and no log, and
	// FileBytes is the sum of its servers' Bytes.
	Servers []ServerStats
}

// ServerStats are the figures of one of a store's servers.
type ServerStats struct {
	Name           string
	Bytes, Objects int64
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
		Serial: f.header.Clock.Serial,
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

// Close implements Store.
func (f *File) Close() error {
	if errors.Is(f.broken, errClosed) {
		return nil
	}
	f.broken = named(f.name, errClosed)
	return named(f.name, f.volume.Close())
}
