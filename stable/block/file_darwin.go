package block

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// F_OFD_SETLK, F_OFD_SETLKW and F_OFD_GETLK of xnu's bsd/sys/fcntl.h, which package unix lacks.
const (
	setLock   = 90
	awaitLock = 91
	getLock   = 92
)

// The system makes no promise about who hears of an error in writing back.
const sharesFailures = false

// syncData relies on package os, which uses F_FULLFSYNC: a plain fsync leaves
// the data in the drive's cache.
func syncData(f *os.File) error { return f.Sync() }

func stopAccessTimes(*os.File) {}

func isNameless(f *os.File) bool {
	var info unix.Stat_t
	return unix.Fstat(int(f.Fd()), &info) == nil && info.Nlink == 0
}

func allocate(*os.File, int64, int64) error { return errors.ErrUnsupported }

func renameExclusive(from, to string) error { return unix.RenamexNp(from, to, unix.RENAME_EXCL) }

// A directWriter always declines, as there is no O_DIRECT.
type directWriter struct{}

func (directWriter) write(*os.File, []byte, int64) (done bool, err error) { return false, nil }
func (directWriter) close()                                               {}
