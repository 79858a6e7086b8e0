package stdlib

import (
	"encoding/binary"
	"strconv"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/stream"
)

// The indexes of Library.widths.
const (
	intWidth = iota
	realWidth
	spacesAfter
)

var firstWidths = [...]word{intWidth: 1, realWidth: 1, spacesAfter: 0}

// maxWidth is the widest field, and the most spaces after a number.
const maxWidth = 1 << 28

var output = []entry{
	width("i.w", "The width of an int that is written without one. It starts at 1, and at 12 in a classic file.", intWidth),
	width("r.w", "The width of a real that is written without one. It starts at 1, and at 14 in a classic file.", realWidth),
	width("s.w", "The number of spaces written after a number. It starts at 0, and at 2 in a classic file.", spacesAfter),

	// The compiler turns the output clauses into calls of these.
	{name: "write", hidden: true, forms: writers("")},
	{name: "output", hidden: true, forms: writers("file,")},
	{name: "out.byte", hidden: true, forms: []form{partWriter(1)}},
	{name: "out.16", hidden: true, forms: []form{partWriter(2)}},
	{name: "out.32", hidden: true, forms: []form{{signature: "proc( file,int )", run: func(l *Library, a []word) word {
		return l.writePart(a[0], a[1], 4, 0)
	}}}},
}

func width(name, help string, i int) entry {
	return variable(name, help, types.Int, func(l *Library) *word { return &l.widths[i] })
}

// writers returns the forms that write each type, with and without a width.
func writers(file types.Type) (forms []form) {
	for _, t := range [...]types.Type{types.String, types.Int, types.Real, types.Bool} {
		kind := object.SlotOf(t).Form
		run := func(l *Library, a []word) word {
			to, width := l.files.standard[standardOutput], word(-1)
			if file != "" {
				to, a = a[0], a[1:]
			}
			if len(a) > 1 {
				width = a[1]
			}
			l.write(l.stream(to), a[0], kind, width)
			return 0
		}
		forms = append(forms,
			form{signature: "proc( " + file + t + " )", run: run}, form{signature: "proc( " + file + t + ",int )", run: run})
	}
	return forms
}

func (l *Library) write(s *stream.Stream, value word, kind object.Form, width word) {
	var usual, after word
	switch kind {
	case object.IntForm:
		l.scratch = strconv.AppendInt(l.scratch[:0], int64(value), 10)
		usual, after = l.widths[intWidth], l.widths[spacesAfter]
	case object.RealForm:
		l.scratch = show.AppendReal(l.scratch[:0], value.Real())
		usual, after = l.widths[realWidth], l.widths[spacesAfter]
	case object.BoolForm:
		l.scratch = strconv.AppendBool(l.scratch[:0], value != 0)
	}
	text, chars := object.Borrow(l.scratch), len(l.scratch)
	if kind == object.StringForm {
		_, extent := object.Contents(value)
		text, chars = object.Text(value), extent.Chars()
	}
	if width < 0 {
		width = max(usual, 0)
	}
	if max(width, after) > maxWidth {
		fault.Throwf(fault.Argument, "a width may be at most %d, not %d", maxWidth, max(width, after))
	}
	pad(s, int(width)-chars)
	s.WriteString(text)
	pad(s, int(after))
	s.EndItem()
}

func pad(s *stream.Stream, n int) {
	const spaces = "                                                                "
	for ; n > 0; n -= len(spaces) {
		s.WriteString(spaces[:min(n, len(spaces))])
	}
}

func partWriter(size int) form {
	return form{signature: "proc( file,int,int )", run: func(l *Library, a []word) word { return l.writePart(a[0], a[1], size, a[2]) }}
}

// writePart writes part k of n, counting from the low end, low byte first.
func (l *Library) writePart(file, n word, size int, k word) word {
	if parts := object.WordSize / size; uint64(k) >= uint64(parts) {
		fault.Throwf(fault.Argument, "an int has no part %d: its parts of %d bits run from 0 to %d", k, 8*size, parts-1)
	}
	l.scratch = binary.LittleEndian.AppendUint64(l.scratch[:0], uint64(n))
	s := l.stream(file)
	s.WriteString(object.Borrow(l.scratch[int(k)*size:][:size]))
	s.EndItem()
	return 0
}
