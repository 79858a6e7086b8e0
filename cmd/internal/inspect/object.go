package inspect

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/pstore"
)

// An Object is one page of an object.
type Object struct {
	Key     pstore.Key
	Kind    Kind
	Class   string // a structure's description, or else a type
	Summary string

	Count   int64 // of all its members, or of a string's bytes
	Members []Member
	Text    string  // this page of a string or a blob
	Source  *Source // of a procedure
	// Next is the step at which the next page starts, if there is one.
	Next string
}

// A Kind is a way to present an object.
type Kind string

// The kinds.
const (
	Structure Kind = "structure"
	Vector    Kind = "vector"
	List      Kind = "list"
	Table     Kind = "table"
	Map       Kind = "map"
	Extent    Kind = "extent"
	Procedure Kind = "procedure"
	String    Kind = "string"
	Blob      Kind = "blob"
	Graphic   Kind = "graphic" // PNG draws it
	Opaque    Kind = "opaque"  // there is only its summary
)

// IsText reports whether a page of this kind has Text, and not Members.
func (k Kind) IsText() bool { return k == String || k == Blob }

// IsCollection reports whether objects of this kind have rows.
func (k Kind) IsCollection() bool {
	return k == Vector || k == List || k == Table || k == Map || k == Extent
}

// A Member is a field, an element, an entry, or a variable of a procedure.
type Member struct {
	Step  string // that a path takes to it
	Label string // for people; shorter than a long key
	Value

	key any // an entry's key or an element's index: a string, an int64, a float64 or a bool
}

// A Source is the text of a procedure.
type Source struct {
	File string `json:"file"`
	Line int32  `json:"line"`
	Text string `json:"text"`
}

// A layout reads the members of one kind of object. A builtin shape that has
// members needs one, and a case in layoutOf; any other shows its Summary.
type layout interface {
	// page fills in o, with up to limit members from the step on, or from the
	// first if that is empty. The members need not be described.
	page(o *Object, from string, limit int)
	// member returns what a step leads to.
	member(step string) (Value, bool)
}

// layoutOf returns an object's kind, and its layout if it has members. The
// layout is valid until the next collection.
func (v *Viewer) layoutOf(obj object.Word) (Kind, layout) {
	switch shape := v.shapeOf(obj); {
	case shape.Kind == object.StructureKind:
		return Structure, v.named(obj)
	case shape.Kind == object.ClosureKind:
		return Procedure, v.named(obj)
	case shape.Kind == object.VectorKind || shape.Kind == object.PagedKind:
		return Vector, elements{v, obj}
	case shape.Kind == object.StringKind:
		return String, nil
	case shape.Type.IsList():
		return List, listed{v, obj, v.Machine.Lists.KindOf(obj)}
	case shape.Type.IsMap():
		return Map, mapped{v, obj}
	case v.Library.Blobs.Is(obj):
		return Blob, nil
	case v.Library.Tables.Is(obj):
		return Table, entries{v, obj}
	case v.Library.Extents.Is(obj):
		return Extent, positions{v, obj}
	case shape.Type == types.Image || shape.Type == types.ConstImage || shape.Type == types.Pic:
		return Graphic, nil
	}
	return Opaque, nil
}

// bytesPerMember is how much of a string a page holds for each member that it
// could have held.
const bytesPerMember = 200

// Page returns up to limit members of an object, from a step on. For a string,
// from is a number of bytes. The key must be that of a Value.
func (v *Viewer) Page(key pstore.Key, from string, limit int) *Object {
	v.Relieve()
	obj := v.fetch(key)
	shape := v.shapeOf(obj)
	kind, members := v.layoutOf(obj)
	o := &Object{Key: key, Kind: kind, Class: printable.Line(shape.String()), Summary: v.summary(obj)}
	switch kind {
	case String:
		text := object.Text(obj)
		o.pageText(len(text), func(at, n int) string { return strings.Clone(text[at:][:n]) }, from, limit)
	case Blob:
		blobs := v.Library.Blobs
		o.pageText(blobs.Size(obj), func(at, n int) string { return string(blobs.Read(obj, at+1, n)) }, from, limit)
	case Procedure:
		o.Source = sourceOf(v.code(shape))
	}
	if members != nil {
		members.page(o, from, limit)
	}
	for i := range o.Members {
		o.Members[i].Value = v.describe(o.Members[i].Value)
	}
	return o
}

// pageText reads a page of size bytes, and ends it between characters.
func (o *Object) pageText(size int, read func(at, n int) string, from string, limit int) {
	start, n := 0, limit*bytesPerMember
	if from != "" {
		var err error
		if start, err = strconv.Atoi(from); err != nil || start < 0 || start > size {
			notFound("there is no byte %.80q among %d", from, size)
		}
	}
	if o.Count, o.Text = int64(size), read(start, min(n+1, size-start)); len(o.Text) > n {
		for least := n - utf8.UTFMax; n > least && !utf8.RuneStart(o.Text[n]); {
			n--
		}
		o.Text, o.Next = o.Text[:n], strconv.Itoa(start+n)
	}
}

// sourceOf returns a procedure's text, less the indentation of its surroundings.
func sourceOf(p *bytecode.Proc) *Source {
	lines := strings.Split(p.Text(), "\n")
	margin := max(int(p.Source.Column)-1, 0)
	indent := func(line string) int { return len(line) - len(strings.TrimLeft(line, " \t")) }
	for _, line := range lines[1:] {
		if indent(line) < len(line) {
			margin = min(margin, indent(line))
		}
	}
	for i, line := range lines {
		lines[i] = line[min(margin, indent(line)):]
	}
	return &Source{p.Source.File, p.Source.Number, strings.Join(lines, "\n")}
}

// LargestSide is the most pixels of an image that PNG gives in each direction.
const LargestSide = 4096

// PNG draws a Graphic. Of a very large image it gives the bottom left corner.
func (v *Viewer) PNG(key pstore.Key) []byte {
	if key == 0 || v.Page(key, "", 1).Kind != Graphic {
		notFound("that is not an image or a picture")
	}
	obj, g := v.fetch(key), v.Library.Graphics
	if t := v.shapeOf(obj).Type; t != types.Pic {
		if im := g.Open(obj); max(im.Width, im.Height) > LargestSide {
			obj = im.Cut(object.Word(min(im.Width, LargestSide)), object.Word(min(im.Height, LargestSide))).Value(t)
		}
	}
	data, err := g.PNG(v.ctx, obj)
	if err != nil {
		fault.Throw(err)
	}
	return data
}
