// Package difference compares two values by their contents, and says how they differ.
//
// Nothing here collects, so addresses stay good throughout.
package difference

import (
	"bytes"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/data/show"
	"github.com/pvm/pvm/internal/data/slots"
	"github.com/pvm/pvm/internal/memory/object"
)

type word = object.Word

// A Comparer compares the values of one heap.
type Comparer struct {
	show.Reader
	// Contents returns those of a blob, an image or a picture, and whether the object is one.
	Contents func(obj word) (contents []byte, has bool)
}

// A pair is what the two values have at one place.
type pair struct {
	got, wanted word
	t           types.Type
	within      *pair // nil for the whole
	step
}

// A step is a field, or else a key or an index.
type step struct {
	field string
	key   show.Key
}

type member struct {
	step
	value word
	t     types.Type
}

// Explain returns how two values of a type differ, or "" if they do not.
func (c Comparer) Explain(got, wanted word, t types.Type) string {
	// The pairs are taken in the order of the text. One that is met again is the same until
	// shown otherwise, which ends cycles.
	pending, met := []*pair{{got: got, wanted: wanted, t: t}}, map[[2]word]bool{}
	for len(pending) > 0 {
		p := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if isObject := p.t.IsPointer() && p.t != types.String; isObject && met[[2]word{p.got, p.wanted}] {
			continue
		} else if isObject {
			met[[2]word{p.got, p.wanted}] = true
		}
		inner, how := c.compare(p)
		if how != "" {
			return c.place(p) + how + c.diff(got, wanted, t)
		}
		slices.Reverse(inner)
		pending = append(pending, inner...)
	}
	return ""
}

func isSame(a, b word, t types.Type) bool {
	switch t {
	case types.Real:
		return a.Real() == b.Real() || math.IsNaN(a.Real()) && math.IsNaN(b.Real())
	case types.String:
		return object.Text(a) == object.Text(b)
	}
	return a == b
}

// compare says how a pair differs, or else returns the pairs of its members that may.
func (c Comparer) compare(p *pair) (inner []*pair, how string) {
	if isSame(p.got, p.wanted, p.t) {
		return nil, ""
	} else if !p.t.IsPointer() || p.t == types.String || p.got == object.Nil || p.wanted == object.Nil {
		return nil, c.contrast(p)
	}
	got, wanted := c.Heap.Read(p.got), c.Heap.Read(p.wanted)
	a, b := c.Heap.Spaces.Shapes.Of(got), c.Heap.Spaces.Shapes.Of(wanted)
	if got == wanted {
		return nil, ""
	} else if a.String() != b.String() {
		return nil, c.contrast(p)
	} else if contents, has := c.Contents(got); has {
		if others, _ := c.Contents(wanted); bytes.Equal(contents, others) {
			return nil, ""
		}
		return nil, c.contrast(p)
	}
	mine, theirs := c.members(got, a), c.members(wanted, b)
	if mine == nil { // a procedure, a file or a channel equals only itself
		return nil, c.contrast(p)
	}
	return c.match(p, slices.Collect(mine), slices.Collect(theirs))
}

func (c Comparer) match(p *pair, got, wanted []member) (inner []*pair, how string) {
	for i := range min(len(got), len(wanted)) {
		a, b := got[i], wanted[i]
		if a.key.Type != b.key.Type || a.field == "" && !isSame(a.key.Value, b.key.Value, a.key.Type) {
			return nil, fmt.Sprintf("got the key %s, but wanted %s", c.spell(a.step), c.spell(b.step))
		} else if !isSame(a.value, b.value, a.t) {
			inner = append(inner, &pair{a.value, b.value, a.t, p, a.step})
		}
	}
	if len(got) != len(wanted) {
		return nil, fmt.Sprintf("got a size of %d, but wanted %d", len(got), len(wanted))
	}
	return inner, ""
}

// members returns nil for an object that has none to compare.
func (c Comparer) members(obj word, shape *object.Shape) iter.Seq[member] {
	if shape.Kind == object.StructureKind {
		return func(yield func(member) bool) {
			for i, f := range shape.Class.Fields {
				if !yield(member{step{field: f.Name}, slots.Field(c.Heap, obj, shape, i), f.Type}) {
					return
				}
			}
		}
	}
	entries, t := c.entries(obj, shape)
	if entries == nil {
		return nil
	}
	return func(yield func(member) bool) {
		entries(func(key show.Key, value word) bool { return yield(member{step{key: key}, value, t}) })
	}
}

func (c Comparer) entries(obj word, shape *object.Shape) (iter.Seq2[show.Key, word], types.Type) {
	index := func(i word) show.Key { return show.Key{Value: i, Type: types.Int} }
	switch t := shape.Type; {
	case t.IsVector():
		return func(yield func(show.Key, word) bool) {
			lower, _ := c.Heap.Bounds(obj)
			for i := 0; i < c.Heap.Len(obj) && yield(index(lower+word(i)), c.Heap.Element(obj, i)); i++ {
			}
		}, t.Elem()
	case t.IsList() || t.IsMap():
		key := index(0)
		if t.IsMap() {
			key.Type = t.Key()
		}
		return func(yield func(show.Key, word) bool) {
			shape.Collection.Entries(obj)(func(k, value word) bool { return yield(show.Key{Value: k, Type: key.Type}, value) })
		}, t.Elem()
	case c.Tables.Is(obj):
		return show.TableEntries(c.Tables, obj), types.Pntr
	case c.Extents.Is(obj):
		return func(yield func(show.Key, word) bool) {
			for n, at := word(1), c.Extents.Seek(obj, 0); at >= 0 && yield(index(n), c.Extents.Member(obj, at)); n++ {
				at = c.Extents.Seek(obj, at+1)
			}
		}, types.Pntr
	}
	return nil, types.Void
}

func (c Comparer) brief(value word, t types.Type) string {
	c.Limits = show.Limits{Depth: 2, Elements: 5, Entries: 5, Chars: 80, Bytes: 80}
	return c.Read(value, t).String()
}

func (c Comparer) contrast(p *pair) string {
	got, wanted := c.brief(p.got, p.t), c.brief(p.wanted, p.t)
	if got != wanted {
		return fmt.Sprintf("got %s, but wanted %s", got, wanted)
	} else if p.t != types.String {
		return fmt.Sprintf("got %s, but wanted another", got)
	}
	a, b := strings.Split(object.Text(p.got), ""), strings.Split(object.Text(p.wanted), "")
	same := 0
	for same < min(len(a), len(b)) && a[same] == b[same] {
		same++
	}
	rest := func(chars []string) string { return strings.Join(chars[same:min(same+40, len(chars))], "") }
	return fmt.Sprintf("from character %d on, got %+q, but wanted %+q", same+1, rest(a), rest(b))
}

func (c Comparer) spell(s step) string {
	if s.field != "" {
		return s.field
	}
	return c.brief(s.key.Value, s.key.Type)
}

// place returns the words that say where a pair is, as a program would select it.
func (c Comparer) place(p *pair) string {
	const most = 20
	var steps []string
	for ; p.within != nil && len(steps) < most; p = p.within {
		steps = append(steps, c.spell(p.step))
	}
	if p.within != nil {
		steps = append(steps, "...")
	}
	if slices.Reverse(steps); steps == nil {
		return ""
	}
	return "at ( " + strings.Join(steps, ",") + " ), "
}
