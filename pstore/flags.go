package pstore

import "fmt"

// A Flag is a number up to MaxFlag that one client at a time can have raised.
// Flags mean nothing to the store: clients build locks and barriers from them.
type Flag uint64

// MaxFlag is the highest flag.
const MaxFlag Flag = 1<<57 - 1

// Flags is the part of a Store by which clients signal to each other. No method
// waits, and a client's flags fall when it closes or dies.
type Flags interface {
	// Raise raises a flag, and reports false if another client has it raised.
	// It does nothing to one that this client has raised.
	Raise(flag Flag) (bool, error)
	// Lower lowers a flag, if this client has raised it.
	Lower(flag Flag) error
	// Raised counts the flags from first to last that other clients have raised.
	Raised(first, last Flag) (int, error)
}

// Raise implements Flags.
func (f *File) Raise(flag Flag) (bool, error) {
	if err := f.changeable(0); err != nil {
		return false, err
	}
	if flag > MaxFlag {
		return false, fmt.Errorf("%s: there is no flag %d: the highest is %d", f.name, flag, MaxFlag)
	}
	raised, err := f.volume.RaiseFlag(uint64(flag))
	return raised, named(f.name, err)
}

// Lower implements Flags.
func (f *File) Lower(flag Flag) error {
	if f.broken != nil || flag > MaxFlag {
		return f.broken
	}
	return named(f.name, f.volume.LowerFlag(uint64(flag)))
}

// Raised implements Flags.
func (f *File) Raised(first, last Flag) (int, error) {
	if f.broken != nil || first > MaxFlag {
		return 0, f.broken
	}
	count, err := f.volume.CountFlags(uint64(first), uint64(min(last, MaxFlag)))
	return count, named(f.name, err)
}
