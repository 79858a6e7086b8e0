package inspect

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/csvfile"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/keyset"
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
	// Filters must all accept a row.
	Filters []Filter
	// Depth is how many levels of objects within a cell are opened. There must be a limit, since
	// in a graph each row may lead to everything.
	Depth int
}

// DefaultDepth suits most exports.
const DefaultDepth = 4

// Unopened counts the objects that an export has given only by their keys.
type Unopened struct{ TooDeep, Shared int }

type exporter struct {
	*Viewer
	Export
	sharing
	columns *Columns
	names   []string
	path    []pstore.Key // the collection, the row, and the objects that are open

	tooDeep, leftShut keyset.Set
}

// Export writes a collection, or the one in a box, in a few bits of memory for each object. It writes
// nothing if it needs a password.
func (v *Viewer) Export(w io.Writer, value Value, o Export) Unopened {
	collection := v.collectionOf(value)
	e := &exporter{Viewer: v, Export: o, columns: v.ColumnsOf(collection)}
	e.meet(collection)
	rows, nests := 0, false
	opens := func(m Member) bool { return hasContents(v.KindOf(m.Value)) }
	for row := range v.Rows(collection, "") {
		e.columns.Add(row)
		if rows++; row.Class != "" {
			e.meet(row.Object)
		}
		nests = nests || row.Class == "" && opens(row.Member) || slices.ContainsFunc(row.Fields, opens)
	}
	e.names = e.columns.Names()
	for _, f := range o.Filters {
		if rows > 0 && f.Column != "" && !slices.Contains(e.names, f.Column) {
			notFound("there is no column %.80q, only %.400s", f.Column, strings.Join(e.names, ", "))
		}
	}
	if nests {
		e.findShared(collection)
	}
	if len(v.locked) > 0 {
		e.write(io.Discard, collection)
	}
	e.write(w, collection)
	return Unopened{e.tooDeep.Len(), e.leftShut.Len()}
}

// collectionOf returns a value that is one, or the one in a persistent name's box or a list.box.
func (v *Viewer) collectionOf(value Value) pstore.Key {
	value, _, _ = v.Unbox(value)
	value = v.reveal(value)
	kind, hint := v.KindOf(value), "pvm store show prints any value"
	if kind.IsCollection() {
		return value.Object
	} else if kind == Structure {
		var steps []string
		for m := range v.members(value.Object, "") {
			if value.Text == "list.box" && m.Step == "list.value" && (m.Locked != "" || v.KindOf(m.Value) == Vector) {
				return v.reveal(m.Value).Object
			} else if v.KindOf(m.Value).IsCollection() {
				steps = append(steps, "/"+m.Step)
			}
		}
		if steps != nil {
			hint = fmt.Sprintf("for those of a field, add %.200s to the path", strings.Join(steps, " or "))
		}
	}
	notFound("%.80s is not a list, a map, a table, a vector or an extent, and so has no rows; %s", value.Text, hint)
	return 0
}

func (e *exporter) chosenRows(collection pstore.Key) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		for row := range e.Rows(collection, "") {
			refuses := func(f Filter) bool { return !e.Accepts(f, e.columns, row) }
			if !slices.ContainsFunc(e.Filters, refuses) && !yield(row) {
				return
			}
		}
	}
}

// A sink keeps its first error for its Flush, or has none.
type sink interface {
	io.Writer
	io.StringWriter
}

func (e *exporter) write(w io.Writer, collection pstore.Key) {
	out, before, after := bufio.NewWriterSize(w, 64<<10), "", ""
	if e.Format == CSV {
		out.Write(csvfile.AppendRow(nil, e.names))
	} else if e.Format == JSON {
		out.WriteString("[")
		before, after = "\n", "\n]\n"
	}
	for row := range e.chosenRows(collection) {
		if row.Locked != "" {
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
		if cell, found := e.columns.cell(row, name); !found {
			continue
		} else if text, isString := e.wholeString(cell); isString || cell.isNil() {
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
	case !hasContents(kind) || slices.Contains(e.path, value.Object):
		writeRef(out, value)
	case e.isWithinShared() || kind != Structure && e.shared.Has(value.Object):
		e.leftShut.Add(value.Object)
		writeRef(out, value)
	case kind == Blob:
		e.blob(out, value.Object)
	case len(e.path)-2 >= e.Depth:
		e.tooDeep.Add(value.Object)
		writeRef(out, value)
	default:
		e.path = append(e.path, value.Object)
		e.object(out, value.Object, kind)
		e.path = e.path[:len(e.path)-1]
	}
}

// isWithinShared reports whether the innermost object that is open within a cell is shared.
func (e *exporter) isWithinShared() bool {
	return len(e.path) > 2 && e.shared.Has(e.path[len(e.path)-1])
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
