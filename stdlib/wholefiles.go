package stdlib

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"

	"github.com/pvm/pvm/internal/blocking"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/safefile"
	"github.com/pvm/pvm/internal/textfile"
)

// checkFile throws an error met in reading or writing a file. What the system
// did not report is the fault of the file's contents.
func checkFile(err error, verb, path string) {
	if err == nil {
		return
	}
	code := fault.Input
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		code, err = fault.IO, failure.Err
	} else if verb == "write" {
		code = fault.IO
	}
	fault.Throwf(code, "cannot %s %.300q: %v", verb, path, err)
}

// openToRead may collect.
func (l *Library) openToRead(path string) *os.File {
	l.requireFiles()
	file, err := l.openPath(path, os.O_RDONLY, 0)
	checkFile(err, "read", path)
	return file
}

// An interruptible reads a file until the run is stopped.
type interruptible struct {
	file    io.Reader
	library *Library
}

func (r interruptible) Read(p []byte) (int, error) {
	if ctx := r.library.Machine.Context(); ctx.Err() != nil {
		fault.Throw(context.Cause(ctx))
	}
	n, err := blocking.Read(r.library.waiting(), r.file, p)
	r.library.throwIfStopped(err)
	return n, err
}

func (l *Library) readFile(path word, asText bool) word {
	file := l.openToRead(kept(path))
	defer file.Close()
	var contents io.Reader = interruptible{file, l}
	if asText {
		contents = textfile.NewReader(contents)
	}
	text, err := l.heap.ReadString(contents)
	checkFile(err, "read", file.Name())
	return text
}

// writeFile may collect.
func (l *Library) writeFile(path word, data []byte) word {
	l.requireWritable(path)
	l.files.stdout.Flush() // the path may be /dev/stdout
	name := kept(path)
	checkFile(l.withDescriptor(func() error { return safefile.Write(l.waiting(), name, data) }), "write", name)
	return 0
}
