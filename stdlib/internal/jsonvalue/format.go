package jsonvalue

import (
	"bytes"
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/code/schema"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// worthSharing is the length from which an object's text is remembered.
const worthSharing = 128

// Format returns the JSON text of a value, on one line. A structure that matches one of the
// declared classes is written with the fields of that.
func (c *Codec) Format(w object.Word, t types.Type, declared []*schema.Class) []byte {
	f := formatter{Codec: c, spans: map[object.Word]span{}, declared: declared, views: map[*types.Class]view{}}
	f.quoter = json.NewEncoder(&f.draft)
	f.quoter.SetEscapeHTML(false)
	f.value(w, t)
	c.Heap.RequireRoom(f.size())
	text, done := make([]byte, 0, f.size()), 0
	for _, r := range f.repeats {
		text = append(text, f.draft.Bytes()[done:r.at]...)
		text, done = append(text, text[r.start:r.end]...), r.at
	}
	return append(text, f.draft.Bytes()[done:]...)
}

// A formatter writes a draft in which a shared object appears once, and notes
// where it is to be repeated. Sharing can make a text exponentially long, and
// so that is found out in time proportional to the objects.
type formatter struct {
	*Codec
	draft    bytes.Buffer
	quoter   *json.Encoder
	spans    map[object.Word]span
	repeats  []repeat
	repeated int // bytes

	declared []*schema.Class
	views    map[*types.Class]view

	depth, deepest int // of nesting: here, and within the current object
}

// A span is where an object is in the final text. Its end is 0 while it is open.
type span struct{ start, end, height int }

type repeat struct {
	at int // in the draft
	span
}

func (f *formatter) size() int { return f.draft.Len() + f.repeated }

func refuse(what string) { fault.Throwf(fault.Argument, "JSON cannot hold %s", what) }

func withArticle(noun string) string {
	if strings.IndexAny(noun, "aeio") == 0 {
		return "an " + noun
	}
	return "a " + noun
}

func (f *formatter) value(w object.Word, t types.Type) {
	f.count()
	switch {
	case t == types.Int:
		f.draft.Write(strconv.AppendInt(f.draft.AvailableBuffer(), int64(w), 10))
	case t == types.Bool:
		f.draft.WriteString(strconv.FormatBool(w != 0))
	case t == types.Real:
		digits := show.AppendReal(f.draft.AvailableBuffer(), w.Real())
		if math.IsNaN(w.Real()) || math.IsInf(w.Real(), 0) {
			refuse("the real " + string(digits))
		}
		f.draft.Write(digits)
	case t.HasNil() && w == object.Nil:
		f.draft.WriteString("null")
	case t == types.String && len(object.Text(w)) < worthSharing:
		f.quote(object.Text(w))
	case t == types.String || t == types.Pntr || t.IsVector() || t.IsCollection():
		f.once(w)
	default:
		refuse("a " + t.String())
	}
}

// once writes an object, or notes that its text is to be repeated.
func (f *formatter) once(obj object.Word) {
	if s, seen := f.spans[obj]; seen {
		if s.end == 0 {
			refuse("a cycle, and " + withArticle(f.Heap.Spaces.Shapes.Of(obj.Fields()).String()) + " leads back to itself")
		}
		f.reach(f.depth + s.height)
		f.repeats, f.repeated = append(f.repeats, repeat{f.draft.Len(), s}), f.repeated+s.end-s.start
	} else {
		start, outer := f.size(), f.deepest
		f.spans[obj], f.deepest = span{}, f.depth
		f.object(obj)
		if f.spans[obj] = (span{start, f.size(), f.deepest - f.depth}); f.size()-start < worthSharing {
			delete(f.spans, obj)
		}
		f.deepest = max(f.deepest, outer)
	}
	f.Heap.RequireRoom(f.size())
}

func (f *formatter) reach(depth int) {
	if f.deepest = max(f.deepest, depth); depth > MaxDepth {
		refuse("values nested more than " + strconv.Itoa(MaxDepth) + " levels deep")
	}
}

func (f *formatter) object(obj object.Word) {
	obj = f.Heap.Read(obj)
	switch shape := f.Heap.Spaces.Shapes.Of(obj); {
	case shape.Kind == object.StringKind:
		f.quote(object.Text(obj))
	case shape == f.Null:
		f.draft.WriteString("null")
	case shape == f.Int || shape == f.Real || shape == f.Bool || shape == f.String || shape == f.List:
		f.field(obj, shape, 0)
	case shape.Type.IsVector():
		f.open('[')
		for i := range f.Heap.Len(obj) {
			f.value(f.Heap.Element(obj, i), shape.Type.Elem())
			f.draft.WriteByte(',')
		}
		f.close(']', f.Heap.Len(obj))
	case shape.Collection != nil:
		f.collection(obj, shape)
	case shape.Kind == object.StructureKind:
		f.structure(obj, shape)
	case f.Tables.Is(obj):
		f.table(obj)
	default:
		refuse(withArticle(shape.String()))
	}
}

func (f *formatter) collection(obj object.Word, shape *object.Shape) {
	brackets, key, elem := "[]", shape.Type.Key(), shape.Type.Elem()
	isMap, members := shape.Type.IsMap(), 0
	if isMap {
		brackets = "{}"
	}
	f.open(brackets[0])
	for k, value := range shape.Collection.Entries(obj) {
		if isMap {
			f.key(k, key)
		}
		f.value(value, elem)
		f.draft.WriteByte(',')
		members++
		f.Heap.RequireRoom(f.size())
	}
	f.close(brackets[1], members)
}

// key writes a map's key as a string, which is all that JSON has.
func (f *formatter) key(w object.Word, t types.Type) {
	if t == types.String {
		f.value(w, t)
	} else {
		f.draft.WriteByte('"')
		f.value(w, t)
		f.draft.WriteByte('"')
	}
	f.draft.WriteByte(':')
}

func (f *formatter) table(t object.Word) {
	f.open('{')
	for _, side := range [...]table.Side{table.Ints, table.Strings} {
		for c := range f.Tables.All(func() object.Word { return t }, side, func() bool { return false }) {
			if side == table.Strings {
				f.value(c.Key, types.String)
			} else if key := strconv.FormatInt(int64(c.Key), 10); f.Tables.Lookup(t, table.Strings, f.Heap.String(key)) == object.Nil {
				f.quote(key)
			} else {
				refuse("a table that has " + key + " both as an int key and as a string key")
			}
			f.draft.WriteByte(':')
			f.value(f.Tables.Value(c), types.Pntr)
			f.draft.WriteByte(',')
		}
	}
	f.close('}', int(f.Tables.Cardinality(t)))
}

func (f *formatter) open(bracket byte) {
	f.depth++
	f.reach(f.depth)
	f.draft.WriteByte(bracket)
}

// close puts a bracket in place of the comma after the last member.
func (f *formatter) close(bracket byte, members int) {
	f.depth--
	f.draft.Truncate(f.draft.Len() - min(members, 1))
	f.draft.WriteByte(bracket)
}

func (f *formatter) field(obj object.Word, shape *object.Shape, i int) {
	f.value(slots.Field(f.Heap, obj, shape, i), shape.Class.Fields[i].Type)
}

func (f *formatter) quote(text string) {
	if !utf8.ValidString(text) {
		refuse("the string " + show.Quote(text) + ", which is not UTF-8")
	}
	fault.Check(f.quoter.Encode(text))
	f.draft.Truncate(f.draft.Len() - len("\n"))
	f.Heap.RequireRoom(f.size())
}
