package inspect

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/csvfile"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/pstore"
)

// A Format is one that a collection can be exported in.
type Format string

// The formats. JSON is one array, of the objects that JSONLines has a line for.
const (
	CSV       Format = "csv"
	JSONLines Format = "jsonl"
	JSON      Format = "json"
)

// An Export says how to write a collection.
type Export struct {
	Format Format
	Filter Filter
	// Depth is how many levels of objects within a cell are opened. There must be a limit, since
	// in a graph each row may lead to everything.
	Depth int
}

// DefaultDepth suits most exports.
const DefaultDepth = 4

type exporter struct {
	*Viewer
	Export
	columns *Columns
	names   []string
	path    []pstore.Key // the collection, the row, and the objects that are open
	tooDeep int64
}

// Export writes a collection, or the one in a box, in memory that does not grow with it. It writes
// nothing if it needs a password. It returns how many objects lay deeper than the limit.
func (v *Viewer) Export(w io.Writer, value Value, o Export) (tooDeep int64) {
	value, _, _ = v.Unbox(value)
	if value = v.reveal(value); !v.KindOf(value).IsCollection() {
		notFound("%.80s is not a list, a map, a table, a vector or an extent, and so has no rows; pvm store show prints any value", value.Text)
	}
	e := &exporter{Viewer: v, Export: o, columns: v.ColumnsOf(value.Object)}
	rows := 0
	for row := range v.Rows(value.Object, "") {
		e.columns.Add(row)
		rows++
	}
	if e.names = e.columns.Names(); rows > 0 && o.Filter.Column != "" && !slices.Contains(e.names, o.Filter.Column) {
		notFound("there is no column %.80q, only %.400s", o.Filter.Column, strings.Join(e.names, ", "))
	}
	if len(v.locked) > 0 {
		e.write(io.Discard, value.Object)
	}
	e.write(w, value.Object)
	return e.tooDeep
}

// A sink keeps its first error for its Flush, or has none.
type sink interface {
	io.Writer
	io.StringWriter
}

func (e *exporter) write(w io.Writer, collection pstore.Key) {
	out, before, after := bufio.NewWriterSize(w, 64<<10), "", ""
	if e.tooDeep = 0; e.Format == CSV {
		out.Write(csvfile.AppendRow(nil, e.names))
	} else if e.Format == JSON {
		out.WriteString("[")
		before, after = "\n", "\n]\n"
	}
	for row := range e.Rows(collection, "") {
		if !e.Accepts(e.Filter, e.columns, row) {
			continue
		} else if row.Locked != "" {
			fault.Throw(&LockedError{row.Locked})
		}
		if e.path = append(e.path[:0], collection, 0); row.Class != "" {
			e.path[1] = row.Object
		}
		_, err := out.WriteString(before)
		fault.Check(err)
		switch e.Format {
		case CSV:
			e.csvRow(out, row)
		case JSON:
			e.jsonRow(out, row)
			before = ",\n"
		default:
			e.jsonRow(out, row)
			out.WriteString("\n")
		}
	}
	out.WriteString(after)
	fault.Check(out.Flush())
}

func (e *exporter) csvRow(out sink, row Row) {
	cells := make([]string, len(e.names))
	for i, name := range e.names {
		cell, _ := e.columns.cell(row, name)
		if text, isString := e.wholeString(cell); isString || cell.isNil() {
			cells[i] = text
		} else {
			var json strings.Builder
			e.json(&json, cell)
			cells[i] = json.String()
		}
	}
	out.Write(csvfile.AppendRow([]byte{'\n'}, cells)[1:]) // appended to nothing, it would be a header
}

func (e *exporter) jsonRow(out sink, row Row) {
	out.WriteString("{")
	separator := ""
	for _, name := range e.names {
		if cell, found := e.columns.cell(row, name); found {
			out.WriteString(separator)
			writeString(out, name)
			out.WriteString(":")
			e.json(out, cell)
			separator = ","
		}
	}
	out.WriteString("}")
}

func (e *exporter) json(out sink, value Value) {
	if value.Locked != "" {
		fault.Throw(&LockedError{value.Locked})
	}
	text, isString := e.wholeString(value)
	switch kind := e.KindOf(value); {
	case isString:
		writeString(out, text)
	case value.isNil():
		out.WriteString("null")
	case value.Object == 0:
		out.WriteString(value.Text)
	case kind == Blob:
		e.blob(out, value.Object)
	case kind != Structure && !kind.IsCollection() || slices.Contains(e.path, value.Object):
		writeRef(out, value)
	case len(e.path)-2 >= e.Depth:
		e.tooDeep++
		writeRef(out, value)
	default:
		e.path = append(e.path, value.Object)
		e.object(out, value.Object, kind)
		e.path = e.path[:len(e.path)-1]
	}
}

// object writes a structure or a map as an object of JSON's, and the rest as arrays. A table has
// pairs, since it may have both 7 and "7".
func (e *exporter) object(out sink, key pstore.Key, kind Kind) {
	brackets, separator := "[]", ""
	if kind == Structure || kind == Map {
		brackets = "{}"
	}
	out.WriteString(brackets[:1])
	for m := range e.members(key, "") {
		out.WriteString(separator)
		switch separator = ","; kind {
		case Table:
			out.WriteString(`{"key":`)
			e.json(out, m.keyValue())
			out.WriteString(`,"value":`)
		case Structure, Map:
			name, isString := e.wholeString(m.keyValue())
			if !isString {
				name = unquote(m.Step)
			}
			writeString(out, name)
			out.WriteString(":")
		}
		if e.json(out, m.Value); kind == Table {
			out.WriteString("}")
		}
	}
	out.WriteString(brackets[1:])
}

func (e *exporter) blob(out sink, key pstore.Key) {
	const piece = 1 << 20
	out.WriteString(`{"base64":"`)
	encoder, blobs := base64.NewEncoder(base64.StdEncoding, out), e.Library.Blobs
	for at, size := 0, blobs.Size(e.fetch(key)); at < size; at += piece {
		e.heed()
		e.Relieve()
		encoder.Write(blobs.Read(e.fetch(key), at+1, min(piece, size-at)))
	}
	encoder.Close()
	out.WriteString(`"}`)
}

func writeRef(out sink, value Value) {
	out.WriteString(`{"ref":"` + KeyPath(value.Object) + `","summary":`)
	writeString(out, value.Text)
	out.WriteString("}")
}

// writeString loses nothing, where encoding/json would: a byte that is not UTF-8 becomes a lone
// surrogate, from U+DC80 on.
func writeString(out sink, text string) {
	b := append(make([]byte, 0, len(text)+2), '"')
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch short := strings.IndexRune("\"\\\n\r\t", r); {
		case short >= 0:
			b = append(b, '\\', `"\nrt`[short])
		case r == utf8.RuneError && size == 1:
			b = fmt.Appendf(b, `\udc%02x`, text[0])
		case printable.Rune(r) != r:
			for _, unit := range utf16.AppendRune(nil, r) {
				b = fmt.Appendf(b, `\u%04x`, unit)
			}
		default:
			b = append(b, text[:size]...)
		}
		text = text[size:]
	}
	out.Write(append(b, '"'))
}
