// Package blocking opens, reads and writes files in such a way that the end of a
// context ends a wait for a pipe, a socket or a terminal. The error is then the
// context's cause. Nothing goes on reading or writing in the background.
package blocking

import (
	"context"
	"io/fs"
	"os"
	"syscall"
	"time"
)

// An opening is the outcome of os.OpenFile.
type opening struct {
	file *os.File
	err  error
}

// Open is os.OpenFile, which for a named pipe waits until the other end is opened.
func Open(ctx context.Context, path string, flags int, permissions fs.FileMode) (*os.File, error) {
	info, err := os.Stat(path)
	if err != nil || info.Mode()&(fs.ModeNamedPipe|fs.ModeDevice) == 0 || ctx.Done() == nil {
		return os.OpenFile(path, flags, permissions)
	}
	opened, abandoned := make(chan opening), make(chan struct{})
	defer close(abandoned)
	go func() {
		file, err := os.OpenFile(path, flags, permissions)
		select {
		case opened <- opening{file, err}:
		case <-abandoned:
			file.Close()
		}
	}()
	select {
	case o := <-opened:
		return o.file, o.err
	case <-ctx.Done():
	}
	if info.Mode()&fs.ModeNamedPipe != 0 {
		withdraw(path, flags, opened)
	}
	return nil, context.Cause(ctx)
}

// withdraw ends a wait to open a named pipe, by opening the other end for a moment.
// The wait would otherwise take the place of whoever opens the pipe next.
func withdraw(path string, flags int, opened <-chan opening) {
	const tries, pause = 20, 10 * time.Millisecond
	otherEnd := os.O_RDONLY
	if flags&os.O_WRONLY == 0 {
		otherEnd = os.O_WRONLY
	}
	for range tries {
		if other, err := os.OpenFile(path, otherEnd|syscall.O_NONBLOCK, 0); err == nil {
			other.Close()
		}
		select {
		case o := <-opened:
			o.file.Close()
			return
		case <-time.After(pause):
		}
	}
}
