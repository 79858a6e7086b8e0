// Package block is non-volatile storage: a file, or a simulated disk in memory
// that can lose power.
//
// Little is assumed of a device. A sector is written whole or not at all; but
// until Sync returns, the sectors written since the last Sync may reach the
// medium in any order, or never.
package block

import (
	"context"
	"errors"
	"io"
)

const (
	// Size is the number of bytes in a block, the unit of transfer.
	Size = 4096
	// SectorSize is the number of bytes that a power cut does not tear.
	SectorSize = 512
)

// Errors that a Device wraps so that callers can tell them apart.
var (
	ErrFull     = errors.New("the store is full")
	ErrReadOnly = errors.New("the store cannot be written")
)

// A Device is one client's handle on an array of bytes that others may share.
// It is for one goroutine at a time.
type Device interface {
	io.ReaderAt
	io.WriterAt

	// WriteDurably writes whole blocks and makes them, but perhaps nothing else,
	// durable. They will not be read soon, so need not pass through a cache.
	WriteDurably(p []byte, off int64) error

	// Sync makes every client's writes durable, and the size too. After a
	// failure, writes may stay readable that no later Sync makes durable.
	Sync() error

	// SharesFailures reports whether a failure to make writes durable fails the
	// next Sync of every handle that was open, whichever of them met it.
	SharesFailures() bool

	Size() (int64, error)

	// Resize cuts the device short, or extends it with zeros and reserves the
	// space for them.
	Resize(size int64) error

	// Lock tries to lock a range against other handles, without waiting. Locks
	// are advisory, may lie beyond the end, and die with the handle. A handle's
	// locks of one mode that touch become one.
	Lock(r Range, mode LockMode) (ok bool, err error)

	// AwaitLock obtains an Exclusive lock, or returns the error of ctx once that
	// ends. It tries at least once. Lock must not be used on the same range.
	AwaitLock(ctx context.Context, r Range) error

	// Unlock releases the bytes of r, which may be part of a lock.
	Unlock(r Range) error

	// FindLock returns one of the locks that other handles hold within r.
	FindLock(r Range) (held Range, found bool, err error)

	Close() error
}

// A Range is the bytes from Start up to, but not including, End.
type Range struct{ Start, End int64 }

func (r Range) overlaps(s Range) bool { return r.Start < s.End && s.Start < r.End }

// A LockMode says whether other handles may lock the same bytes.
type LockMode int

// Only Shared locks may overlap.
const (
	Shared LockMode = iota
	Exclusive
)
