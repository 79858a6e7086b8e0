package stable

import (
	"bytes"
	"errors"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/radix"
	"github.com/pvm/pvm/stable/internal/redo"
)

// Newer returns a view of the newest state, or nil if v is that. It never waits.
// The view is for reading, until it is given to Adopt or to Discard.
func (v *Volume) Newer() (*Volume, error) {
	if v.current() || v.frozen {
		return nil, nil
	}
	if alone, err := v.stillAlone(); err != nil {
		return nil, err
	} else if alone {
		v.checked = v.heldTurn()
		return nil, nil
	}
	next, err := v.newest()
	if next != nil {
		next.checked = v.heldTurn()
	} else if err == nil {
		v.checked = v.heldTurn()
	}
	return next, err
}

// heldTurn returns the turn with the lock that is in progress, or 0.
func (c *client) heldTurn() uint64 {
	if !c.locked {
		return 0
	}
	return c.turn
}

// current reports whether v is known to be the newest state, and to stay so.
func (v *Volume) current() bool { return v.locked && v.checked == v.turn }

// Adopt moves on to a view that v.Newer has returned, and returns the Volume to
// use in place of both. That is v if their epoch is the same.
func (v *Volume) Adopt(next *Volume) *Volume {
	v.streak = 0
	if next.Epoch() != v.Epoch() {
		v.Discard()
		return next
	}
	v.log, v.checked = next.log, next.checked
	next.Discard()
	return v
}

// Discard gives up a view, but not the device.
func (v *Volume) Discard() {
	v.unpin(v.pinned)
	v.pinned = radix.Root{}
}

func (v *Volume) newest() (*Volume, error) {
	// What a writer is changing can look damaged, but not twice in the same way.
	var suspicion string
	for {
		next, err := v.readOn()
		if err == errOvertaken {
			next, err = v.readAfresh()
		}
		switch {
		case err == errOvertaken:
		case errors.Is(err, ErrDamaged) && err.Error() != suspicion:
			suspicion = err.Error()
		default:
			return next, err
		}
	}
}

var errOvertaken = errors.New("a checkpoint overtook the reader")

// readOn looks for further records in v's log, by two small reads if there are
// none. They count only if no checkpoint has begun to reuse the log.
func (v *Volume) readOn() (*Volume, error) {
	if v.Epoch() == 0 {
		return nil, errOvertaken
	}
	log := v.log
	logErr := log.Read(false)
	switch same, err := v.isNewest(); {
	case err != nil:
		return nil, err
	case !same:
		return nil, errOvertaken
	case logErr != nil:
		return nil, logErr
	case len(log.Records) == len(v.log.Records):
		v.log = log
		return nil, nil
	}
	next := *v
	next.log = log
	return &next, v.pin(v.pinned) // which is only counted, as the client has it
}

// isNewest reports whether v's root is still the newest.
func (v *Volume) isNewest() (bool, error) {
	// The next root would go where the copy of this one is.
	sector := v.probe[:]
	if err := v.disk.Read(sector, v.durable.spare().Offset()); err == nil && bytes.Equal(sector, v.encoded) {
		return true, nil
	} else if err != nil && !errors.Is(err, ErrDamaged) {
		return false, err
	}
	r, _, err := v.newestRoot()
	return r == v.durable, err
}

func (c *client) newestRoot() (r root, mirrored bool, err error) {
	pair, err := readRoots(c.disk)
	if err == nil {
		r, err = pair.newest()
	}
	return r, pair.mirrored(), err
}

// readAfresh pins the newest root and reads its log. If that root is then still
// the newest, no writer can have missed the pin, nor have reused the log.
func (v *Volume) readAfresh() (*Volume, error) {
	r, mirrored, err := v.newestRoot()
	if err != nil {
		return nil, err
	}
	next, err := v.view(r)
	if err != nil {
		return nil, err
	}
	next.mirrored = mirrored
	if err = next.measure(); err == nil {
		err = next.log.Read(v.Epoch() == 0)
	}
	if same, rootErr := next.isNewest(); rootErr != nil {
		err = rootErr
	} else if !same {
		err = errOvertaken
	}
	if err != nil {
		next.Discard()
		return nil, err
	}
	return next, nil
}

// view returns a pinned view of a root, with nothing in its log.
func (c *client) view(r root) (*Volume, error) {
	v := &Volume{client: c, cache: newCache(c.options.CacheSize), pinned: r.Blocks.Bitmap}
	v.reset(r)
	v.log = redo.New(c.disk, logStart, r.LogBlocks, r.Epoch)
	return v, c.pin(v.pinned)
}

// measure asks for the size of the device, which other clients change.
func (v *Volume) measure() error {
	size, err := v.disk.Device.Size()
	if err != nil {
		return err
	}
	v.space.size = size / block.Size
	if end := v.durable.Blocks.End.Offset(); size < end {
		return disk.Damaged("the file is cut short: it has %d bytes of %d", size, end)
	}
	return nil
}
