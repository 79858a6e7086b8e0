package textfile

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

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

// countUses helps to tell Windows-1252 from UTF-8 with a few stray bytes. It
// counts well-formed sequences, and bytes that make sense only alone.
func countUses(data []byte) (sequences, singles int) {
	for len(data) > 0 {
		_, size := utf8.DecodeRune(data)
		switch b := data[0]; {
		case b < utf8.RuneSelf:
		case b == 0xdf:
			// German closes a quotation with ß“, which is well formed by chance.
			singles++
		case size > 1:
			sequences++
		case isSingle(b):
			singles++
		}
		data = data[size:]
	}
	return sequences, singles
}

// isSingle reports whether a byte that is not UTF-8 makes sense as Windows-1252.
// 0xfe and 0xff are far more often damage than þ and ÿ.
func isSingle(b byte) bool { return b < 0xfe && charmap.Windows1252.DecodeByte(b) != utf8.RuneError }

// isOtherScript reports whether much of what is not ASCII stands in varied runs
// that are not UTF-8. Western words have such bytes singly or in pairs, while
// the words of other scripts consist of them.
func isOtherScript(data []byte) bool {
	const variety = 4
	all, varied := 0, 0
	for run := range bytes.FieldsFuncSeq(data, func(r rune) bool { return r < utf8.RuneSelf }) {
		all += len(run)
		if !utf8.Valid(run) && len(slices.Compact(slices.Sorted(slices.Values(run)))) >= variety {
			varied += len(run)
		}
	}
	return 3*varied > all
}

// startsAsBinary reports whether text starts with more control characters than
// text has any use for.
func startsAsBinary(text []byte) bool {
	sample := text[:min(len(text), sampleSize)]
	controls := 0
	for _, b := range sample {
		if b < ' ' && strings.IndexByte("\t\n\v\f\r\b\a\x1b", b) < 0 {
			controls++
		}
	}
	return controls > 2+len(sample)/20
}
