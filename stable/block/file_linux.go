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

func allocate(f *os.File, from, to int64) error {
	return systemCall("extend", f, func(fd int) error { return unix.Fallocate(fd, 0, from, to-from) })
}

func renameExclusive(from, to string) error {
	return unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, unix.RENAME_NOREPLACE)
}

// A directWriter writes past the kernel's cache, which spares the following
// sync the work of writing back (see BenchmarkWriteAndSync).
type directWriter struct {
	tried  bool
	fd     int
	buffer []byte // mapped, for the alignment that O_DIRECT needs; nil if unavailable
}

const directBufferSize = 16 * Size

// write reports whether it wrote p. If not, an ordinary write will either
// succeed or find the error again.
func (d *directWriter) write(f *os.File, p []byte, off int64) bool {
	if !d.tried {
		d.tried = true
		d.open(f)
	}
	if d.buffer == nil || len(p) > len(d.buffer) {
		return false
	}
	n, err := unix.Pwrite(d.fd, d.buffer[:copy(d.buffer, p)], off)
	if err == unix.EINVAL {
		d.close()
	}
	return err == nil && n == len(p)
}

func (d *directWriter) open(f *os.File) {
	// By now the file's name may be another file's.
	fd, err := unix.Open("/proc/self/fd/"+strconv.Itoa(int(f.Fd())), unix.O_WRONLY|unix.O_DIRECT|unix.O_CLOEXEC, 0)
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
