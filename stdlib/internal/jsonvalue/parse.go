package jsonvalue

import (
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/arena"
	"github.com/pvm/pvm/internal/memory/object"
)

// longText is the length from which a text's value would overflow the nursery.
const longText = 1 << 20

// Parse returns the value of a JSON text. It throws a fault as soon as that
// alone is more than the heap may hold.
func (c *Codec) Parse(text string) object.Word { return c.parse("json.parse", text, (*parser).value) }

// parse has read make the value of the whole text.
func (c *Codec) parse(caller, text string, read func(*parser) object.Word) (value object.Word) {
	s := c.Heap.Spaces
	p := parser{
		Codec: c, caller: caller, text: strings.TrimPrefix(text, "\ufeff"), spaces: s, start: s.OldSize(),
		vector: s.Shapes.Container("*pntr"), packer: c.Tables.Packer(), names: map[string]object.Word{},
	}
	// A member takes two bytes of the text, and a word of the heap.
	most := min(len(text)/2, int(s.Bound/object.WordSize)) + MaxDepth
	p.members.Most, p.keys.Most = most, most
	defer p.members.Free()
	defer p.keys.Free()
	if len(text) < longText {
		return p.document(read)
	}
	s.WithoutNursery(func() {
		value = p.document(read)
		s.Exempt(s.OldSize() - p.start)
	})
	return value
}

// A parser checks a text and builds its value, in one pass. Nothing collects meanwhile.
type parser struct {
	*Codec
	caller string // the standard procedure, for advice
	text   string
	at     int
	depth  int
	unfit  *fault.Fault // of the first literal that has no value; a mistake of syntax comes before it

	// What the open arrays and objects have so far.
	members, keys arena.Stack

	spaces *arena.Spaces
	start  int64 // the size of the old space before the parse
	vector *object.Shape
	null   object.Word
	packer table.Packer
	names  map[string]object.Word // the latest keys, by their spelling

	unescaped []byte // room for the text of one string

	// For a value of a stated type.
	path   []step        // to where it is being read
	fields []object.Word // of the open structures
	given  []bool        // which of those the text has had
}

func (p *parser) document(read func(*parser) object.Word) object.Word {
	p.null = p.Heap.Make(p.Null)
	value := read(p)
	end := p.at
	if p.peek(); p.at < len(p.text) {
		p.refuseRest(end)
	}
	if p.unfit != nil {
		fault.Throw(p.unfit)
	}
	return value
}

// byteAt returns a byte of the text. Past the end it is 0, which is wrong anywhere.
func (p *parser) byteAt(i int) byte {
	if uint(i) < uint(len(p.text)) {
		return p.text[i]
	}
	return 0
}

// peek passes white space, and returns the next byte.
func (p *parser) peek() byte {
	text := p.text
	for i := p.at; i < len(text); i++ {
		if b := text[i]; b > ' ' || b != ' ' && b != '\n' && b != '\t' && b != '\r' {
			p.at = i
			return b
		}
	}
	p.at = len(text)
	return 0
}

// requireRoom is called before each value.
func (p *parser) requireRoom() {
	p.count()
	if p.spaces.OldSize()-p.start+int64(p.members.Len()+p.keys.Len()+len(p.fields))*object.WordSize > p.spaces.Bound {
		fault.Throw(p.spaces.Exhausted())
	}
}

func (p *parser) value() object.Word {
	p.requireRoom()
	switch p.peek() {
	case '{':
		return p.object()
	case '[':
		return p.boxPointer(p.List, p.array())
	case '"':
		return p.boxPointer(p.String, p.string())
	case 't':
		p.literal("true")
		return p.box(p.Bool, object.FromBool(true))
	case 'f':
		p.literal("false")
		return p.box(p.Bool, object.FromBool(false))
	case 'n':
		p.literal("null")
		return p.null
	case '-', '0', '1', '2', '3', '4', '5', '6', '7', '8', '9':
		return p.boxedNumber()
	}
	p.refuse(p.at, forValue)
	return object.Nil
}

func (p *parser) box(shape *object.Shape, scalar object.Word) object.Word {
	box := p.spaces.Allocate(shape.ID, 1)
	*box.Slot(0) = scalar
	return box
}

func (p *parser) boxPointer(shape *object.Shape, pointer object.Word) object.Word {
	box := p.box(shape, pointer)
	p.Heap.Remember(box, box.Body())
	return box
}

func (p *parser) literal(word string) {
	for i := range len(word) {
		if p.byteAt(p.at+i) != word[i] {
			p.refuse(p.at+i, "in literal "+word+" (expecting '"+word[i:i+1]+"')")
		}
	}
	p.at += len(word)
}

func (p *parser) array() object.Word {
	n := 0
	for more := p.open(']'); more; more = p.next(']', afterElement) {
		p.members.Push(p.value())
		n++
	}
	return p.Heap.Popped(p.vector, &p.members, n)
}

func (p *parser) object() object.Word {
	n := 0
	for more := p.open('}'); more; more = p.next('}', afterPair) {
		p.beforeKey()
		p.keys.Push(p.key())
		p.afterKey()
		p.members.Push(p.value())
		n++
	}
	if n == 0 {
		return p.Tables.Make()
	}
	return p.packer.Pack(p.keys.Pop(n), p.Heap.Popped(p.vector, &p.members, n))
}

func (p *parser) beforeKey() {
	if p.peek() != '"' {
		p.refuse(p.at, forKey)
	}
}

func (p *parser) afterKey() {
	if p.peek() != ':' {
		p.refuse(p.at, "after object key")
	}
	p.at++
}

// open passes an opening bracket, and reports whether a member follows. If none
// does, it passes the closing bracket too.
func (p *parser) open(closing byte) bool {
	if p.depth == MaxDepth {
		fault.Throw(p.faultAt(fault.Input, p.at, "arrays and objects are nested more than "+strconv.Itoa(MaxDepth)+" levels deep"))
	}
	if p.at++; p.peek() == closing {
		p.at++
		return false
	}
	p.depth++
	return true
}

// next passes the comma or the bracket after a member, and reports whether another follows.
func (p *parser) next(closing byte, where string) bool {
	b := p.peek()
	if b == closing {
		p.depth--
	} else if b != ',' {
		p.refuse(p.at, where)
	}
	p.at++
	return b == ','
}
