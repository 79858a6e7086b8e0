// Package textfile reads text as editors and spreadsheets save it, so that
// the rest of the system sees only UTF-8 with LF line ends.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	ctrlZ        = "\x1a"   // DOS editors end a file with it
	sampleSize   = 1024     // bytes that show UTF-16, or a binary file
	evidenceSize = 64 << 10 // bytes that show Windows-1252, from one that is not ASCII
)

// The byte-order marks.
const (
	markUTF8   = "\xef\xbb\xbf"
	markLittle = "\xff\xfe"
	markBig    = "\xfe\xff"
)

var (
	errBinary = errors.New("this is a binary file, not text")
	// errNUL names its cause, since a file with one such character may look like text.
	errNUL = fmt.Errorf("%w: it holds a NUL character", errBinary)
)

// Decode returns the text of a file in UTF-8 (with or without a byte-order
// mark), UTF-16 or Windows-1252. Line ends become LF, and a final Ctrl-Z is
// dropped. A binary file is an error.
//
// It is for a program's source, whose strings may hold any bytes. So one
// encoding serves for the whole file, and stray bytes in UTF-8 are kept.
func Decode(data []byte) (string, error) {
	d := decoder{narrow: narrow{uniform: true}}
	text, _, err := d.decode(data, true)
	return string(text), err
}

// A decoder decodes a file block by block. What it makes of the file does not
// depend on where the blocks end.
type decoder struct {
	begun   bool
	order   binary.ByteOrder // of UTF-16, or nil
	narrow  narrow           // if it is nil
	offset  int64            // of the block, from after any mark
	lines   int              // ended so far
	afterCR bool
	heldZs  int    // Ctrl-Zs that are text only if something follows
	buffer  []byte // for text that differs from its block
}

// decode returns the text of a block, and the end of the block that must start
// the next. Every block but the last is longer than evidenceSize. The block is
// left as it is, and the text is valid until the next call.
func (d *decoder) decode(block []byte, last bool) (text, rest []byte, err error) {
	first := !d.begun
	if first {
		var size int
		if d.order, size, err = readMark(block); err != nil {
			return nil, nil, err
		} else if size == 0 {
			d.order = guessUTF16(block)
		}
		d.begun, d.narrow.settled, block = true, size > 0, block[size:]
	}
	if d.order != nil {
		text, rest, err = d.fromUTF16(block, last)
	} else if bytes.IndexByte(block, 0) >= 0 {
		err = errNUL
	} else {
		text, rest, err = d.fromNarrow(block, last)
	}
	if err != nil {
		return nil, nil, err
	} else if first && startsAsBinary(bytes.TrimRight(text, ctrlZ)) {
		return nil, nil, errBinary
	} else if bytes.IndexByte(text, 0) >= 0 {
		return nil, nil, errNUL
	}
	return d.mendEnds(text), rest, nil
}

// readMark returns the size of the byte-order mark that starts a file, if one
// does, and for UTF-16 the order.
func readMark(start []byte) (order binary.ByteOrder, size int, err error) {
	startsWith := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	switch {
	case startsWith(markUTF8):
		return nil, len(markUTF8), nil
	case startsWith(markLittle + "\x00\x00"), startsWith("\x00\x00" + markBig):
		return nil, 0, errors.New("the file is in UTF-32: save it as UTF-8")
	case startsWith(markLittle):
		return binary.LittleEndian, len(markLittle), nil
	case startsWith(markBig):
		return binary.BigEndian, len(markBig), nil
	}
	return nil, 0, nil
}

// fromNarrow stops early where the block has too little of a character, or of
// the evidence for one.
func (d *decoder) fromNarrow(block []byte, last bool) (text, rest []byte, err error) {
	if d.narrow.settled && !d.narrow.isWindows1252() && utf8.Valid(block) {
		return block, nil, nil
	}
	text = d.buffer[:0]
	for rest = block; ; {
		plain := asciiPrefix(rest)
		text, rest = append(text, rest[:plain]...), rest[plain:]
		if len(rest) == 0 || !last && !utf8.FullRune(rest) {
			break
		}
		if offset := d.offset + int64(len(block)-len(rest)); d.narrow.opensWindow(offset) {
			if !last && len(rest) < evidenceSize {
				break
			}
			if err = d.narrow.weigh(offset, rest); err == errOtherScript {
				d.mendEnds(text)
				return nil, nil, fmt.Errorf("line %d is %w", d.lines+1, err)
			} else if err != nil {
				return nil, nil, err
			}
		}
		var size int
		text, size = d.narrow.appendChar(text, rest)
		rest = rest[size:]
	}
	d.buffer = text
	d.offset += int64(len(block) - len(rest))
	return text, rest, nil
}

func asciiPrefix(data []byte) (n int) {
	for n+8 <= len(data) && binary.LittleEndian.Uint64(data[n:])&0x8080808080808080 == 0 {
		n += 8
	}
	for n < len(data) && data[n] < utf8.RuneSelf {
		n++
	}
	return n
}

// mendEnds turns line ends into LF, and holds back final Ctrl-Zs.
func (d *decoder) mendEnds(text []byte) []byte {
	if len(text) == 0 {
		return nil
	}
	endsInCR := text[len(text)-1] == '\r'
	if d.afterCR {
		text = bytes.TrimPrefix(text, []byte("\n"))
	}
	d.afterCR = endsInCR
	body := bytes.TrimRight(text, ctrlZ)
	final := len(text) - len(body)
	if d.heldZs > 0 && len(body) > 0 {
		body, d.heldZs = append(bytes.Repeat([]byte(ctrlZ), d.heldZs), body...), 0
	}
	d.heldZs += final
	if bytes.IndexByte(body, '\r') >= 0 {
		body = bytes.ReplaceAll(bytes.ReplaceAll(body, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	}
	d.lines += bytes.Count(body, []byte("\n"))
	return body
}

func (d *decoder) fromUTF16(data []byte, last bool) (text, rest []byte, err error) {
	if last && len(data)%2 == 1 {
		data = bytes.TrimSuffix(data, []byte(ctrlZ))
	}
	text = d.buffer[:0]
	for r, size := wideChar(d.order, data); size > 0; r, size = wideChar(d.order, data) {
		text, data = utf8.AppendRune(text, r), data[size:]
	}
	d.buffer = text
	if len(data) >= 4 || last && len(data) > 0 {
		d.mendEnds(text)
		return nil, nil, fmt.Errorf("the file is binary, or damaged UTF-16: line %d has half a character", d.lines+1)
	}
	return text, data, nil
}

// wideChar decodes a character of UTF-16. Its size is 0 if data starts with only
// a part of one.
func wideChar(order binary.ByteOrder, data []byte) (r rune, size int) {
	if len(data) < 2 {
		return 0, 0
	} else if r = rune(order.Uint16(data)); !utf16.IsSurrogate(r) {
		return r, 2
	} else if len(data) < 4 {
		return 0, 0
	} else if r = utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); r == utf8.RuneError {
		return 0, 0
	}
	return r, 4
}
