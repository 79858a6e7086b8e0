package blocking

import (
	"context"
	"io"
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// patience is how long a wait goes without a look at the context.
	patience = 50 * time.Millisecond
	// grace is how long a write goes on after the end of its context, so that a
	// reader that is only slow loses nothing.
	grace = 500 * time.Millisecond
)

// Read is r.Read. It heeds ctx only if r is a file.
func Read(ctx context.Context, r io.Reader, p []byte) (int, error) {
	if file, ok := r.(*os.File); ok && ctx.Done() != nil {
		for !ready(file, unix.POLLIN) {
			if ctx.Err() != nil {
				return 0, context.Cause(ctx)
			}
		}
	}
	return r.Read(p)
}

// Write is w.Write. It heeds ctx only if w is a file.
func Write(ctx context.Context, w io.Writer, p []byte) (written int, err error) {
	file, ok := w.(*os.File)
	if !ok || ctx.Done() == nil || len(p) > sureRoom() && isRegular(file) {
		return w.Write(p)
	}
	var deadline time.Time
	for written < len(p) && err == nil {
		if ready(file, unix.POLLOUT) {
			var n int
			n, err = file.Write(p[written:min(len(p), written+sureRoom())])
			written += n
		}
		switch {
		case ctx.Err() == nil || written == len(p):
		case deadline.IsZero():
			deadline = time.Now().Add(grace)
		case time.Now().After(deadline):
			err = context.Cause(ctx)
		}
	}
	return written, err
}

func isRegular(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Mode().IsRegular()
}

// sureRoom is PIPE_BUF: the bytes that a pipe which is ready takes without waiting.
func sureRoom() int {
	if runtime.GOOS == "linux" {
		return 4096
	}
	return 512
}

// ready waits a little for an event, and reports whether it came. Any trouble counts
// as the event, and is left for the read or the write to report.
func ready(file *os.File, event int16) bool {
	came := true
	// Unlike Fd, this leaves the file's mode alone.
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			n, err := await(int(fd), event)
			came = n > 0 || err != nil && err != unix.EINTR
		})
	}
	return came
}

func await(fd int, event int16) (int, error) {
	// On macOS, poll does not work on terminals, and misses the end of a named pipe.
	if runtime.GOOS == "linux" {
		return unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: event}}, int(patience.Milliseconds()))
	}
	if fd >= unix.FD_SETSIZE {
		return 0, unix.EINVAL
	}
	var set unix.FdSet
	set.Set(fd)
	timeout := unix.NsecToTimeval(patience.Nanoseconds())
	if event == unix.POLLIN {
		return unix.Select(fd+1, &set, nil, nil, &timeout)
	}
	return unix.Select(fd+1, nil, &set, nil, &timeout)
}

// A Reader reads as Read does.
type Reader struct {
	Context context.Context
	File    *os.File
}

func (r Reader) Read(p []byte) (int, error) { return Read(r.Context, r.File, p) }
