package block

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

const (
	getLock   = unix.F_OFD_GETLK
	setLock   = unix.F_OFD_SETLK
	awaitLock = unix.F_OFD_SETLKW

	// Since Linux 4.13, an error in writing back is reported to every open file.
	sharesFailures = true
)

func syncData(f *os.File) error { return systemCall("sync", f, unix.Fdatasync) }

// stopAccessTimes keeps each read that follows a write from changing the inode.
// Only the file's owner may do so, and others just go slower.
func stopAccessTimes(f *os.File) { _, _ = unix.FcntlInt(f.Fd(), unix.F_SETFL, unix.O_NOATIME) }

// isNameless does not ask for the file's times, for the reason given at Size.
func isNameless(f *os.File) bool {
	var info unix.Statx_t
	return unix.Statx(int(f.Fd()), "", unix.AT_EMPTY_PATH, unix.STATX_NLINK, &info) == nil && info.Nlink == 0
}

func allocate(f *os.File, from, to int64) error {
	return systemCall("extend", f, func(fd int) error { return unix.Fallocate(fd, 0, from, to-from) })
}

func renameExclusive(from, to string) error {
	return unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, unix.RENAME_NOREPLACE)
}

// A directWriter writes past the kernel's cache and syncs, in one system call
// (see BenchmarkWriteAndSync).
type directWriter struct {
	tried  bool
	fd     int
	buffer []byte // mapped, for the alignment that O_DIRECT needs; nil if unavailable
}

const directBufferSize = 16 * Size

// write reports whether it has dealt with p. If not, an ordinary write must.
func (d *directWriter) write(f *os.File, p []byte, off int64) (done bool, err error) {
	if !d.tried {
		d.tried = true
		d.open(f)
	}
	if d.buffer == nil || len(p) > len(d.buffer) {
		return false, nil
	}
	n, err := unix.Pwrite(d.fd, d.buffer[:copy(d.buffer, p)], off)
	switch err {
	case nil, unix.EINTR:
		return n == len(p), nil
	case unix.EINVAL: // the file system takes no direct writes of this size
		d.close()
		return false, nil
	}
	return true, &os.PathError{Op: "write", Path: f.Name(), Err: err}
}

func (d *directWriter) open(f *os.File) {
	// By now the file's name may be another file's.
	fd, err := unix.Open("/proc/self/fd/"+strconv.Itoa(int(f.Fd())), unix.O_WRONLY|unix.O_DIRECT|unix.O_DSYNC|unix.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	buffer, err := unix.Mmap(-1, 0, directBufferSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		unix.Close(fd)
		return
	}
	d.fd, d.buffer = fd, buffer
}

func (d *directWriter) close() {
	if d.buffer != nil {
		unix.Munmap(d.buffer)
		unix.Close(d.fd)
		d.buffer = nil
	}
}
