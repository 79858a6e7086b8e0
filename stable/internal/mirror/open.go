package mirror

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"time"

	"github.com/pvm/pvm/internal/copies"
	"github.com/pvm/pvm/stable/block"
)

// ErrInUse is matched by the error for copies that other clients are using in another way.
var ErrInUse = errors.New("stop the processes that have it open, and try again")

// A replica is a copy that has been opened.
type replica struct {
	block.Device
	label
	path      string
	isInPlace func() bool
}

// openOther opens the copy that a label names, if that says the same of this one.
func (s site) openOther(own label) (other replica, err error) {
	other.path, other.isInPlace = own.other, s.watch(own.other)
	if other.Device, err = s.Open(other.path); errors.Is(err, fs.ErrNotExist) {
		return other, errMissing
	} else if err != nil {
		return other, err
	}
	other.Device = &mindful{Device: other.Device}
	switch other.label, err = readLabel(other.Device); {
	case err != nil:
	case other.Pair != 0 && other.Pair != own.Pair:
		err = errReplaced
	case other.Pair == 0 || other.Side == own.Side || !s.Same(other.other, s.Path):
		err = errNotOurs
	case other.HasEnded:
		err = errEnded
	}
	if err != nil {
		other.Close()
		other.Device = nil
	}
	return other, err
}

var (
	errMissing  = errors.New("there is no such file")
	errNotOurs  = errors.New("that file is not this one's mirror")
	errReplaced = errors.New("it has taken another mirror")
	errEnded    = errors.New("it has ended the mirror")
)

// Open returns the store that a copy is part of. If apart, it takes that copy for the leader, whatever
// its state. It writes nothing and waits for nobody. Unless it fails, the Pair closes the device.
func Open(dev block.Device, at copies.Site, survey func(block.Device) Standing, apart bool) (p *Pair, err error) {
	// Two clients may each choose a leader at once, or one may be copying.
	for try := range 5 {
		p = &Pair{Device: &mindful{Device: dev}, site: site(at), survey: survey, isInPlace: site(at).watch(at.Path)}
		if err = p.choose(apart); !errors.Is(err, ErrInUse) {
			break
		}
		time.Sleep(rand.N(time.Millisecond << try))
	}
	return p, err
}

func (p *Pair) choose(apart bool) (err error) {
	own := replica{Device: p.Device, path: p.site.Path, isInPlace: p.isInPlace}
	if own.label, err = readLabel(own.Device); err != nil {
		return err
	}
	// The label of a mirror that was never finished, or has all but ended, counts for nothing.
	if own.Pair == 0 || own.HasEnded || own.State == alone && p.isUnmirrored(own) {
		_, err = own.Lock(leads, block.Shared)
		return err
	}
	other, absence := p.site.openOther(own.label)
	if own.State == paired && (absence == errReplaced || absence == errEnded && !p.survey(own.Device).Sure.after(other.Fork)) {
		own.State = stale
	}
	leader, follower := own, other
	if absence == nil && !apart {
		leader, follower, err = p.order(own, other)
	}
	switch {
	case err != nil:
	case leader.State == partial:
		err = fmt.Errorf("it is an unfinished copy of %s; open that", leader.other)
	case leader.State == stale && !apart:
		err = copies.Refusal(fmt.Sprintf("it is an out-of-date copy of %s, which cannot be used (%v); open that, or to go on from this one's older state, "+
			"run pvm store mirror --remove on it", leader.other, cmp.Or(absence, errors.New("it is out of date too"))))
	default:
		err = lead(leader, follower)
	}
	if err != nil {
		if absence == nil {
			other.Close()
		}
		return err
	}
	p.Device, p.site.Path, p.isInPlace, p.other = leader.Device, leader.path, leader.isInPlace, follower.Device
	if absence != nil && !apart {
		p.warnOfAbsence(own.other, absence)
	} else if !apart && (leader.State != paired || follower.State != paired) {
		p.warn("the copy %s is out of date, so %s is used; the next commit will bring it up to date", follower.path, leader.path)
	}
	return nil
}

func (p *Pair) isUnmirrored(c replica) bool {
	s := p.survey(c.Device)
	return s.Root != "" && !s.Mirrored
}

func (p *Pair) warnOfAbsence(path string, why error) {
	p.warn("the copy %s cannot be used (%v), so commits go only to %s; %s", path, why, p.site.Path, advice)
}

// order decides which copy leads.
func (p *Pair) order(own, other replica) (leader, follower replica, err error) {
	switch {
	case own.State == alone && other.State == alone:
		return own, other, diverged(own, other)
	case other.State >= stale:
		return own, other, nil
	case own.State >= stale:
		return other, own, nil
	case other.State == alone || own.State == paired && other.Side == 0:
		own, other = other, own
	}
	for _, c := range [...][2]replica{{own, other}, {other, own}} {
		// Whoever has the store open has chosen already, and may be writing.
		if isLed, err := isHeld(c[0].Device, leads); err != nil {
			return own, other, err
		} else if isLed && own.State == paired {
			return c[0], c[1], p.requireAbreast(c[0], c[1])
		}
	}
	a, b := p.survey(own.Device), p.survey(other.Device)
	switch {
	case own.State == alone && b.Sure.after(own.Fork), own.State == paired && haveDiverged(a, b):
		return own, other, diverged(own, other)
	case own.State == paired && b.isBetterThan(a):
		return other, own, nil
	}
	return own, other, nil
}

// requireAbreast refuses a leader that lacks a commit. It reads the follower first, since writers may be at work.
func (p *Pair) requireAbreast(leader, follower replica) error {
	if theirs, ours := p.survey(follower.Device), p.survey(leader.Device); ours.Err == nil && theirs.Sure.after(ours.Position) {
		return fmt.Errorf("%s has gone back to an older state than its copy %s while in use; %w", leader.path, follower.path, ErrInUse)
	}
	return nil
}

func (s Standing) isBetterThan(t Standing) bool {
	if s.Err != nil || t.Err != nil {
		// What can be read of a damaged copy may show that the sound one is stale.
		return s.Err == nil && !t.Sure.after(s.Position) || t.Err == nil && s.Sure.after(t.Position)
	}
	return s.after(t.Position) || s.Position == t.Position && t.Blemished && !s.Blemished
}

// haveDiverged reports whether each has an acknowledged commit where the other has a different one.
func haveDiverged(a, b Standing) bool {
	if a.Err != nil || b.Err != nil || a.Epoch != b.Epoch || a.Sure != a.Position || b.Sure != b.Position {
		return false
	}
	for i := range min(len(a.Records), len(b.Records)) {
		if !bytes.Equal(a.Records[i], b.Records[i]) {
			return true
		}
	}
	return a.Root != b.Root
}

func diverged(a, b replica) error {
	return copies.Refusal(fmt.Sprintf("%s and %s were mirrors, but each has had commits without the other, and they cannot be merged; "+
		"run pvm store mirror --remove on each to use them as two stores, and delete the one that you do not want", a.path, b.path))
}

// lead shows the choice, and then makes sure that no other client has made another. The follower may have no device.
func lead(leader, follower replica) error {
	_, err := leader.Lock(leads, block.Shared)
	isFollowed, failure := isHeld(leader.Device, follows)
	if err = cmp.Or(err, failure); err == nil && isFollowed {
		err = fmt.Errorf("it is in use as the mirror of %s; %w", leader.other, ErrInUse)
	} else if err == nil && follower.Device != nil {
		err = follow(follower)
	}
	if now, failure := readLabel(leader.Device); err == nil && (failure != nil || now.State >= stale && now != leader.label) {
		err = cmp.Or(failure, fmt.Errorf("it is being copied to; %w", ErrInUse))
	}
	if err != nil {
		_ = leader.Unlock(leads) // which does not fail
	}
	return err
}

func follow(c replica) error {
	_, err := c.Lock(follows, block.Shared)
	isLed, failure := isHeld(c.Device, leads)
	if err = cmp.Or(err, failure); err == nil && isLed {
		err = fmt.Errorf("its copy %s is in use by itself; %w", c.path, ErrInUse)
	}
	if err != nil {
		_ = c.Unlock(follows)
	}
	return err
}
