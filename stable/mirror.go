package stable

import (
	"errors"
	"fmt"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
	"github.com/pvm/pvm/stable/internal/mirror"
	"github.com/pvm/pvm/stable/internal/redo"
)

// hasMirror is the feature of a root whose writers must heed the label. So a version that
// would write to only one of the copies refuses the store.
const hasMirror = 1

// A Site says where a volume's device lies, and how to reach a mirror of it.
type Site = mirror.Site

// A Flaw is the error for damage to one copy of a mirrored volume, which the other can mend.
type Flaw = mirror.Flaw

// A Refusal is the error for a copy that is out of date, or has parted ways with its mirror. It can be opened only apart.
type Refusal = mirror.Refusal

// OpenAt is Open for a device that may have a mirror. If apart, it does not matter which copy is
// the newer, and the volume is fit only for EndMirror. If there is an error, it closes the device.
func OpenAt(dev block.Device, site Site, apart bool, o Options) (*Volume, error) {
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

// IsMirrored reports whether the volume has a second copy, whether or not that can be reached.
func (v *Volume) IsMirrored() bool { return v.durable.Features&hasMirror != 0 }

func (v *Volume) position() mirror.Position {
	return mirror.Position{Epoch: v.durable.Epoch, Log: v.log.Used()}
}

// Path returns that of the copy which is read, if the volume came from OpenAt.
func (v *Volume) Path() string { return v.pair.Path() }

// BeginMirror makes an empty second copy, which counts from the next Checkpoint. RestoreMirror then fills it.
func (v *Volume) BeginMirror(path string) error {
	if err := v.begin(); err != nil {
		return err
	}
	v.root.Features |= hasMirror
	return v.pair.Begin(path, v.IsMirrored())
}

// RestoreMirror makes the second copy whole, from the start if it is missing or out of date.
// There must be no changes since the last Checkpoint.
func (v *Volume) RestoreMirror() error {
	if err := v.prepare(); err != nil {
		return err
	}
	return v.pair.Restore()
}

// Mend calls check, and has each block that it reads, and that is damaged in one copy, written again
// from the other. It reports each as a Flaw.
func (v *Volume) Mend(check func(), report func(error)) error {
	defer v.scrub(true, report)()
	check()
	return v.disk.Sync()
}

// Scrub calls check, and reports each block that it reads, and that is damaged in one copy only.
func (v *Volume) Scrub(check func(), report func(error)) {
	defer v.scrub(false, report)()
	check()
}

func (v *Volume) scrub(mend bool, report func(error)) (end func()) {
	if v.IsMirrored() {
		v.disk.Got = v.pair.Scrubber(mend, report)
	}
	return func() { v.disk.Got = nil }
}

// EndMirror has the next Checkpoint make this the only copy, and returns the other's path.
// ForgetMirror should follow that.
func (v *Volume) EndMirror(evenIfStale bool) (path string, err error) {
	if err := v.Writable(); err != nil {
		return "", err
	}
	if path, err = v.pair.Part(evenIfStale); err != nil {
		return "", err
	}
	v.parting = true
	err = v.begin()
	v.root.Features &^= hasMirror
	return path, err
}

// ForgetMirror records in a volume that has no mirror that it once had.
func (v *Volume) ForgetMirror() error { return v.pair.Forget() }
