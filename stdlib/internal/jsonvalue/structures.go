package jsonvalue

import (
	"strconv"

	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
	"github.com/pvm/pvm/stdlib/internal/maker"
)

// structure reads an object as a structure of the plan's class.
func (p *parser) structure(plan *maker.Plan) object.Word {
	start, base, n := p.at, len(p.fields), len(plan.Fields())
	p.fields, p.given = append(p.fields, make([]object.Word, n)...), append(p.given, make([]bool, n)...)
	for more := p.open('}'); more; more = p.next('}', afterPair) {
		if i, found := plan.Field(p.name()); found {
			value := p.field(plan, i)
			p.fields[base+i], p.given[base+i] = value, true
		} else {
			p.skip()
		}
	}
	for i, given := range p.given[base:] {
		if given {
			continue
		} else if plan.Class.Fields[i].Default == nil {
			fault.Throw(p.missing(start, plan, i))
		}
		p.fields[base+i] = plan.Default(i)
	}
	obj := p.Heap.MakeWith(plan.Shape(), p.fields[base:]...)
	p.fields, p.given = p.fields[:base], p.given[:base]
	return obj
}

// name passes a member's name and its colon. The text lasts until the next string is read.
func (p *parser) name() string {
	p.beforeKey()
	text, _ := p.unquote()
	p.afterKey()
	return text
}

// field takes null for the field's default, since many writers put that for "not known".
func (p *parser) field(plan *maker.Plan, i int) object.Word {
	field := &plan.Class.Fields[i]
	if p.peek() == 'n' && field.Default != nil {
		p.literal("null")
		return plan.Default(i)
	}
	return p.typedAt(step{field: field.Name}, plan.Fields()[i])
}

// skip passes a value, and checks only its syntax.
func (p *parser) skip() {
	p.count()
	switch b := p.peek(); {
	case b == '{':
		for more := p.open('}'); more; more = p.next('}', afterPair) {
			p.name()
			p.skip()
		}
	case b == '[':
		for more := p.open(']'); more; more = p.next(']', afterElement) {
			p.skip()
		}
	case b == '"':
		p.unquote()
	case b == 't' || b == 'f':
		p.literal(strconv.FormatBool(b == 't'))
	case b == 'n':
		p.literal("null")
	case startsNumber(b):
		unfit := p.unfit
		p.unfit = ignored // it need not fit anything
		p.number(false)
		p.unfit = unfit
	default:
		p.refuse(p.at, forValue)
	}
}

// ignored stands for an earlier unfit literal, so that no time goes on placing another.
var ignored = &fault.Fault{}
