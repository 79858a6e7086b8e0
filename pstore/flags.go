package pstore

// A Flag is a number up to MaxFlag that one client at a time can have raised.
// Flags mean nothing to the store: clients build locks and barriers from them.
type Flag uint64

// MaxFlag is the highest flag.
const MaxFlag Flag = 1<<58 - 1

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
