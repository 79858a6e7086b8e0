package pstore

import "errors"

// The errors that callers tell apart with errors.Is. An error that wraps one
// says what happened, to what, and what to do.
var (
	ErrAbsent   = errors.New("no such object")
	ErrLocked   = errors.New("the store is locked")
	ErrReadOnly = errors.New("the store cannot be written")
	ErrFull     = errors.New("the store is full")
	ErrDamaged  = errors.New("the store is damaged")
	ErrNotStore = errors.New("not a pvm store")
	ErrNewer    = errors.New("the store has a newer format")
)
