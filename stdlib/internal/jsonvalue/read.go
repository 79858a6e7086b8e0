package jsonvalue

import (
	"strconv"
	"strings"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/maker"
)

// Read is Parse for a value of a stated type. It builds that directly, with no boxes.
func (c *Codec) Read(text string, plan *maker.Plan) object.Word {
	return c.parse("json.read", text, func(p *parser) object.Word { return p.typed(plan) })
}

func startsNumber(b byte) bool { return b == '-' || b-'0' <= 9 }

func (p *parser) typed(plan *maker.Plan) object.Word {
	p.requireRoom()
	switch t, b := plan.Type, p.peek(); {
	case b == '"' && t == types.String:
		return p.string()
	case startsNumber(b) && (t == types.Int || t == types.Real):
		return p.typedNumber(plan)
	case (b == 't' || b == 'f') && t == types.Bool:
		p.literal(strconv.FormatBool(b == 't'))
		return object.FromBool(b == 't')
	case b == 'n' && t.HasNil():
		p.literal("null")
		return object.Nil
	case b == '{' && plan.Class != nil:
		return p.structure(plan)
	case b == '{' && t.IsMap():
		return p.typedMap(plan)
	case b == '[' && t.IsList():
		return p.typedList(plan)
	case b == '[' && t.IsVector():
		return p.typedVector(plan)
	case t == types.Pntr:
		return p.value()
	}
	fault.Throw(p.mismatch(plan))
	return object.Nil
}

func (p *parser) typedNumber(plan *maker.Plan) object.Word {
	start := p.at
	value, isReal := p.number(plan.Type == types.Real)
	if !isReal || plan.Type == types.Real {
		return value
	}
	// Some writers, such as pandas, put 2.0 for 2. The digits are read again, to be exact.
	whole, fraction, _ := strings.Cut(p.text[start:p.at], ".")
	n, err := strconv.ParseInt(whole, 10, 64)
	if err != nil || strings.Trim(fraction, "0") != "" {
		p.at = start
		fault.Throw(p.mismatch(plan))
	}
	return object.Word(n)
}

// elements passes the elements of an array to add.
func (p *parser) elements(plan *maker.Plan, add func(object.Word)) {
	n := 0
	for more := p.open(']'); more; more = p.next(']', afterElement) {
		n++
		add(p.typedAt(step{index: n}, plan.Elem()))
	}
}

// typedAt reads a value that is one step further along the path.
func (p *parser) typedAt(s step, plan *maker.Plan) object.Word {
	p.path = append(p.path, s)
	value := p.typed(plan)
	p.path = p.path[:len(p.path)-1]
	return value
}

func (p *parser) typedList(plan *maker.Plan) object.Word {
	kind := plan.Lists()
	list := kind.Make()
	p.elements(plan, func(x object.Word) { kind.Append(list, x) })
	return list
}

func (p *parser) typedVector(plan *maker.Plan) object.Word {
	before := p.members.Len()
	p.elements(plan, p.members.Push)
	n := p.members.Len() - before
	if plan.Elem().Type.IsPointer() {
		return p.Heap.Popped(plan.Shape(), &p.members, n)
	}
	vector := p.Heap.Vector(plan.Shape(), 1, n, 0)
	p.members.PopInto(object.Elements(vector))
	return vector
}

func (p *parser) typedMap(plan *maker.Plan) object.Word {
	kind, keyType := plan.Maps(), plan.Erased.Key()
	m := kind.Make()
	for more := p.open('}'); more; more = p.next('}', afterPair) {
		p.beforeKey()
		start := p.at
		key := p.typedKey(keyType)
		spelling := p.text[start:p.at]
		p.afterKey()
		value := p.typedAt(step{key: spelling}, plan.Elem())
		kind.Open(m).Put(key, value)
	}
	return m
}

func (p *parser) typedKey(t types.Type) object.Word {
	if t == types.String {
		return p.key()
	}
	start := p.at
	text, _ := p.unquote()
	key, ok := scalarKey(text, t)
	if !ok {
		fault.Throw(p.faultAt(fault.Input, start, "the key "+clipped(p.text[start:p.at])+" is not "+withArticle(string(t))))
	}
	return key
}

// scalarKey takes an int in only one spelling, so that "7" and "007" do not become one key.
func scalarKey(text string, t types.Type) (key object.Word, ok bool) {
	switch t {
	case types.Int:
		n, _ := strconv.ParseInt(text, 10, 64)
		return object.Word(n), strconv.FormatInt(n, 10) == text
	case types.Real:
		x, err := strconv.ParseFloat(text, 64)
		return object.FromReal(x), err == nil && strings.Trim(text, "0123456789+-.eE") == ""
	}
	return object.FromBool(text == "true"), text == "true" || text == "false"
}
