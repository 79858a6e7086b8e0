package stable

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/redo"
)

// Writable returns the reason, if any, why the Volume may not be changed now.
func (v *Volume) Writable() error {
	if v.failure != nil {
		return v.failure
	}
	if !v.locked || v.frozen {
		return errors.New("the store must be locked before it is changed")
	}
	next, err := v.Newer()
	if next != nil {
		next.Discard()
		return errors.New("the newest state must be adopted before the store is changed")
	}
	return err
}

// fail stops all writing, since what the device holds is no longer known.
func (v *Volume) fail(err error) error {
	v.token = 0
	v.failure = fmt.Errorf("%w until it is reopened, after this failure: %v", block.ErrReadOnly, err)
	return err
}

// prepare comes before every write, and acts once in each turn.
func (v *Volume) prepare() error {
	if err := v.Writable(); err != nil || v.ready == v.turn {
		return err
	}
	if err := v.pair.Tend(v.isMirrored() && !v.parting, v.position()); err != nil {
		return err
	}
	if v.token == 0 {
		token, err := v.readNotice()
		if err == nil && token != 0 {
			err = v.post(0)
		}
		if err == nil {
			err = v.measure()
		}
		if err != nil {
			return err
		}
	}
	// The root's writer may have died before its sync, or seen it fail. A power
	// cut would then take the root from under whatever is built on it.
	if !v.mirrored {
		_, mirrored, err := v.newestRoot()
		if err == nil && !mirrored {
			err = v.publish(v.durable)
		}
		if err != nil {
			return err
		}
	}
	v.mirrored, v.ready = true, v.turn
	return nil
}

// LogRoom returns the length of the longest record that Append can take.
func (v *Volume) LogRoom() int { return v.log.Room() }

// Append adds a record to the log, durably unless syncs are deferred, with one write and one sync. It
// keeps the record, which must not be empty, and gives up the lock.
//
// The sync covers the records before this one too, whatever became of their
// writers. So others may append meanwhile, and share it, provided that this
// client would hear if one of their syncs lost its record.
func (v *Volume) Append(record []byte) error {
	defer v.Unlock()
	if len(record) == 0 || len(record) > v.log.Room() {
		return fmt.Errorf("cannot log a record of %d bytes: there is room for 1 to %d", len(record), v.log.Room())
	}
	if err := v.prepare(); err != nil {
		return err
	}
	if v.streak++; v.token == 0 && v.streak > aloneAfter {
		if err := v.post(rand.Uint64()); err != nil {
			return err
		}
	}
	before, start := v.log, time.Now()
	write := v.writeRecord
	if v.deferring {
		write = v.writeUnsynced
	}
	if err := write(record); err != nil {
		v.log = before
		return v.fail(err)
	}
	v.synced = true
	if v.pace.noteAppend(start); !v.deferring {
		v.log.Synced()
	}
	return nil
}

// writeRecord makes the log durable, with the record at its end.
func (v *Volume) writeRecord(record []byte) error {
	if v.token != 0 && v.log.Durable() {
		return v.log.Write(record, true)
	}
	shared := v.disk.Device.SharesFailures()
	if !v.synced || !shared { // there may have been a failure that it has not heard of
		if err := v.log.Rewrite(); err != nil {
			return err
		}
	}
	if err := v.log.Write(record, false); err != nil {
		return err
	}
	if shared && !v.mayLinger() {
		v.Unlock()
	}
	return v.disk.Sync()
}

// seal vouches for the whole log. If another client has the lock, it is left to that one.
func (v *Volume) seal() error {
	if err := v.Lock(ended()); err != nil {
		return err
	}
	if next, err := v.Newer(); err != nil {
		return err
	} else if next != nil {
		v = v.Adopt(next)
	}
	if v.log.Sealed || v.durable.LogBlocks == 0 {
		return nil
	}
	if err := v.prepare(); err != nil {
		return err
	}
	if !v.log.Durable() {
		if err := v.log.Rewrite(); err != nil {
			return err
		}
		if err := v.disk.Sync(); err != nil {
			return err
		}
		v.log.Synced()
	}
	return v.log.Seal()
}

// begin comes before every change to the pages.
func (v *Volume) begin() (err error) {
	if err := v.prepare(); err != nil || v.free != nil {
		return err
	}
	if v.free, err = v.openFreeMap(); err != nil {
		return err
	}
	// The search for unused pages goes round only here, so that it never meets
	// one that is allocated but not yet written.
	if r := &v.root; r.PageNext == r.PageEnd && r.Pages < uint32(r.PageEnd)/4*3 {
		r.PageNext = 1
	}
	return nil
}

// Allocate returns the first of n consecutive unused pages. They exist once
// they are written.
func (v *Volume) Allocate(n int) (Page, error) {
	if err := v.begin(); err != nil {
		return 0, err
	}
	r := &v.root
	first := r.PageNext
	for p := first; p < r.PageEnd && int(p-first) < n; p++ {
		at, err := v.table.Get(uint32(p))
		if err != nil {
			return 0, fmt.Errorf("%w, in the page table", err)
		}
		if at.Block != 0 {
			first = p + 1
		}
	}
	if int64(first)+int64(n) > math.MaxUint32 {
		return 0, fmt.Errorf("%w: it has no page numbers left", block.ErrFull)
	}
	r.PageNext = first + Page(n)
	r.PageEnd = max(r.PageEnd, r.PageNext)
	return first, nil
}

// Write gives an allocated page new contents, which it pads with zeros.
func (v *Volume) Write(p Page, data []byte) error {
	if err := v.begin(); err != nil {
		return err
	}
	if p == 0 || p >= v.root.PageEnd || len(data) > PageSize {
		return fmt.Errorf("cannot write %d bytes to page %d: no such page, or too many bytes", len(data), p)
	}
	b, err := v.free.Allocate()
	if err != nil {
		return err
	}
	at, err := v.disk.Put(b, uint32(p), data)
	if err != nil {
		return err
	}
	v.root.Pages++
	return v.repoint(p, at)
}

// Free makes a page unused.
func (v *Volume) Free(p Page) error {
	if err := v.begin(); err != nil {
		return err
	}
	return v.repoint(p, disk.Pointer{})
}

func (v *Volume) repoint(p Page, at disk.Pointer) error {
	v.cache.drop(p)
	old, err := v.table.Set(uint32(p), at)
	if err != nil {
		return fmt.Errorf("%w, in the page table", err)
	}
	if old.Block == 0 {
		return nil
	}
	v.root.Pages--
	return v.free.Release(old.Block)
}

// Abort undoes the changes to pages since the last Checkpoint. It must follow
// any error in making them, or in Checkpoint.
func (v *Volume) Abort() {
	if v.free != nil {
		v.disk.Discard()
		v.reset(v.durable)
	}
}

// Checkpoint makes the changed pages and the header durable, and empties the
// log, all atomically.
func (v *Volume) Checkpoint(h Header) (err error) {
	if err := v.begin(); err != nil {
		return err
	}
	r := v.root
	if err := v.table.Place(v.free); err != nil {
		return err
	}
	if r.Table, err = v.table.Write(); err != nil {
		return err
	}
	if r.Blocks, err = v.free.Write(); err != nil {
		return err
	}
	if err := v.disk.Flush(); err != nil {
		return err
	}
	if err := v.disk.Sync(); err != nil {
		return v.fail(err)
	}
	r.Epoch, r.Stamp, r.Header = r.Epoch+1, v.disk.Stamp, h
	if err := v.pin(r.Blocks.Bitmap); err != nil {
		return err
	}
	if err := v.publish(r); err != nil {
		v.unpin(r.Blocks.Bitmap)
		return err
	}
	v.unpin(v.pinned)
	v.durable, v.root, v.pinned, v.free, v.space.counted = r, r, r.Blocks.Bitmap, nil, false
	v.encoded = r.encode()[:block.SectorSize]
	v.log = redo.New(v.disk, logStart, r.LogBlocks, r.Epoch)
	return nil
}

// publish makes r the durable root.
func (v *Volume) publish(r root) error {
	page := r.encode()
	if err := v.disk.Write(page, r.home().Offset()); err != nil {
		return v.fail(err)
	}
	if err := v.disk.Sync(); err != nil {
		return v.fail(err)
	}
	// The copy is a spare. Without it the root stands, and the next writer
	// makes one.
	_ = v.disk.Write(page, r.spare().Offset())
	return nil
}
