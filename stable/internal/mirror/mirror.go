// Package mirror makes one block device of two copies, as in section 6.5 of Brown's thesis.
//
// All the clients of a store read and lock the same copy, the leader. They write and sync both. An
// error of the leader's is the caller's. After one of the follower's, the leader goes on alone.
//
// Invariant: before a write is reported durable, it is so on both copies, or the leader's label
// durably says that it is alone. So each copy of a pair has every acknowledged commit, and of two
// that are not a pair, the labels say which has.
//
// A client may die between its two writes. So the follower gets each first, and has all that any client can
// have read; but it gets a root second, which would otherwise hide the records that were logged later.
package mirror

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/pvm/pvm/internal/copies"
	"github.com/pvm/pvm/stable/block"
)

// A site is a copies.Site, with what this package does at one.
type site copies.Site

// A Standing is what the head of a copy, its roots and its log, says.
type Standing struct {
	Position
	// Sure is as far as its commits are known to have been acknowledged.
	Sure    Position
	Root    string // "" if neither page is readable
	Records [][]byte
	Head    int64 // its size in bytes
	// Mirrored says that the root has the feature, and Blemished that one of its pages is unreadable.
	Mirrored, Blemished bool
	// Err is nil unless the copy could not be opened by itself.
	Err error
}

// A Pair is a device that may have a second copy.
type Pair struct {
	block.Device // the leader
	site         site
	survey       func(block.Device) Standing

	// known is the leader's label when the follower was last settled on, or zero.
	known     label
	hasHealed bool // or has tried to
	// reached is the furthest that this client has seen the leader get.
	reached Position
	// isInPlace reports whether the leader's file is still at its path, and isOtherInPlace the follower's.
	isInPlace, isOtherInPlace func() bool
	warned                    map[string]bool

	mu sync.Mutex
	// other is nil if the second copy cannot be reached. It is written to only if follows is set.
	other   block.Device
	follows bool
	retired []block.Device // which a sync may still be using
}

// Plain returns a device that knows of no other copy. If it proves to have one, it goes on alone.
func Plain(dev block.Device, survey func(block.Device) Standing) *Pair {
	return &Pair{Device: &mindful{Device: dev}, survey: survey, isInPlace: site{}.watch(""), site: site{
		Open: func(string) (block.Device, error) { return nil, errors.New("this client has only a device") }, Warn: func(string) {},
	}}
}

func (s site) watch(path string) func() bool {
	if s.Watch == nil {
		return func() bool { return true }
	}
	return s.Watch(path)
}

// warn gives each kind of warning once.
func (p *Pair) warn(format string, args ...any) {
	if p.warned == nil {
		p.warned = map[string]bool{}
	}
	if !p.warned[format] {
		p.warned[format] = true
		p.site.Warn(fmt.Sprintf(format, args...))
	}
}

func (p *Pair) follower() block.Device {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.follows {
		return nil
	}
	return p.other
}

func (p *Pair) setOther(dev block.Device, isFollowing bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.other != nil && p.other != dev {
		_ = p.other.Unlock(follows) // which does not fail
		p.retired = append(p.retired, p.other)
	}
	p.other, p.follows = dev, isFollowing
}

// excuse deals with the follower's result. It returns an error only if the leader cannot go on alone.
func (p *Pair) excuse(follower block.Device, failure error) error {
	if failure == nil {
		return nil
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	l, err := relabel(p.Device, func(l *label) {
		if l.State == paired {
			l.State, l.Fork = alone, anywhere
		}
	})
	if err != nil {
		return errors.Join(failure, err)
	}
	if p.follows && p.other == follower {
		p.follows = false
		p.site.Warn(fmt.Sprintf("the copy %s has failed (%v), so commits go only to %s; %s", l.other, failure, p.site.Path, advice))
		_, _ = relabel(follower, func(l *label) { l.State = max(l.State, stale) }) // if it still can be told
	}
	return nil
}

const advice = "pvm store check --repair restores the mirror, and pvm store mirror --remove ends it"

// AwaitLock implements block.Device.
func (p *Pair) AwaitLock(ctx context.Context, r block.Range) error {
	err := p.Device.AwaitLock(ctx, r)
	if errors.Is(err, block.ErrReadOnly) && Other(p.Device) != "" {
		err = fmt.Errorf("%w, for the copy %s; to go on with %s alone, run pvm store mirror --remove on that", err, p.site.Path, Other(p.Device))
	}
	return err
}

// WriteAt implements block.Device.
func (p *Pair) WriteAt(data []byte, off int64) (int, error) {
	follower := p.follower()
	if follower == nil {
		return p.Device.WriteAt(data, off)
	}
	toFollower := func() error {
		_, err := follower.WriteAt(data, off)
		return p.excuse(follower, err)
	}
	if off < NoticeBlock.Offset() {
		n, err := p.Device.WriteAt(data, off)
		if err == nil {
			err = toFollower()
		}
		return n, err
	} else if err := toFollower(); err != nil {
		return 0, err
	}
	return p.Device.WriteAt(data, off)
}

// WriteDurably implements block.Device.
func (p *Pair) WriteDurably(data []byte, off int64) error {
	if follower := p.follower(); follower != nil {
		if _, failure := follower.WriteAt(data, off); failure != nil {
			if err := p.excuse(follower, failure); err != nil {
				return err
			}
		}
	}
	return p.besideSync(func() error { return p.Device.WriteDurably(data, off) })
}

// Sync implements block.Device.
func (p *Pair) Sync() error { return p.besideSync(p.Device.Sync) }

// SyncOther follows Sync in a client that may not have written. That has no follower, yet
// what it has read of others' commits must be durable on both copies too.
func (p *Pair) SyncOther() error {
	if p.follower() != nil {
		return nil
	} else if other, _ := p.second(); other != nil && p.isPaired(other) {
		return p.excuse(other, other.Sync())
	}
	return nil
}

// besideSync syncs the follower while the leader does something.
func (p *Pair) besideSync(do func() error) error {
	follower := p.follower()
	if follower == nil {
		return do()
	}
	synced := make(chan error, 1)
	go func() { synced <- follower.Sync() }()
	// After a failure of the leader's, the follower may be the better copy.
	err, failure := do(), <-synced
	if err != nil {
		return err
	}
	return p.excuse(follower, failure)
}

// Resize implements block.Device. A follower that is full has not failed, and the store is as full as it is.
func (p *Pair) Resize(size int64) error {
	if follower := p.follower(); follower != nil {
		if err := follower.Resize(size); errors.Is(err, block.ErrFull) {
			return fmt.Errorf("%w, on the disk of the copy %s", err, p.known.other)
		} else if err := p.excuse(follower, err); err != nil {
			return err
		}
	}
	return p.Device.Resize(size)
}

// Close implements block.Device.
func (p *Pair) Close() error {
	p.setOther(nil, false)
	for _, dev := range p.retired {
		_ = dev.Close() // all that matters has been synced
	}
	return p.Device.Close()
}
