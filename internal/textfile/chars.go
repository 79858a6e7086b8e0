package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// A Source is the bytes of a file from the place that its reader has reached.
type Source interface {
	// Offset returns that place.
	Offset() int64
	// Peek returns at least n bytes, unless the file ends first. It may wait.
	Peek(n int) []byte
	// Arrived is Peek, but gives fewer rather than wait for a person or a program.
	Arrived(n int) []byte
	// IsLive reports whether more may follow what has arrived.
	IsLive() bool
}

// Chars decodes a file a character at a time, for a reader that may also seek,
// read bytes, or talk to a person. It gives the characters that NewReader would,
// with these differences. It waits only for the rest of a character, and guesses
// from what has arrived. It leaves line ends and Ctrl-Z to its caller. And it takes
// binary data for UTF-8, keeping what is not, since some files mix it with text.
type Chars struct {
	source   Source
	order    binary.ByteOrder // of UTF-16, or nil
	markSize int
	narrow   narrow
	char     [utf8.UTFMax]byte
}

// MarkRoom is the number of a file's first bytes that show its byte-order mark.
const MarkRoom = 4

// NewChars starts to decode a source that has a byte to give. If that is not the
// file's first, start holds the first MarkRoom.
func NewChars(source Source, start []byte) (*Chars, error) {
	atStart := source.Offset() == 0
	if atStart {
		start = source.Arrived(sampleSize)
		for n := 0; n < len(start) && isPartOfMark(start); {
			n = len(start)
			start = source.Peek(n + 1)
		}
	}
	c := &Chars{source: source}
	var err error
	if c.order, c.markSize, err = readMark(start); c.markSize > 0 {
		c.narrow.settled = true
	} else if atStart {
		c.order = guessWideText(start)
	}
	return c, err
}

func isPartOfMark(start []byte) bool {
	return len(start) == 1 && start[0] >= markBig[0] || len(start) < len(markUTF8) && strings.HasPrefix(markUTF8, string(start))
}

// guessWideText is guessUTF16 for what may be binary, or a line of ASCII and then
// 16-bit numbers.
func guessWideText(start []byte) binary.ByteOrder {
	start = start[:min(len(start), sampleSize)]
	if end := bytes.IndexByte(start, '\n'); end > 1 && !bytes.ContainsFunc(start[:end], func(r rune) bool { return r == 0 || r >= utf8.RuneSelf }) {
		return nil
	}
	d := decoder{order: guessUTF16(start)}
	if d.order == nil {
		return nil
	} else if text, _, err := d.fromUTF16(start, false); err != nil || startsAsBinary(bytes.TrimRight(text, ctrlZ)) || bytes.IndexByte(text, 0) >= 0 {
		return nil
	}
	return d.order
}

// MarkSize returns the size of the file's byte-order mark, which is not text.
func (c *Chars) MarkSize() int { return c.markSize }

// UnitSize returns the size in the file of an ASCII character.
func (c *Chars) UnitSize() int {
	if c.order != nil {
		return 2
	}
	return 1
}

// At returns the character that starts so many bytes ahead, and its size in the
// file, which is 0 at the end. The character is valid until the next call.
func (c *Chars) At(ahead int) (char []byte, size int, err error) {
	data := c.source.Peek(ahead + 1)
	if len(data) <= ahead {
		return nil, 0, nil
	} else if c.order != nil {
		return c.wideAt(ahead)
	} else if data[ahead] < utf8.RuneSelf {
		return append(c.char[:0], data[ahead]), 1, nil
	}
	for n := 0; n < len(data) && !utf8.FullRune(data[ahead:]); {
		n = len(data)
		data = c.source.Peek(n + 1)
	}
	if !c.narrow.settled {
		if err := c.weigh(ahead); err != nil {
			return nil, 0, err
		}
	}
	char, size = c.narrow.appendChar(c.char[:0], c.source.Peek(0)[ahead:])
	return char, size, nil
}

func (c *Chars) weigh(ahead int) error {
	offset, data := c.source.Offset()+int64(ahead), c.source.Peek(0)
	isFirst := c.narrow.end == 0
	if c.narrow.opensWindow(offset) {
		data = c.source.Arrived(ahead + evidenceSize)
	}
	data = data[ahead:]
	if len(data) < evidenceSize && c.source.IsLive() {
		data = withoutPartOfChar(data)
	}
	err := errBinary
	if !isFirst || bytes.IndexByte(data[:min(len(data), evidenceSize)], 0) < 0 {
		err = c.narrow.weigh(offset, data)
	}
	if err == errBinary {
		c.narrow = narrow{uniform: true, settled: true}
	} else if err != nil {
		return fmt.Errorf("the text at byte %d is %w", offset, err)
	}
	return nil
}

// withoutPartOfChar cuts off a last character whose rest may be yet to come.
func withoutPartOfChar(data []byte) []byte {
	for i := max(1, len(data)-utf8.UTFMax+1); i < len(data); i++ {
		if !utf8.FullRune(data[i:]) {
			return data[:i]
		}
	}
	return data
}

func (c *Chars) wideAt(ahead int) (char []byte, size int, err error) {
	data := c.source.Peek(ahead + 2)[ahead:]
	if len(data) >= 2 && utf16.IsSurrogate(rune(c.order.Uint16(data))) {
		data = c.source.Peek(ahead + 4)[ahead:]
	}
	if r, size := wideChar(c.order, data); size > 0 {
		return utf8.AppendRune(c.char[:0], r), size, nil
	} else if string(data) == ctrlZ {
		return append(c.char[:0], ctrlZ...), 1, nil
	}
	return nil, 0, fmt.Errorf("the file is binary, or damaged UTF-16: byte %d starts half a character", c.source.Offset()+int64(ahead))
}

// IsASCII reports whether an ASCII character starts so many bytes ahead. It makes
// no guess about what else may be there.
func (c *Chars) IsASCII(ahead int, char byte) bool {
	data := c.source.Peek(ahead + c.UnitSize())
	if len(data) < ahead+c.UnitSize() {
		return false
	} else if c.order != nil {
		return c.order.Uint16(data[ahead:]) == uint16(char)
	}
	return data[ahead] == char
}
