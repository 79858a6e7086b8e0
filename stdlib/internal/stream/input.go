package stream

import (
	"io"
	"io/fs"

	"github.com/pvm/pvm/internal/textfile"
)

// An input is the bytes of a stream that have been read ahead, exactly as its file
// has them. It is the textfile.Source of the stream's text.
type input struct {
	stream *Stream
	ahead  []byte // lies in room
	room   []byte
	offset int64  // in the file, of ahead
	start  []byte // the file's first bytes, as far as they have been read in order
	// live says that a read may wait for a person or a program.
	live, looked bool
	arrival      *arrival // nil unless a read has begun in another goroutine
}

func (in *input) isLive() bool {
	if !in.looked {
		in.live, in.looked = isLive(in.stream.in), true
	}
	return in.live
}

func isLive(in io.Reader) bool {
	file, ok := in.(interface{ Stat() (fs.FileInfo, error) })
	if !ok {
		return true
	}
	info, err := file.Stat()
	return err != nil || !info.Mode().IsRegular()
}

func (in *input) Offset() int64 { return in.offset }
func (in *input) IsLive() bool  { return in.live }

func (in *input) Peek(n int) []byte {
	for len(in.ahead) < n && in.fill(n) {
	}
	return in.ahead
}

func (in *input) Arrived(n int) []byte {
	if in.live {
		return in.ahead
	}
	return in.Peek(n)
}

// fill reads once, with room for n bytes in all, and reports whether the file goes
// on. The end is not remembered: a file may grow, and a terminal be typed on again.
func (in *input) fill(n int) bool {
	s := in.stream
	in.isLive()
	if len(in.room) < max(n, bufferSize) {
		in.room = make([]byte, max(2*n, bufferSize))
	}
	in.ahead = in.room[:copy(in.room, in.ahead)]
	if s.Before != nil {
		s.Before()
	}
	const patience = 100 // with a reader that gives nothing, as in bufio
	for range patience {
		held := len(in.ahead)
		got, err := in.read(in.room[held:])
		if in.offset+int64(held) == int64(len(in.start)) {
			in.start = append(in.start, in.room[held:][:min(got, textfile.MarkRoom-len(in.start))]...)
		}
		if in.ahead = in.room[:held+got]; got > 0 {
			return true
		} else if err == io.EOF {
			return false
		}
		s.check("read", err)
	}
	s.check("read", io.ErrNoProgress)
	return false
}

// skip passes over n bytes that have been read ahead.
func (in *input) skip(n int) { in.ahead, in.offset = in.ahead[n:], in.offset+int64(n) }

// firstBytes returns what may be the file's byte-order mark.
func (in *input) firstBytes() []byte {
	if file := in.stream.file; file != nil && !in.live && len(in.start) < textfile.MarkRoom {
		start := make([]byte, textfile.MarkRoom)
		n, _ := file.ReadAt(start, 0) // reading on reports a failure
		return start[:n]
	}
	return in.start
}
