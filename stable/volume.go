// Package stable turns a block device into pages, and a log, that survive any
// crash.
//
// Invariant: no block reachable from a durable root, or from a live reader's
// root, is overwritten. Checkpoint writes and syncs the new blocks, and only
// then the root that names them.
//
// A client reads with Read, Header and Log, and moves on with Newer and Adopt.
// One that holds the Lock, at the newest state, may Append to the log; or it may
// Allocate, Write and Free pages, and then either Checkpoint, which also empties
// the log, or Abort.
package stable

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/freemap"
	"github.com/pvm/pvm/stable/internal/mirror"
	"github.com/pvm/pvm/stable/internal/radix"
	"github.com/pvm/pvm/stable/internal/redo"
)

// The errors that callers tell apart with errors.Is, besides those of package
// block.
var (
	ErrDamaged  = disk.ErrDamaged
	ErrLocked   = errors.New("the store is locked")
	ErrNotStore = errors.New("not a pvm store")
	ErrNewer    = errors.New("the store has a newer format")
)

// A Page is the number of a logical page. No page has the number 0.
type Page uint32

// PageSize is the number of bytes in a page.
const PageSize = disk.PayloadSize

// A Header is the client's part of the root. It is zero in a new volume.
type Header [256]byte

// Options bound what a Volume uses.
type Options struct {
	CacheSize int64 // bytes of pages kept in memory
	MaxSize   int64 // bytes past which the device is not extended; 0 for no limit
	Private   bool  // nobody else knows the device, so the client always has the lock
}

// A client is what the views through one handle on a device have in common.
type client struct {
	disk    *disk.Disk
	pair    *mirror.Pair // which is the disk's device
	parting bool         // it is ending the mirror
	options Options
	scratch disk.Buffer
	probe   [block.SectorSize]byte

	pins      map[radix.Root]int // how many views need each
	claims    map[uint32]bool    // the names that it has claimed
	locked    bool
	passed    time.Time // when it last came to the lock through the gate
	turn      uint64    // counts the times that it has had the lock
	ready     uint64    // the last turn in which it prepared to write
	synced    bool      // it has written again all that others had not made durable
	deferring bool      // its appends return before they are durable
	streak    int       // its appends since another client's
	token     uint64    // that it has posted, or 0
	pace      pace
	lingering lingering
	failure   error // why nothing more may be written
}

// A Volume is a view of one state of a formatted device. It and the views that
// come from it are for one goroutine at a time, and a call on one of them ends
// the validity of what any has read.
type Volume struct {
	*client
	cache *cache

	durable  root   // the snapshot
	encoded  []byte // its sector
	mirrored bool   // both root pages held it
	log      redo.Log
	pinned   radix.Root
	checked  uint64 // the last turn in which it was the newest state
	frozen   bool   // it never moves on

	root  root // the snapshot, with the changes since
	table *radix.Tree
	free  *freemap.Map // nil unless there are changes
	space space

	found map[Page]foundPage // by Salvage, in place of lost parts of the table
}

// Open returns a view of the newest state of dev. The Volume closes dev, unless
// Open fails.
func Open(dev block.Device, o Options) (*Volume, error) {
	v, err := newVolume(dev, o).newest()
	if errors.Is(err, ErrNotStore) && hasRemains(dev, o) {
		return nil, disk.Damaged("its first pages have been overwritten, but pvm store salvage can recover what follows them")
	}
	return v, err
}

// newVolume returns a view of nothing yet.
func newVolume(dev block.Device, o Options) *Volume {
	pair, ok := dev.(*mirror.Pair)
	if !ok {
		pair = mirror.Plain(dev, survey)
	}
	c := &client{disk: &disk.Disk{Device: pair, Rescue: pair.Rescue}, pair: pair, options: o, pins: map[radix.Root]int{}, claims: map[uint32]bool{}}
	if o.Private {
		c.locked, c.turn = true, 1
	}
	return &Volume{client: c, cache: newCache(o.CacheSize)}
}

// reset makes r the snapshot, with no changes.
func (v *Volume) reset(r root) {
	v.durable, v.root, v.free = r, r, nil
	v.encoded = r.encode()[:block.SectorSize]
	v.table = radix.Open(v.disk, r.Table)
	v.disk.Stamp = max(v.disk.Stamp, r.Stamp)
	v.cache.clear()
}

// Epoch counts the checkpoints. While it stays the same, so do the pages and
// the header, and the log only grows.
func (v *Volume) Epoch() uint64 { return v.durable.Epoch }

// Header returns what was given to the last Checkpoint.
func (v *Volume) Header() Header { return v.durable.Header }

// Log returns the records appended since the last Checkpoint, oldest first.
// They are read-only, and stay valid.
func (v *Volume) Log() [][]byte { return v.log.Records }

// Read returns the PageSize bytes of a page, through the cache. They are
// read-only, and valid until the next call on the Volume.
func (v *Volume) Read(p Page) ([]byte, error) {
	if buf := v.cache.find(p); buf != nil {
		return buf.Payload(), nil
	}
	buf := v.cache.add(p)
	if err := v.fetch(p, buf); err != nil {
		v.cache.drop(p)
		return nil, err
	}
	return buf.Payload(), nil
}

// ReadOnce is Read for a page that is not worth a place in the cache.
func (v *Volume) ReadOnce(p Page) ([]byte, error) {
	buf := v.cache.find(p)
	if buf == nil {
		buf = &v.scratch
		if err := v.fetch(p, buf); err != nil {
			return nil, err
		}
	}
	return buf.Payload(), nil
}

func (v *Volume) fetch(p Page, buf *disk.Buffer) error {
	at, err := v.table.Get(uint32(p))
	if found, ok := v.found[p]; ok {
		at = found.Pointer
	} else if err != nil {
		return fmt.Errorf("%w, in the page table above page %d", err, p)
	}
	if at.Block == 0 {
		return disk.Damaged("page %d does not exist", p)
	}
	if err := v.disk.Get(at, buf); err != nil {
		return fmt.Errorf("%w, in page %d", err, p)
	}
	return nil
}

// Shares reports whether another view has page p in the same block. Its contents
// are then the same, since neither view's blocks can have been reused.
func (v *Volume) Shares(other *Volume, p Page) (bool, error) {
	here, err := v.table.Get(uint32(p))
	there, otherErr := other.table.Get(uint32(p))
	if err = cmp.Or(err, otherErr); err != nil {
		return false, fmt.Errorf("%w, in the page table above page %d", err, p)
	}
	return here == there, nil
}

// Stats are the figures of a Volume.
type Stats struct {
	Blocks     int64 // on the device
	UsedBlocks int64 // by the snapshot, with the roots and the log
	Pages      int64 // that exist, counting the changes since the snapshot
	KeptBlocks int64 // that list the kept roots
	LogSize    int64 // in bytes
	LogUsed    int64

	BytesRead, BytesWritten, Syncs int64 // since Open
}

// Stats reads nothing.
func (v *Volume) Stats() Stats {
	r := &v.durable
	return Stats{
		Blocks: v.space.size, UsedBlocks: r.usedBlocks(), Pages: int64(v.root.Pages),
		KeptBlocks: int64(r.KeptBlocks), LogSize: r.LogBlocks.Offset(), LogUsed: v.log.Used(),
		BytesRead: v.disk.BytesRead, BytesWritten: v.disk.BytesWritten, Syncs: v.disk.Syncs,
	}
}

// Close discards any changes since the last Checkpoint and releases the locks.
func (v *Volume) Close() error {
	if v.turn > 0 && v.failure == nil {
		v.Abort()
		// Without its seal the log is as after a crash, which loses nothing.
		_ = v.seal()
	}
	v.resumeTurn() // so that the timer leaves the closed device alone
	v.locked, v.failure = false, errClosed
	v.cache.clear()
	return v.disk.Device.Close()
}

var errClosed = errors.New("the store is closed")
