package stream

import (
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/pvm/pvm/internal/paths"
)

// A bookmark is how to open a resting stream's file again.
type bookmark struct {
	path   string
	file   os.FileInfo
	offset int64
}

// Rest gives up the stream's descriptor and buffers until Wake, and reports whether it
// could: only a regular file that its name still leads to can be opened again.
func (s *Stream) Rest() bool {
	if s.file == nil {
		return false
	}
	held, err := s.file.Stat()
	if err != nil || !held.Mode().IsRegular() {
		return false
	}
	path, _ := paths.Absolute(s.file.Name())
	if named, err := os.Stat(path); err != nil || !os.SameFile(held, named) {
		return false
	}
	s.Flush()
	s.unread()
	offset, err := s.file.Seek(0, io.SeekCurrent)
	s.check("seek in", err)
	file := s.file
	s.file, s.buffer, s.resting = nil, nil, &bookmark{path, held, offset}
	s.input.ahead, s.input.room = nil, nil
	s.check("close", file.Close())
	return true
}

// IsResting reports whether Wake must be called before the stream is read or written.
func (s *Stream) IsResting() bool { return s.resting != nil }

// Wake opens a resting stream's file again, where it left off.
func (s *Stream) Wake() {
	flags := os.O_RDWR
	if s.in == nil {
		flags = os.O_WRONLY
	} else if s.out == nil {
		flags = os.O_RDONLY
	}
	// A pipe may have taken the name, and opening that must not wait.
	file, err := os.OpenFile(s.resting.path, flags|syscall.O_NONBLOCK, 0)
	s.check("go on with", err)
	if named, _ := file.Stat(); named == nil || !os.SameFile(s.resting.file, named) {
		err = errors.New("another file has taken its name")
	} else {
		_, err = file.Seek(s.resting.offset, io.SeekStart)
	}
	if err != nil {
		_ = file.Close() // nothing was written
		s.check("go on with", err)
	}
	s.file, s.resting = file, nil
	if s.in != nil {
		s.in = file
	}
	if s.out != nil {
		s.out = file
	}
}
