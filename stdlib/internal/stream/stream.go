// Package stream is buffered input and output on one file, which may be read
// and written by turns. Its methods report failure with fault.Throw.
package stream

import (
	"bufio"
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/pvm/pvm/internal/fault"
)

const bufferSize = 32 << 10

// A Stream is an open file.
type Stream struct {
	Name string
	// Eager makes each write go out at once, as a terminal's user expects.
	Eager bool
	// Before, if set, is called before the stream reads or writes its file.
	Before func()
	// MidLine says that the last byte sent to the file was not a line end.
	MidLine bool

	in     io.Reader // nil if it cannot be read
	out    io.Writer // nil if it cannot be written
	file   *os.File  // nil for a standard stream
	reader *bufio.Reader
	buffer []byte // of output

	resting *bookmark // nil unless it is
}

// New returns a stream on a reader or a writer that it does not own.
func New(name string, in io.Reader, out io.Writer) *Stream {
	return &Stream{Name: name, in: in, out: out}
}

// OnFile returns a stream that owns an open file.
func OnFile(file *os.File, readable, writable bool) *Stream {
	s := &Stream{Name: file.Name(), file: file}
	if readable {
		s.in = file
	}
	if writable {
		s.out = file
	}
	return s
}

func (s *Stream) check(verb string, err error) {
	if err != nil {
		if pathError, ok := errors.AsType[*os.PathError](err); ok {
			err = pathError.Err
		}
		fault.Throwf(fault.IO, "cannot %s %s: %v", verb, s.Name, err)
	}
}

// WriteString writes text.
func (s *Stream) WriteString(text string) {
	if s.out == nil {
		s.check("write", errors.New("it is not open for writing"))
	}
	s.unread()
	for len(s.buffer)+len(text) > bufferSize {
		n := bufferSize - len(s.buffer)
		s.buffer, text = append(s.buffer, text[:n]...), text[n:]
		s.Flush()
	}
	s.buffer = append(s.buffer, text...)
}

// EndItem marks the end of something that is written in pieces.
func (s *Stream) EndItem() {
	if s.Eager {
		s.Flush()
	}
}

// unread moves the file back over what has been read ahead.
func (s *Stream) unread() {
	if s.reader != nil && s.reader.Buffered() > 0 && s.file != nil {
		_, err := s.file.Seek(-int64(s.reader.Buffered()), io.SeekCurrent)
		s.check("seek in", err)
		s.reader = nil
	}
}

// TakeUnread returns what has been read ahead, which the stream then forgets.
func (s *Stream) TakeUnread() []byte {
	if s.reader == nil {
		return nil
	}
	ahead, _ := s.reader.Peek(s.reader.Buffered())
	s.reader = nil
	return ahead
}

// Flush writes out what is buffered.
func (s *Stream) Flush() {
	if len(s.buffer) == 0 {
		return
	}
	if s.Before != nil {
		s.Before()
	}
	_, err := s.out.Write(s.buffer)
	s.buffer, s.MidLine = s.buffer[:0], s.buffer[len(s.buffer)-1] != '\n'
	s.check("write", err)
}

// MoveTo seeks, as io.Seeker does.
func (s *Stream) MoveTo(offset int64, whence int) {
	if s.file == nil {
		s.check("seek in", errors.New("it is not a file"))
	}
	s.Flush()
	s.unread()
	_, err := s.file.Seek(offset, whence)
	if offset < 0 && errors.Is(err, syscall.EINVAL) {
		err = errors.New("that is before its start")
	}
	s.check("seek in", err)
}

// Close flushes the stream, and closes the file if it owns one.
func (s *Stream) Close() {
	err := fault.Try(s.Flush)
	if s.file != nil {
		s.check("close", s.file.Close())
	}
	fault.Check(err)
}

// source is the stream's file as its reader sees it.
type source struct{ *Stream }

func (s source) Read(p []byte) (int, error) {
	if s.Before != nil {
		s.Before()
	}
	return s.in.Read(p)
}

// peek returns the next n bytes, or as many as there are.
func (s *Stream) peek(n int) []byte {
	if s.in == nil {
		s.check("read", errors.New("it is not open for reading"))
	}
	s.Flush()
	if s.reader == nil {
		s.reader = bufio.NewReaderSize(source{s}, bufferSize)
	}
	next, err := s.reader.Peek(n)
	if err != io.EOF {
		s.check("read", err)
	}
	return next
}

// skip passes over n bytes that peek has returned.
func (s *Stream) skip(n int) { _, _ = s.reader.Discard(n) }
