package pstore

import (
	"context"
	"fmt"
)

// changeable returns the reason, if any, why this client can never change a group.
func (f *File) changeable(group Group) error {
	switch {
	case f.broken != nil:
		return f.broken
	case f.at != "":
		return fmt.Errorf("%s: %w: it is open at snapshot %q", f.name, ErrReadOnly, f.at)
	case group > MaxGroup:
		return fmt.Errorf("%s: there is no group %d: the highest is %d", f.name, group, MaxGroup)
	}
	return nil
}

// Lock implements Store.
func (f *File) Lock(ctx context.Context) error {
	if err := f.changeable(0); err != nil {
		return err
	}
	return named(f.name, f.volume.Lock(ctx))
}

// Unlock implements Store.
func (f *File) Unlock() { f.volume.Unlock() }

// writable returns the reason, if any, why the store may not be changed now.
func (f *File) writable() error {
	if err := f.changeable(0); err != nil {
		return err
	}
	return named(f.name, f.volume.Writable())
}

// exclusively does work with the lock, at the newest state. A caller that has the
// lock already keeps it, and must be at that state.
func (f *File) exclusively(work func() error) error {
	if !f.volume.Locked() {
		if err := f.Lock(context.Background()); err != nil {
			return err
		}
		defer f.Unlock()
		if err := f.catchUp(); err != nil {
			return err
		}
	}
	if err := f.writable(); err != nil {
		return err
	}
	return named(f.name, work())
}

// Claim implements Store.
func (f *File) Claim(group Group) error {
	if err := f.changeable(group); err != nil {
		return err
	}
	return f.refusal(f.volume.Claim(uint32(group)))
}

// Release implements Store.
func (f *File) Release(group Group) error {
	return named(f.name, f.volume.Release(uint32(group&MaxGroup)))
}

// Claimed implements Store.
func (f *File) Claimed(group Group) error {
	if f.broken != nil {
		return f.broken
	}
	return f.refusal(f.volume.Claimant(uint32(group & MaxGroup)))
}

func (f *File) refusal(holder string, err error) error {
	if holder != "" {
		err = fmt.Errorf("%w: %s is writing to that database", ErrLocked, holder)
	}
	return named(f.name, err)
}
