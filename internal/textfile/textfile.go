// Package textfile reads text as editors and spreadsheets save it, so that
// the rest of the system sees only UTF-8 with LF line ends.
package textfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

const (
	ctrlZ      = "\x1a" // DOS editors end a file with it
	sampleSize = 1024   // bytes that a guess looks at
)

// Decode returns the text of a file in UTF-8 (with or without a byte-order
// mark), UTF-16 or Windows-1252. Line ends become LF, and a final Ctrl-Z is
// dropped. Stray bytes in a file that is otherwise UTF-8 are kept as they are.
// A binary file is an error.
func Decode(data []byte) (string, error) {
	text, err := toUTF8(data)
	if err != nil {
		return "", err
	}
	text = strings.TrimRight(text, ctrlZ)
	if isBinary(text) {
		return "", errors.New("this is a binary file, not text")
	}
	return strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n"), nil
}

func toUTF8(data []byte) (string, error) {
	startsWith := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case startsWith("\xef\xbb\xbf"):
		return string(data[3:]), nil
	case startsWith("\xff\xfe\x00\x00"), startsWith("\x00\x00\xfe\xff"):
		return "", errors.New("the file is in UTF-32: save it as UTF-8")
	case startsWith("\xff\xfe"):
		return fromUTF16(data[2:], binary.LittleEndian)
	case startsWith("\xfe\xff"):
		return fromUTF16(data[2:], binary.BigEndian)
	}
	if order := guessUTF16(data); order != nil {
		return fromUTF16(data, order)
	}
	if utf8.Valid(data) || !isWindows1252(data) {
		return string(data), nil
	}
	text := make([]byte, 0, len(data)+len(data)/8)
	for _, b := range data {
		text = utf8.AppendRune(text, charmap.Windows1252.DecodeByte(b))
	}
	return string(text), nil
}

// guessUTF16 recognises UTF-16 without a mark by its ASCII characters, whose
// zero bytes all fall on one side. It returns nil for anything else.
func guessUTF16(data []byte) binary.ByteOrder {
	sample := data[:min(len(data), sampleSize)]
	var zeros [2]int
	for i, b := range sample {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch enough := len(sample) / 6; {
	case zeros[1] > enough && zeros[1] > 8*zeros[0]:
		return binary.LittleEndian
	case zeros[0] > enough && zeros[0] > 8*zeros[1]:
		return binary.BigEndian
	}
	return nil
}

func fromUTF16(data []byte, order binary.ByteOrder) (string, error) {
	if len(data)%2 == 1 {
		data = bytes.TrimSuffix(data, []byte(ctrlZ))
	}
	text := make([]byte, 0, len(data)/2)
	for ; len(data) >= 2; data = data[2:] {
		r := rune(order.Uint16(data))
		if utf16.IsSurrogate(r) {
			if len(data) < 4 {
				break
			}
			if r = utf16.DecodeRune(r, rune(order.Uint16(data[2:]))); r == utf8.RuneError {
				break
			}
			data = data[2:]
		}
		text = utf8.AppendRune(text, r)
	}
	if len(data) > 0 {
		line := 1 + bytes.Count(text, []byte("\n"))
		return "", fmt.Errorf("the file is binary, or damaged UTF-16: line %d has half a character", line)
	}
	return string(text), nil
}

// isWindows1252 tells that code page from UTF-8 with a few stray bytes, by
// weighing well-formed sequences against bytes that make sense only alone.
func isWindows1252(data []byte) bool {
	sequences, singles := 0, 0
	for len(data) > 0 {
		_, size := utf8.DecodeRune(data)
		switch b := data[0]; {
		case b < utf8.RuneSelf:
		case b == 0xdf:
			// German closes a quotation with ß“, which is well formed by chance.
			singles++
		case size > 1:
			sequences++
		case b < 0xfe && charmap.Windows1252.DecodeByte(b) != utf8.RuneError:
			// 0xfe and 0xff are far more often damage than þ and ÿ.
			singles++
		}
		data = data[size:]
	}
	return singles > 4*sequences
}

// isBinary reports whether text holds a zero byte, or starts with more control
// characters than text has any use for.
func isBinary(text string) bool {
	sample := text[:min(len(text), sampleSize)]
	controls := 0
	for i := range len(sample) {
		if b := sample[i]; b < ' ' && strings.IndexByte("\t\n\v\f\r\b\a\x1b", b) < 0 {
			controls++
		}
	}
	return controls > 2+len(sample)/20 || strings.IndexByte(text, 0) >= 0
}
