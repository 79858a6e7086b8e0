// Package textfile reads text as editors and spreadsheets save it, so that
// the rest of the system sees only UTF-8 with LF line ends.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const (
	ctrlZ        = "\x1a"   // DOS editors end a file with it
	sampleSize   = 1024     // bytes that show UTF-16, or a binary file
	evidenceSize = 64 << 10 // bytes that show Windows-1252, from the first that is not ASCII
)

var errBinary = errors.New("this is a binary file, not text")

// Decode returns the text of a file in UTF-8 (with or without a byte-order
// mark), UTF-16 or Windows-1252. Line ends become LF, and a final Ctrl-Z is
// dropped. Stray bytes in a file that is otherwise UTF-8 are kept as they are.
// A binary file is an error.
func Decode(data []byte) (string, error) {
	text, _, err := new(decoder).decode(data, true)
	return string(text), err
}

type encoding uint8

const (
	unseen  encoding = iota
	asASCII          // so far
	asUTF8
	asUTF16
	asWindows1252
)

// A decoder decodes a file block by block. What it makes of the file does not
// depend on where the blocks end.
type decoder struct {
	encoding encoding
	order    binary.ByteOrder // of UTF-16
	lines    int              // ended so far
	afterCR  bool
	heldZs   int // Ctrl-Zs that are text only if something follows
}

// decode returns the text of a block, and the end of the block that must start
// the next. Every block but the last is longer than evidenceSize.
func (d *decoder) decode(block []byte, last bool) (text, rest []byte, err error) {
	first := d.encoding == unseen
	if first {
		if block, err = d.readMark(block); err != nil {
			return nil, nil, err
		}
	}
	if d.encoding == asASCII {
		if block, rest, err = d.weigh(block, last); err != nil {
			return nil, nil, err
		}
	}
	switch text = block; d.encoding {
	case asUTF16:
		if text, rest, err = d.fromUTF16(block, last); err != nil {
			return nil, nil, err
		}
	case asWindows1252:
		text = make([]byte, 0, len(block)+len(block)/8)
		for _, b := range block {
			text = utf8.AppendRune(text, charmap.Windows1252.DecodeByte(b))
		}
	}
	if first && startsAsBinary(bytes.TrimRight(text, ctrlZ)) || bytes.IndexByte(text, 0) >= 0 {
		return nil, nil, errBinary
	}
	return d.mendEnds(text), rest, nil
}

// readMark finds what the start of a file says of its encoding, and returns
// the block without any byte-order mark.
func (d *decoder) readMark(block []byte) ([]byte, error) {
	startsWith := func(mark string) bool { return bytes.HasPrefix(block, []byte(mark)) }
	switch {
	case startsWith("\xef\xbb\xbf"):
		d.encoding = asUTF8
		return block[3:], nil
	case startsWith("\xff\xfe\x00\x00"), startsWith("\x00\x00\xfe\xff"):
		return nil, errors.New("the file is in UTF-32: save it as UTF-8")
	case startsWith("\xff\xfe"):
		d.order, block = binary.LittleEndian, block[2:]
	case startsWith("\xfe\xff"):
		d.order, block = binary.BigEndian, block[2:]
	default:
		d.order = guessUTF16(block)
	}
	if d.encoding = asASCII; d.order != nil {
		d.encoding = asUTF16
	}
	return block, nil
}

// weigh chooses the encoding at the first byte that is not ASCII. If too little
// follows that byte, it splits the block there.
func (d *decoder) weigh(block []byte, last bool) (now, later []byte, err error) {
	at := slices.IndexFunc(block, func(b byte) bool { return b >= utf8.RuneSelf })
	if at < 0 {
		return block, nil, nil
	}
	if !last && len(block)-at < evidenceSize {
		return block[:at], block[at:], nil
	}
	evidence := block[at:min(len(block), at+evidenceSize)]
	switch sequences, singles := countUses(evidence); {
	case startsAsBinary(bytes.TrimRight(evidence, ctrlZ)) || bytes.IndexByte(block, 0) >= 0:
		return nil, nil, errBinary
	case singles > sequences && isOtherScript(evidence):
		d.mendEnds(block[:at])
		return nil, nil, fmt.Errorf("line %d is in neither UTF-8 nor Windows-1252, but perhaps a Cyrillic or East Asian code page: save the file as UTF-8", d.lines+1)
	case singles > 4*sequences && !utf8.Valid(evidence):
		d.encoding = asWindows1252
	default:
		d.encoding = asUTF8
	}
	return block, nil, nil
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
	text = make([]byte, 0, len(data)/2)
	for ; len(data) >= 2; data = data[2:] {
		r := rune(d.order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if len(data) < 4 {
				break
			}
			if r = utf16.DecodeRune(r, rune(d.order.Uint16(data[2:]))); r == utf8.RuneError {
				break
			}
			data = data[2:]
		}
		text = utf8.AppendRune(text, r)
	}
	if len(data) >= 4 || last && len(data) > 0 {
		d.mendEnds(text)
		return nil, nil, fmt.Errorf("the file is binary, or damaged UTF-16: line %d has half a character", d.lines+1)
	}
	return text, data, nil
}
