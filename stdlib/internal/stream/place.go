package stream

import (
	"hash/crc64"
	"io"
	"os"

	"github.com/pvm/pvm/internal/paths"
)

// A Place is how far a file has been read, in a form that another process can go on from.
type Place struct {
	Path   string // whole; empty if the stream cannot be opened again
	Offset int64
	Digest uint64 // of the bytes before Offset
}

// Place returns the stream's place. It reads only what lies after an earlier one.
func (s *Stream) Place(earlier Place) Place {
	if s.IsResting() {
		s.Wake()
		defer s.Rest()
	}
	if s.file == nil || s.out != nil || isLive(s.file) {
		return Place{}
	}
	if earlier.Offset > s.input.offset {
		earlier = Place{}
	}
	path, _ := paths.Absolute(s.file.Name())
	digest, ok := extend(earlier, s.file, s.input.offset)
	if !ok {
		return Place{}
	}
	return Place{path, s.input.offset, digest}
}

// GoTo moves a stream that has just been opened to a place, unless what lies before has changed.
func (s *Stream) GoTo(p Place) (unchanged bool) {
	if digest, ok := extend(Place{}, s.file, p.Offset); !ok || digest != p.Digest {
		return false
	}
	s.MoveTo(p.Offset, io.SeekStart)
	return true
}

// extend returns the digest of a file up to end, given that up to a place.
func extend(from Place, file *os.File, end int64) (digest uint64, ok bool) {
	digest, table, buffer := from.Digest, crc64.MakeTable(crc64.ECMA), make([]byte, bufferSize)
	for at := from.Offset; at < end; at += bufferSize {
		part := buffer[:min(bufferSize, end-at)]
		if n, _ := file.ReadAt(part, at); n < len(part) {
			return 0, false
		}
		digest = crc64.Update(digest, table, part)
	}
	return digest, true
}
