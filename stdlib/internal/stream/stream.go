// Package stream is buffered input and output on one file, which may be read
// and written by turns. Its methods report failure with fault.Throw.
package stream

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"syscall"

	"github.com/pvm/pvm/internal/blocking"
	"github.com/pvm/pvm/internal/fault"
)

const bufferSize = 32 << 10

// A Stream is an open file.
type Stream struct {
	Name string
	// Eager makes each write go out at once, as a terminal's user expects.
	Eager bool
	// Muted makes it drop its output.
	Muted bool
	// Before, if set, is called before the stream reads or writes its file.
	Before func()
	// Sending, if set, is called last before output goes to the file.
	Sending func()
	// RequireRoom, if set, throws a fault if a string of so many bytes is too long to keep.
	RequireRoom func(bytes int)
	// MidLine says that the last byte sent to the file was not a line end.
	MidLine bool
	// Context gives the context whose end ends a wait for the file. Lost, if set, is
	// called when that has cost output.
	Context func() context.Context
	Lost    func()

	in     io.Reader // nil if it cannot be read
	out    io.Writer // nil if it cannot be written
	file   *os.File  // nil for a standard stream
	input  input
	text   text
	buffer []byte // of output

	resting *bookmark // nil unless it is
}

// New returns a stream on a reader or a writer that it does not own.
func New(name string, in io.Reader, out io.Writer) *Stream {
	s := &Stream{Name: name, Context: context.Background, in: in, out: out}
	s.input.stream = s
	return s
}

// OnFile returns a stream that owns an open file.
func OnFile(file *os.File, readable, writable bool) *Stream {
	s := New(file.Name(), nil, nil)
	s.file = file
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
	if len(s.input.ahead) > 0 && s.file != nil {
		_, err := s.file.Seek(-int64(len(s.input.ahead)), io.SeekCurrent)
		s.check("seek in", err)
		s.input.ahead = nil
	}
}

// TakeUnread returns what has been read ahead, which the stream then forgets.
func (s *Stream) TakeUnread() []byte {
	ahead := bytes.Clone(s.input.ahead)
	s.input.ahead = nil
	return ahead
}

// Flush writes out what is buffered.
func (s *Stream) Flush() {
	if len(s.buffer) == 0 || s.Muted {
		s.Discard()
		return
	}
	if s.Before != nil {
		s.Before()
	}
	if s.Sending != nil {
		s.Sending()
	}
	n, err := blocking.Write(s.Context(), s.out, s.buffer)
	s.input.offset += int64(n)
	if err != nil && s.Context().Err() != nil && s.Lost != nil {
		s.Lost()
	}
	s.buffer, s.MidLine = s.buffer[:0], s.buffer[len(s.buffer)-1] != '\n'
	s.check("write", err)
}

// Discard drops what is buffered.
func (s *Stream) Discard() { s.buffer = s.buffer[:0] }

// MoveTo seeks, as io.Seeker does.
func (s *Stream) MoveTo(offset int64, whence int) {
	if s.file == nil {
		s.check("seek in", errors.New("it is not a file"))
	}
	s.Flush()
	s.unread()
	place, err := s.file.Seek(offset, whence)
	if offset < 0 && errors.Is(err, syscall.EINVAL) {
		err = errors.New("that is before its start")
	}
	s.check("seek in", err)
	s.input.offset, s.text.isCurrent, s.text.notFinal = place, false, 0
}

// Close flushes the stream, and closes the file if it owns one.
func (s *Stream) Close() {
	err := fault.Try(s.Flush)
	if s.file != nil {
		s.check("close", s.file.Close())
	}
	fault.Check(err)
}
