package stdlib

import (
	"encoding/binary"
	"unicode"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

var input = []entry{
	textReader("read", "Reads one character.", stream.AByte, func(s *stream.Stream) []byte { return s.Char(true) }),
	textReader("peek", "The character that read would give.", stream.AByte, func(s *stream.Stream) []byte { return s.Char(false) }),
	textReader("read.a.line", "Reads the rest of the line, and drops its end. At the end of the input it gives the empty string.", stream.ALine, (*stream.Stream).Line),
	textReader("reads", "Skips white space and reads a string literal.", stream.ALine, (*stream.Stream).Quoted),
	reader("readi", "Skips white space and reads an int.", stream.AnItem, types.Int, func(_ *Library, s *stream.Stream) word { return word(s.Int()) }),
	reader("readr", "Skips white space and reads a real or an int.", stream.AnItem, types.Real, func(_ *Library, s *stream.Stream) word {
		return object.FromReal(s.Real())
	}),
	reader("readb", "Skips white space and reads true or false.", stream.AnItem, types.Bool, func(_ *Library, s *stream.Stream) word {
		return object.FromBool(s.Bool())
	}),
	{name: "read.name", help: "The string's first character, and then the letters, digits and dots that come next in the input.", forms: []form{
		{signature: "proc( string -> string )", run: func(l *Library, a []word) word { return l.readName(l.files.standard[standardInput], a[0]) }},
		{signature: "proc( file,string -> string )", run: func(l *Library, a []word) word { return l.readName(a[0], a[1]) }},
	}},
	reader("read.byte", "Reads one byte, as 0 to 255.", stream.AByte, types.Int, func(_ *Library, s *stream.Stream) word { return word(s.Bytes(1)[0]) }),
	reader("read.16", "Reads two bytes, low byte first, as 0 to 65535.", stream.AByte, types.Int, func(_ *Library, s *stream.Stream) word {
		return word(binary.LittleEndian.Uint16(s.Bytes(2)))
	}),
	reader("read.32", "Reads four bytes, low byte first, as a signed number.", stream.AByte, types.Int, func(_ *Library, s *stream.Stream) word {
		return word(int32(binary.LittleEndian.Uint32(s.Bytes(4))))
	}),
	reader("eof", "Whether all the input has been read.", stream.AByte, types.Bool, func(_ *Library, s *stream.Stream) word {
		return object.FromBool(s.AtEnd())
	}),
}

// reader returns a procedure that reads s.i, or the file that it is given.
func reader(name, help string, need stream.Need, result types.Type, read func(*Library, *stream.Stream) word) entry {
	from := func(l *Library, file word) word {
		if s := l.readable(func() *stream.Stream { return l.stream(file) }, need); s != nil {
			return read(l, s)
		}
		return 0
	}
	return entry{name: name, help: help, forms: []form{
		{signature: "proc( -> " + result + " )", run: func(l *Library, _ []word) word { return from(l, l.files.standard[standardInput]) }},
		{signature: "proc( file -> " + result + " )", run: func(l *Library, a []word) word { return from(l, a[0]) }},
	}}
}

func textReader(name, help string, need stream.Need, read func(*stream.Stream) []byte) entry {
	return reader(name, help, need, types.String, func(l *Library, s *stream.Stream) word { return l.heap.String(object.Borrow(read(s))) })
}

func (l *Library) readName(file, start word) word {
	text := object.Text(start)
	_, size := utf8.DecodeRuneInString(text)
	name := l.stream(file).While([]byte(text[:size]), func(r rune) bool { return unicode.IsLetter(r) || isDigit(r) || r == '.' })
	return l.heap.String(object.Borrow(name))
}
