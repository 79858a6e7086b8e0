//go:build linux || darwin

package block

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// A file is a Device in the file system.
type file struct {
	*os.File
	readOnly  error // why it could not be opened for writing
	named     bool  // whether it had a name when it was opened
	direct    directWriter
	abandoned map[Range]*waiter
}

// Open opens an existing regular file. If it may be read but not written, the
// device refuses an Exclusive lock with ErrReadOnly.
func Open(path string) (Device, error) {
	// Without O_NONBLOCK, opening a named pipe could wait for ever.
	f, err := os.OpenFile(path, os.O_RDWR|unix.O_NONBLOCK, 0)
	var readOnly error
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, unix.EROFS) || errors.Is(err, unix.ETXTBSY) {
		readOnly = fmt.Errorf("%w: %w", ErrReadOnly, errors.Unwrap(err))
		f, err = os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	}
	if errors.Is(err, unix.EISDIR) {
		err = ErrNotRegular
	}
	if errors.Is(err, fs.ErrNotExist) {
		// The file may be on a disk that is not mounted, so this must not pass for no store at all.
		if target, notLink := os.Readlink(path); notLink == nil {
			err = fmt.Errorf("%s is a symbolic link to %s, which does not exist; mend or remove the link, or name that path itself", path, target)
		}
	}
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err == nil && !info.Mode().IsRegular() {
		err = ErrNotRegular
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	stopAccessTimes(f)
	return &file{File: f, readOnly: readOnly, named: !isNameless(f)}, nil
}

// ErrNotRegular is Open's error for a directory, a pipe or the like.
var ErrNotRegular = errors.New("it is not a regular file")

// Temporary returns an empty file in dir that has no name, so that it vanishes
// with its process. Since nothing in it outlasts a crash, Sync does nothing.
func Temporary(dir string) (Device, error) {
	f, err := os.CreateTemp(dir, "pvm-scratch-*")
	if err != nil {
		return nil, classify(err)
	}
	if err := os.Remove(f.Name()); err != nil {
		f.Close()
		return nil, err
	}
	return temporary{&file{File: f}}, nil
}

type temporary struct{ *file }

func (temporary) Sync() error { return nil }

func (f *file) WriteAt(p []byte, off int64) (int, error) {
	n, err := f.File.WriteAt(p, off)
	return n, classify(err)
}

func (f *file) WriteDurably(p []byte, off int64) error {
	if done, err := f.direct.write(f.File, p, off); done {
		return f.stillNamed(classify(err))
	}
	if _, err := f.WriteAt(p, off); err != nil {
		return err
	}
	return f.Sync()
}

func (f *file) Sync() error { return f.stillNamed(classify(syncData(f.File))) }

// stillNamed fails a sync of a file that has lost its last name, since what
// it holds will vanish with the process.
func (f *file) stillNamed(err error) error {
	if err == nil && f.named && isNameless(f.File) {
		return &fs.PathError{Op: "sync", Path: f.Name(), Err: errRemoved}
	}
	return err
}

var errRemoved = errors.New("the file has been removed or replaced since it was opened, and keeps nothing")

func (f *file) SharesFailures() bool { return sharesFailures }

// Size seeks rather than stats: on Linux, reading a file's times makes the next
// write update them finely, which gives the next sync more to do.
func (f *file) Size() (int64, error) { return f.Seek(0, io.SeekEnd) }

func (f *file) Resize(size int64) error {
	old, err := f.Size()
	if err != nil {
		return err
	}
	if size <= old {
		return f.Truncate(size)
	}
	err = allocate(f.File, old, size)
	if errors.Is(err, errors.ErrUnsupported) {
		err = f.writeZeros(old, size)
	}
	if err != nil {
		// Half an extension would only keep a full disk full.
		return errors.Join(classify(err), f.Truncate(old))
	}
	return nil
}

func (f *file) writeZeros(from, to int64) error {
	zeros := make([]byte, min(to-from, 1<<20))
	for ; from < to; from += int64(len(zeros)) {
		if _, err := f.File.WriteAt(zeros[:min(to-from, int64(len(zeros)))], from); err != nil {
			return err
		}
	}
	return nil
}

func (f *file) Lock(r Range, mode LockMode) (bool, error) {
	kind := int16(unix.F_RDLCK)
	if mode == Exclusive {
		if f.readOnly != nil {
			return false, f.readOnly
		}
		kind = unix.F_WRLCK
	}
	_, err := fcntl(f.File, setLock, kind, r)
	if errors.Is(err, unix.EAGAIN) || errors.Is(err, unix.EACCES) {
		return false, nil
	}
	return err == nil, err
}

func (f *file) Unlock(r Range) error {
	_, err := fcntl(f.File, setLock, unix.F_UNLCK, r)
	return err
}

func (f *file) FindLock(r Range) (Range, bool, error) {
	lock, err := fcntl(f.File, getLock, unix.F_WRLCK, r)
	if err != nil || lock.Type == unix.F_UNLCK {
		return Range{}, false, err
	}
	if lock.Len == 0 { // another program has locked everything from Start on
		return Range{lock.Start, r.End}, true, nil
	}
	return Range{lock.Start, lock.Start + lock.Len}, true, nil
}

// fcntl works on the locks of the open file description. Classic POSIX locks
// belong to the process, so two handles in one would not exclude each other.
func fcntl(f *os.File, command int, kind int16, r Range) (unix.Flock_t, error) {
	lock := unix.Flock_t{Type: kind, Whence: io.SeekStart, Start: r.Start, Len: r.End - r.Start}
	err := systemCall("lock", f, func(fd int) error { return unix.FcntlFlock(uintptr(fd), command, &lock) })
	return lock, err
}

func (f *file) Close() error {
	f.direct.close()
	if len(f.abandoned) > 0 {
		// A waiter keeps the open file alive, and so its locks. No length means all.
		_ = f.Unlock(Range{})
	}
	return f.File.Close()
}

// systemCall repeats a call on f that a signal interrupts, and names its error.
func systemCall(op string, f *os.File, call func(fd int) error) error {
	for {
		switch err := call(int(f.Fd())); err {
		case nil:
			return nil
		case unix.EINTR:
		default:
			return &fs.PathError{Op: op, Path: f.Name(), Err: err}
		}
	}
}

// classify wraps the ways of running out of space in ErrFull.
func classify(err error) error {
	for _, errno := range []error{unix.ENOSPC, unix.EDQUOT, unix.EFBIG} {
		if errors.Is(err, errno) && !errors.Is(err, ErrFull) {
			return fmt.Errorf("%w: %w", ErrFull, errno)
		}
	}
	return err
}
