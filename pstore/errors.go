package pstore

import (
	"errors"

	"github.com/pvm/pvm/stable"
	"github.com/pvm/pvm/stable/block"
)

// The errors that callers tell apart with errors.Is. An error that wraps one
// says what happened, to what, and what to do.
var (
	ErrAbsent   = errors.New("no such object")
	ErrConflict = errors.New("another client has committed first") // while this one was cut off
	ErrLocked   = stable.ErrLocked                                 // another client has the lock, or a claim
	ErrReadOnly = block.ErrReadOnly                                // by its medium, its mode or an earlier failure
	ErrFull     = block.ErrFull                                    // the disk is, or the store has reached its limit
	ErrDamaged  = stable.ErrDamaged                                // the file is not as it was written
	ErrNotStore = stable.ErrNotStore                               // the file is something else, or empty
	ErrNewer    = stable.ErrNewer                                  // a later version wrote the file

	ErrNoSnapshot = stable.ErrNotKept // none has that name
)
