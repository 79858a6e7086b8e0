package repl

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// An Input is standard input, shared by the loop, the line editor and the
// entries that read. It reads the file only when that will not block, so that
// Ctrl-C can end a wait and nothing is ever left reading in the background.
type Input struct {
	file    *os.File
	pending []byte // read from the file, and not yet used
	err     error  // what ended the file
	ctx     context.Context
}

const (
	chunk = 64 << 10
	// patience is how long a wait goes without a look at the context.
	patience = 50 * time.Millisecond
)

// NewInput returns an input that reads the file.
func NewInput(file *os.File) *Input { return &Input{file: file, ctx: context.Background()} }

// fill reads what arrives within the time, and reports whether anything did.
func (in *Input) fill(within time.Duration) bool {
	if in.err != nil {
		return false
	}
	// On macOS, poll does not work on terminals.
	fd, timeout := int(in.file.Fd()), unix.NsecToTimeval(within.Nanoseconds())
	var readable unix.FdSet
	readable.Set(fd)
	if n, err := unix.Select(fd+1, &readable, nil, nil, &timeout); errors.Is(err, unix.EINTR) || err == nil && n == 0 {
		return false
	}
	var buffer [chunk]byte
	n, err := in.file.Read(buffer[:])
	in.pending, in.err = append(in.pending, buffer[:n]...), err
	return n > 0
}

// await waits for more input, or returns why none will come.
func (in *Input) await() error {
	for !in.fill(patience) {
		if in.ctx.Err() != nil {
			return context.Cause(in.ctx)
		} else if in.err != nil {
			return in.err
		}
	}
	return nil
}

func (in *Input) take(n int) []byte {
	taken := in.pending[:n]
	in.pending = in.pending[n:]
	return taken
}

// Read serves running entries. It gives at most a line, which bounds what they
// read ahead.
func (in *Input) Read(p []byte) (int, error) {
	if len(in.pending) == 0 {
		if err := in.await(); err != nil {
			return 0, err
		}
	}
	n := min(len(p), len(in.pending))
	if end := bytes.IndexByte(in.pending[:n], '\n'); end >= 0 {
		n = end + 1
	}
	return copy(p, in.take(n)), nil
}

// restore puts back the rest of a line that an entry began to read, unless it is
// blank.
func (in *Input) restore(rest []byte) {
	if len(bytes.TrimSpace(rest)) > 0 {
		in.pending = append(bytes.Clone(rest), in.pending...)
	}
}

// lines returns whole lines that are pending: the fewest that have size bytes,
// or else all. Once the file has ended, its last line needs no line end.
func (in *Input) lines(size int) []byte {
	from := min(size-1, len(in.pending))
	if end := bytes.IndexByte(in.pending[from:], '\n'); end >= 0 {
		return in.pending[:from+end+1]
	} else if in.err == io.EOF {
		return in.pending
	}
	return in.pending[:bytes.LastIndexByte(in.pending, '\n')+1]
}

// Heed makes a wait for input end when ctx does.
func (in *Input) Heed(ctx context.Context) { in.ctx = ctx }
