package jsonvalue

import (
	"math/bits"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// maxNames bounds how many keys a parser remembers.
const maxNames = 1 << 16

// key is string for the key of an object. Keys that are spelt alike share one string.
func (p *parser) key() object.Word {
	start := p.at
	text, ascii := p.unquote()
	spelling := p.text[start:p.at]
	key, known := p.names[spelling]
	if !known {
		if len(p.names) == maxNames {
			clear(p.names)
		}
		key = p.makeString(start, text, ascii)
		p.names[spelling] = key
	}
	return key
}

func (p *parser) string() object.Word {
	start := p.at
	text, ascii := p.unquote()
	return p.makeString(start, text, ascii)
}

// makeString makes the string of the literal that began at start.
func (p *parser) makeString(start int, text string, ascii bool) object.Word {
	if !ascii && !utf8.ValidString(text) {
		p.noteUnfit(fault.Input, start, "the string holds bytes that are not UTF-8")
	}
	return p.Heap.String(text)
}

// unquote passes a string literal. It returns the text, for use until the next
// call, and whether the literal is all ASCII.
func (p *parser) unquote() (text string, ascii bool) {
	start := p.at + 1
	end, ascii := plainRun(p.text, start)
	if p.byteAt(end) == '"' {
		p.at = end + 1
		return p.text[start:end], ascii
	}
	out := append(p.unescaped[:0], p.text[start:end]...)
	for p.byteAt(end) != '"' {
		if p.byteAt(end) != '\\' {
			p.refuse(end, inString)
		}
		out, start = p.escape(out, end+1)
		var narrow bool
		end, narrow = plainRun(p.text, start)
		out, ascii = append(out, p.text[start:end]...), ascii && narrow
	}
	p.at, p.unescaped = end+1, out
	return object.Borrow(out), ascii
}

// plainRun returns where the first quote, backslash or control character from i on
// is, or the end; and whether the bytes before it are ASCII. It tests eight at a time.
func plainRun(text string, i int) (end int, ascii bool) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	var seen uint64
	for ; i+8 <= len(text); i += 8 {
		b := text[i : i+8]
		w := uint64(b[0]) | uint64(b[1])<<8 | uint64(b[2])<<16 | uint64(b[3])<<24 |
			uint64(b[4])<<32 | uint64(b[5])<<40 | uint64(b[6])<<48 | uint64(b[7])<<56
		// A subtraction sets the high bit of the first byte that is below what it takes away.
		if stops := (((w ^ '"'*ones) - ones) | ((w ^ '\\'*ones) - ones) | (w - ' '*ones)) &^ w & highs; stops != 0 {
			return i + bits.TrailingZeros64(stops)/8, (seen|w&(stops-1)&^stops)&highs == 0
		}
		seen |= w
	}
	for ; i < len(text) && text[i] >= ' ' && text[i] != '"' && text[i] != '\\'; i++ {
		seen |= uint64(text[i])
	}
	return i, seen&highs == 0
}

// escapes holds what a backslash and one character stand for.
var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// escape appends what follows a backslash, from i on, and returns where that ends.
func (p *parser) escape(out []byte, i int) ([]byte, int) {
	if b := p.byteAt(i); escapes[b] != 0 {
		return append(out, escapes[b]), i + 1
	} else if b != 'u' {
		p.refuse(i, inEscape)
	}
	r, end := p.hex(i+1), i+len("u0000")
	if utf16.IsSurrogate(r) && strings.HasPrefix(p.text[end:], `\u`) {
		if pair := utf16.DecodeRune(r, p.hex(end+2)); pair != utf8.RuneError {
			r, end = pair, end+len(`\u0000`)
		}
	}
	return utf8.AppendRune(out, r), end // half a pair becomes U+FFFD
}

// hex returns the value of the four hexadecimal digits from i on.
func (p *parser) hex(i int) (r rune) {
	for end := i + 4; i < end; i++ {
		switch b := p.byteAt(i); {
		case b-'0' <= 9:
			r = r<<4 | rune(b-'0')
		case (b|0x20)-'a' <= 'f'-'a':
			r = r<<4 | rune((b|0x20)-'a'+10)
		default:
			p.refuse(i, inHex)
		}
	}
	return r
}
