package stable

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/internal/copies"
	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/mirror"
	"github.com/pvm/pvm/stable/internal/redo"
)

// hasMirror is the feature of a root whose writers must heed the label. So a version that
// would write to only one of the copies refuses the store.
const hasMirror = 1

// OpenAt is Open for a device that may have a mirror. If apart, it does not matter which copy is
// the newer, and the volume is fit only to end its mirror. If there is an error, it closes the device.
func OpenAt(dev block.Device, site copies.Site, apart bool, o Options) (*Volume, error) {
	pair, err := mirror.Open(dev, site, survey, apart)
	if errors.Is(err, mirror.ErrInUse) {
		err = fmt.Errorf("%w: %w", ErrLocked, err)
	}
	if err != nil {
		dev.Close()
		return nil, err
	}
	v, err := Open(pair, o)
	if err != nil {
		pair.Close()
	}
	return v, err
}

// MirrorOf returns the path of the copy that a device has, or "".
func MirrorOf(dev block.Device) string { return mirror.Other(dev) }

// survey reads the head of a copy. It takes no lock, so a writer can make it seem damaged.
func survey(dev block.Device) (s mirror.Standing) {
	d := &disk.Disk{Device: dev}
	pair, err := readRoots(d)
	var r root
	if err == nil {
		r, err = pair.newest()
	}
	if s.Err = err; err != nil {
		return s
	}
	log := redo.New(d, logStart, r.LogBlocks, r.Epoch)
	s = mirror.Standing{Err: log.Read(true), Root: string(r.encode()), Head: r.fixed().Offset(), Mirrored: r.Features&hasMirror != 0}
	s.Position, s.Records, s.Blemished = mirror.Position{Epoch: r.Epoch, Log: log.Used()}, log.Records, pair.errs != [rootPages]error{}
	if s.Sure = (mirror.Position{Epoch: r.Epoch, Log: log.Vouched()}); !pair.mirrored() && log.Vouched() == 0 {
		s.Sure.Epoch--
	}
	if size, err := dev.Size(); err != nil {
		s.Err = err
	} else if size < r.Blocks.End.Offset() {
		s.Err = mirror.ErrShort
	}
	return s
}

func (v *Volume) isMirrored() bool { return v.durable.Features&hasMirror != 0 }

func (v *Volume) position() mirror.Position {
	return mirror.Position{Epoch: v.durable.Epoch, Log: v.log.Used()}
}

// Copies returns what looks after the volume's copies.
func (v *Volume) Copies() copies.Keeper { return keeper{v} }

type keeper struct{ *Volume }

func (v keeper) IsMirrored() bool { return v.isMirrored() }

func (v keeper) Path() string { return v.pair.Path() }

func (v keeper) Begin(path string) error {
	if err := v.begin(); err != nil {
		return err
	}
	v.root.Features |= hasMirror
	return v.pair.Begin(path, v.isMirrored())
}

func (v keeper) Restore() error {
	if err := v.prepare(); err != nil {
		return err
	}
	return v.pair.Restore()
}

func (v keeper) Mend(check func(), report func(error)) error {
	defer v.scrub(true, report)()
	check()
	return v.disk.Sync()
}

func (v keeper) Scrub(check func(), report func(error)) {
	defer v.scrub(false, report)()
	check()
}

func (v keeper) scrub(mend bool, report func(error)) (end func()) {
	if v.isMirrored() {
		v.disk.Got = v.pair.Scrubber(mend, report)
	}
	return func() { v.disk.Got = nil }
}

func (v keeper) End(evenIfStale bool) (path string, err error) {
	if err := v.Writable(); err != nil {
		return "", err
	}
	if path, err = v.pair.Part(evenIfStale); err != nil {
		return "", err
	}
	v.parting = true
	defer func() { v.parting = false }()
	err = v.begin()
	v.root.Features &^= hasMirror
	return path, err
}

func (v keeper) Forget() error { return v.pair.Forget() }
