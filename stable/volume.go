// Package stable turns a block device into pages, and a log, that survive any
// crash.
//
// Invariant: no block reachable from a durable root, or from a live reader's
// root, is overwritten. Checkpoint writes and syncs the new blocks, and only
// then the root that names them.
//
// A client reads with Read, Header and Log, and moves on with Refresh. One that
// holds the Lock may Append to the log; or it may Allocate, Write and Free
// pages, and then either Checkpoint, which also empties the log, or Abort.
package stable

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/freemap"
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
}

// A Volume is one client's view of a formatted device. It is for one goroutine
// at a time.
type Volume struct {
	disk    *disk.Disk
	options Options
	cache   cache
	scratch disk.Buffer

	durable  root // the snapshot
	mirrored bool // both root pages held it
	log      redo.Log
	pinned   block.Range

	root  root // the snapshot, with the changes since
	table *radix.Tree
	free  *freemap.Map // nil unless there are changes
	space space

	access  access
	failure error // why nothing more may be written

	found map[Page]foundPage // by Salvage, in place of lost parts of the table
}

// Open returns a view of the newest state of dev. The Volume closes dev, unless
// Open fails.
func Open(dev block.Device, o Options) (*Volume, error) {
	v := newVolume(dev, o)
	if err := v.Refresh(); err != nil {
		return nil, err
	}
	return v, nil
}

func newVolume(dev block.Device, o Options) *Volume {
	return &Volume{disk: &disk.Disk{Device: dev}, options: o, cache: newCache(o.CacheSize)}
}

// Refresh moves to the newest state. After an error the view is as it was.
func (v *Volume) Refresh() error {
	if v.access >= current {
		return nil // nobody else can have written
	}
	// What a writer is changing can look damaged, but not twice in the same way.
	var suspicion string
	for {
		err := v.tryRefresh()
		switch {
		case err == errOvertaken:
		case errors.Is(err, ErrDamaged) && err.Error() != suspicion:
			suspicion = err.Error()
		default:
			if err == nil && v.access == locked {
				v.access = current
			}
			return err
		}
	}
}

var errOvertaken = errors.New("a checkpoint overtook the reader")

func (v *Volume) newestRoot() (r root, mirrored bool, err error) {
	pair, err := readRoots(v.disk)
	if err == nil {
		r, err = pair.newest()
	}
	return r, pair.mirrored(), err
}

// tryRefresh pins the newest root and reads its log. If that root is then still
// the newest, no writer can have missed the pin, nor have reused the log.
func (v *Volume) tryRefresh() error {
	r, mirrored, err := v.newestRoot()
	if err != nil {
		return err
	}
	pin, log := pinOf(r.Blocks.Bitmap), v.log
	if pin != v.pinned {
		if err := v.pin(pin); err != nil {
			return err
		}
		defer func(old block.Range) {
			if v.pinned == pin {
				v.unpin(old)
			} else {
				v.unpin(pin)
			}
		}(v.pinned)
	}
	if r != v.durable {
		log = redo.New(v.disk, logStart, r.LogBlocks, r.Epoch)
	}
	size, err := v.disk.Device.Size()
	if err != nil {
		return err
	}
	if end := r.Blocks.End.Offset(); size < end {
		err = disk.Damaged("the file is cut short: it has %d bytes of %d", size, end)
	} else {
		err = log.Read()
	}
	if again, _, err := v.newestRoot(); err != nil {
		return err
	} else if again != r {
		return errOvertaken
	}
	if err != nil {
		return err
	}
	if r != v.durable {
		v.reset(r)
	}
	v.mirrored, v.log, v.pinned, v.space = mirrored, log, pin, space{size: size / block.Size}
	return nil
}

// reset makes r the snapshot, with no changes.
func (v *Volume) reset(r root) {
	v.durable, v.root, v.free = r, r, nil
	v.table = radix.Open(v.disk, r.Table)
	v.disk.Stamp = max(v.disk.Stamp, r.Stamp)
	v.disk.Discard()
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

// Stats are the figures of a Volume.
type Stats struct {
	Blocks     int64 // on the device
	UsedBlocks int64 // by the snapshot, with the roots and the log
	Pages      int64 // that exist, counting the changes since the snapshot
	LogSize    int64 // in bytes
	LogUsed    int64

	BytesRead, BytesWritten, Syncs int64 // since Open
}

// Stats reads nothing.
func (v *Volume) Stats() Stats {
	r := &v.durable
	return Stats{
		Blocks: v.space.size, UsedBlocks: r.usedBlocks(), Pages: int64(v.root.Pages),
		LogSize: r.LogBlocks.Offset(), LogUsed: v.log.Used(),
		BytesRead: v.disk.BytesRead, BytesWritten: v.disk.BytesWritten, Syncs: v.disk.Syncs,
	}
}

// Close discards any changes since the last Checkpoint and releases the locks.
func (v *Volume) Close() error {
	if v.access == writing && v.failure == nil {
		// Without its seal the log is as after a crash, which loses nothing.
		_ = v.log.Seal()
	}
	v.access, v.failure = reading, errClosed
	v.cache.clear()
	return v.disk.Device.Close()
}

var errClosed = errors.New("the store is closed")
