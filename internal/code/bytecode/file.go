package bytecode

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// A compiled (.pvo) file is a header, then an encoded Proc, which starts with
// the version. The header is the same in every version, so a damaged file is
// never mistaken for a newer one:
//
//	magic      8 bytes
//	length     8 bytes, little-endian: of what follows the header
//	checksum   4 bytes, little-endian: the CRC-32 of what follows the header
const (
	magic      = "\x89PVO\x00\x00\r\n" // no source text is within one byte of it
	checksumAt = len(magic) + 8
	headerSize = checksumAt + 4
)

// MarshalFile returns the content of the compiled file for the program p.
func MarshalFile(p *Proc) []byte { return seal(Encode(p)) }

func seal(code []byte) []byte {
	file := append(make([]byte, 0, headerSize+len(code)), magic...)
	file = binary.LittleEndian.AppendUint64(file, uint64(len(code)))
	file = binary.LittleEndian.AppendUint32(file, crc32.ChecksumIEEE(code))
	return append(file, code...)
}

// IsFile reports whether a file that starts with prefix is meant to be a
// compiled file, though it may be cut short or altered. The prefix should be at
// least 8 bytes, or else the whole file.
func IsFile(prefix []byte) bool {
	n := min(len(prefix), len(magic))
	wrong := 0
	for i := range n {
		if prefix[i] != magic[i] {
			wrong++
		}
	}
	return n > 0 && wrong == 0 || n == len(magic) && wrong == 1
}

// UnmarshalFile is the inverse of MarshalFile. Like Decode, it leaves the code
// to be verified.
func UnmarshalFile(file []byte) (*Proc, error) {
	const remedy = "compile the source again"
	if len(file) > 0 && !IsFile(file) {
		return nil, errors.New("this is not a compiled program")
	}
	if len(file) < headerSize {
		return nil, errors.New("the compiled file is truncated inside its header: " + remedy)
	}
	code := file[headerSize:]
	length := binary.LittleEndian.Uint64(file[len(magic):])
	intact := crc32.ChecksumIEEE(code) == binary.LittleEndian.Uint32(file[checksumAt:])
	switch {
	case !intact && length > uint64(len(code)):
		return nil, fmt.Errorf("the compiled file is truncated, to %d of its %d bytes of code: %s", len(code), length, remedy)
	case !intact:
		return nil, errors.New("the compiled file is damaged, for its checksum does not match: " + remedy)
	case length != uint64(len(code)) || string(file[:len(magic)]) != magic:
		return nil, errors.New("the compiled file is damaged in its header: " + remedy)
	}
	return Decode(code)
}
