package mirror

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"

	"github.com/pvm/pvm/stable/block"
	"github.com/pvm/pvm/stable/internal/disk"
)

// All in this file needs the right to write.

// Tend comes before the first write of each turn with the lock. It settles whether the follower
// gets the writes, which costs a small read and a look at each path unless something has changed.
func (p *Pair) Tend(isMirrored bool, at Position) error {
	if !isMirrored {
		p.setOther(nil, false)
		p.known = label{}
		return nil
	}
	own, err := readLabel(p.Device)
	switch {
	case err != nil:
		return err
	case !p.isInPlace():
		return fmt.Errorf("%w: %s has been moved or replaced; start the program again", block.ErrReadOnly, p.site.Path)
	case p.isSettled(own) && !p.reached.after(at):
		return nil
	case own.Pair == 0:
		return disk.Damaged("it has a mirror, and has lost the record of where that is; open the other copy by its own path, or run pvm store mirror --remove")
	case own.State >= stale:
		return fmt.Errorf("%w: it has become an out-of-date copy of %s", block.ErrReadOnly, own.other)
	}
	if p.known, err = p.settle(own); err == nil {
		p.reached = at
	}
	return err
}

func (p *Pair) isSettled(own label) bool {
	if own != p.known || own.Pair == 0 {
		return false
	} else if p.follower() == nil {
		return own.State == alone
	}
	return own.State == paired && p.isOtherInPlace()
}

// Reach notes how far the leader has got. If it is ever found further back, an older copy has been put over it.
func (p *Pair) Reach(at Position) {
	if at.after(p.reached) {
		p.reached = at
	}
}

// settle returns the label as it leaves it.
func (p *Pair) settle(own label) (label, error) {
	p.setOther(nil, false)
	ours := p.survey(p.Device)
	if ours.Err != nil {
		return label{}, ours.Err
	}
	other, absence := p.site.openOther(own)
	if absence != nil {
		p.warnOfAbsence(own.other, absence)
		return p.goAlone(ours.Position)
	} else if err := follow(other); err != nil {
		other.Close()
		return label{}, err
	}
	p.setOther(other.Device, false)
	p.isOtherInPlace = other.isInPlace
	theirs, fork := p.survey(other.Device), own.fork(ours)
	switch {
	case other.State == alone || other.State == paired && theirs.Sure.after(fork):
		return label{}, fmt.Errorf("%w: its copy %s has commits that it lacks; start the program again", block.ErrReadOnly, other.path)
	case own.State == paired && other.State == paired && differOnlyInHead(ours, theirs):
		p.setOther(other.Device, true)
		if err := p.excuse(other.Device, p.copyHead(other.Device, ours.Head)); err != nil {
			return label{}, err
		}
		return own, nil
	}
	own, err := p.goAlone(fork)
	if err != nil || p.hasHealed {
		return own, err
	}
	p.hasHealed = true
	if failure := p.heal(own, other); failure != nil {
		p.warnOfAbsence(own.other, failure)
		return p.goAlone(anywhere)
	}
	return readLabel(p.Device)
}

// differOnlyInHead holds of copies with one root, and of those that were cut off in publishing the leader's.
func differOnlyInHead(leader, follower Standing) bool {
	return !errors.Is(follower.Err, ErrShort) &&
		(leader.Root == follower.Root || follower.Err == nil && leader.Epoch == follower.Epoch+1 && leader.Log == 0 && leader.Sure.Epoch < leader.Epoch)
}

// ErrShort is matched by the Err of a copy that has lost its end.
var ErrShort = errors.New("the file is cut short")

// goAlone writes the label even if it says so already, since whoever wrote it may have failed to sync it.
func (p *Pair) goAlone(fork Position) (label, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.follows = false
	return relabel(p.Device, func(l *label) {
		if l.State != alone {
			l.State, l.Fork = alone, fork
		}
	})
}

// copyHead gives the follower those blocks of the roots and the log that it lacks, and the leader's size.
func (p *Pair) copyHead(to block.Device, size int64) error {
	ours, theirs := make([]byte, size), make([]byte, size)
	if _, err := p.Device.ReadAt(ours, 0); err != nil {
		return err
	} else if _, err := to.ReadAt(theirs, 0); err != nil {
		return err
	} else if err := p.extend(to); err != nil {
		return err
	}
	// The roots come first, since a log that is newer than its root is damage.
	for _, part := range [...][2]int64{{0, NoticeBlock.Offset()}, {(NoticeBlock + 1).Offset(), size}} {
		if from, end := part[0], part[1]; !bytes.Equal(ours[from:end], theirs[from:end]) {
			if err := writeBlocks(to, ours[from:end], from); err != nil {
				return err
			} else if err := to.Sync(); err != nil {
				return err
			}
		}
	}
	return nil
}

// writeBlocks writes one at a time, since Linux caches a long write in large pieces, which are dearer to sync a part of.
func writeBlocks(to block.Device, data []byte, off int64) error {
	for at := 0; at < len(data); at += block.Size {
		if _, err := to.WriteAt(data[at:min(at+block.Size, len(data))], off+int64(at)); err != nil {
			return err
		}
	}
	return nil
}

func (p *Pair) extend(to block.Device) error {
	want, err := p.Device.Size()
	size, failure := to.Size()
	if err = cmp.Or(err, failure); err == nil && size < want {
		err = to.Resize(want)
	}
	return err
}

// heal makes the other copy a follower again. The leader must be alone.
func (p *Pair) heal(own label, other replica) error {
	own.Copyings++
	p.isOtherInPlace = other.isInPlace
	if _, err := relabel(other.Device, other.in(partial)); err != nil {
		return err
	} else if err := p.copyAll(other.Device); err != nil {
		return err
	} else if _, err := relabel(other.Device, other.in(paired)); err != nil {
		return err
	} else if _, err := relabel(p.Device, own.in(paired)); err != nil {
		return err
	}
	p.setOther(other.Device, true)
	return nil
}

// copyAll writes every block, since after a failure what can be read may not be on the disk. Where the
// leader's block is damaged and the follower's is sound, the follower's may be the only good one, and stays.
func (p *Pair) copyAll(to block.Device) error {
	const step = 256 * block.Size
	size, err := p.Device.Size()
	if err != nil {
		return err
	} else if err := to.Resize(size); err != nil {
		return err
	}
	ours, data := p.survey(p.Device), make([]byte, step)
	if ours.Err != nil {
		return ours.Err
	}
	for from := int64(0); from < size; from += int64(len(data)) {
		switch data = data[:min(step, size-from)]; {
		case from == 0:
			data = data[:NoticeBlock.Offset()]
		case from == NoticeBlock.Offset():
			data = data[:block.Size]
			continue
		}
		if _, err := p.Device.ReadAt(data, from); err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		for at := max(ours.Head-from, 0); at+block.Size <= int64(len(data)); at += block.Size {
			var theirs disk.Buffer
			if b := (*disk.Buffer)(data[at:]); !isSound(b) {
				if _, err := to.ReadAt(theirs[:], from+at); err == nil && isSound(&theirs) {
					*b = theirs
				}
			}
		}
		if err := writeBlocks(to, data, from); err != nil {
			return err
		}
	}
	return to.Sync()
}

func isSound(b *disk.Buffer) bool {
	_, _, _, ok := b.Label()
	return ok
}

// Begin labels the store as the first of a pair, and makes an empty second copy. That has no effect
// until the root has the feature. A file at the path must be this store's old mirror.
func (p *Pair) Begin(path string, isMirrored bool) error {
	own, err := readLabel(p.Device)
	switch {
	case err != nil:
		return err
	case len(path) > MaxPath || len(p.site.Path) > MaxPath:
		return fmt.Errorf("the path of each copy may have at most %d bytes", MaxPath)
	case p.site.Create == nil || p.site.Same(path, p.site.Path):
		return errors.New("a mirror must be another file")
	case isMirrored && p.follower() != nil && p.site.Same(path, own.other):
		return nil
	case isMirrored && p.follower() != nil:
		return fmt.Errorf("it already has the mirror %s; end that first with pvm store mirror --remove", own.other)
	}
	pair := header{Pair: rand.Uint64() | 1, State: alone, Fork: anywhere}
	second := label{header{Pair: pair.Pair, Side: 1, State: partial}, p.site.Path}
	if err = p.site.Create(path, second.write); errors.Is(err, fs.ErrExist) {
		err = p.reuse(path, own, second)
	} else if err != nil {
		err = cannotCopy(path, err)
	}
	if err == nil {
		p.setOther(nil, false)
		_, err = relabel(p.Device, func(l *label) { *l = label{pair, path} })
	}
	return err
}

func (p *Pair) reuse(path string, own, second label) error {
	dev, err := p.site.Open(path)
	if err != nil {
		return err
	}
	defer dev.Close()
	old, err := readLabel(dev)
	isOurs := old.Pair != 0 && (old.Pair == own.Pair || old.State >= stale && p.site.Same(old.other, p.site.Path))
	// A file that has been moved or copied still names its mirror, which may be another's now.
	if partner, absence := (site{Path: path, Open: p.site.Open, Same: p.site.Same}).openOther(old); isOurs && absence == nil {
		isOurs = p.site.Same(partner.path, p.site.Path)
		partner.Close()
	}
	if isOurs && old.State == paired {
		theirs := p.survey(dev)
		isOurs = !theirs.Sure.after(own.fork(p.survey(p.Device)))
	}
	if err != nil {
		return err
	} else if !isOurs || old.State == alone {
		return fmt.Errorf("%s exists, and is not just an older copy of this store: %w", path, fs.ErrExist)
	} else if err := follow(replica{Device: dev, path: path}); err != nil {
		return err
	}
	_, err = relabel(dev, second.in(partial))
	return err
}

// Restore makes the copies a pair now, or says why they cannot be. It makes the second if that is missing.
func (p *Pair) Restore() error {
	own, err := readLabel(p.Device)
	if err != nil {
		return err
	}
	// A label that is damaged in one of its places is mended by this too.
	if follower := p.follower(); follower != nil {
		_, err := relabel(p.Device, func(*label) {})
		_, failure := relabel(follower, func(*label) {})
		return cmp.Or(err, failure)
	}
	other, err := p.site.openOther(own)
	if err == errMissing {
		if err = p.site.Create(own.other, label{header{Pair: own.Pair, Side: 1 - own.Side, State: partial}, p.site.Path}.write); err == nil {
			other, err = p.site.openOther(own)
		}
	}
	if err == nil {
		if err = follow(other); err != nil {
			other.Close()
		}
	}
	if err == nil {
		if p.setOther(other.Device, false); other.State == alone {
			return diverged(replica{path: p.site.Path}, other)
		}
		err = p.heal(own, other)
	}
	switch {
	case err == errNotOurs && p.isStore(own.other):
		return fmt.Errorf("cannot make a copy at %s, since another store has been put there; to go on with that one, delete this file, "+
			"and to give this one a mirror elsewhere, run pvm store mirror with another path", own.other)
	case err == errNotOurs:
		return fmt.Errorf("%w; if it is a ruined copy, delete it, and to have a mirror elsewhere, run pvm store mirror with another path", cannotCopy(own.other, err))
	case err != nil:
		return cannotCopy(own.other, err)
	}
	return nil
}

func (p *Pair) isStore(path string) bool {
	dev, err := p.site.Open(path)
	if err != nil {
		return false
	}
	defer dev.Close()
	return p.survey(dev).Err == nil
}

// cannotCopy does not pass on the error for a full disk, which would blame the store itself.
func cannotCopy(path string, cause error) error {
	if errors.Is(cause, block.ErrFull) {
		return fmt.Errorf("cannot make a copy at %s: its disk is full", path)
	}
	return fmt.Errorf("cannot make a copy at %s: %w", path, cause)
}

// Part has the leader go on alone for good, and returns the path of the other copy. Unless that has
// commits of its own, it is told that it is out of date. The root must then lose the feature.
func (p *Pair) Part(evenIfStale bool) (path string, err error) {
	own, err := readLabel(p.Device)
	standing := p.survey(p.Device)
	if err = cmp.Or(err, standing.Err); err != nil {
		return "", err
	} else if own.State >= stale && !evenIfStale {
		return "", fmt.Errorf("it could not be brought up to date from %s, so the mirror has not been ended", own.other)
	}
	ours := own.fork(standing)
	p.setOther(nil, false)
	if _, err := relabel(p.Device, func(l *label) { l.State, l.Fork = alone, ours }); err != nil {
		return "", err
	}
	if other, absence := p.site.openOther(own); own.Pair != 0 && absence == nil {
		defer other.Close()
		if other.State == paired && own.State <= alone && !p.survey(other.Device).Sure.after(ours) {
			_, _ = relabel(other.Device, other.in(stale)) // if it still can be told
		}
	}
	return own.other, nil
}

// Forget marks the label of a store whose root has lost the feature.
func (p *Pair) Forget() error {
	_, err := relabel(p.Device, func(l *label) { l.HasEnded = true })
	return err
}

// Path returns that of the leader.
func (p *Pair) Path() string { return p.site.Path }
