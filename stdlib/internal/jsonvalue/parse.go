// Package jsonvalue converts between JSON text and values in the heap.
package jsonvalue

import (
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/pvm/pvm/heap"
	"github.com/pvm/pvm/internal/data/table"
	"github.com/pvm/pvm/internal/fault"
	"github.com/pvm/pvm/internal/memory/object"
)

// MaxDepth is how deep arrays and objects may nest, which is as deep as
// encoding/json lets them.
const MaxDepth = 10_000

// A Codec converts for one heap.
type Codec struct {
	Context context.Context
	Heap    *heap.Heap
	Tables  *table.Tables
	// The shapes of the boxes, and of json.null.
	Int, Real, Bool, String, List, Null *object.Shape

	values int // converted so far
}

// count notes one more value, and now and then heeds the context.
func (c *Codec) count() {
	if c.values++; c.values%4096 == 0 && c.Context.Err() != nil {
		fault.Throw(context.Cause(c.Context))
	}
}

// Parse returns the value of a JSON text.
func (c *Codec) Parse(text string) object.Word {
	p := parser{Codec: c, text: strings.TrimPrefix(text, "\ufeff"), null: c.Heap.Make(c.Null)}
	if data := []byte(p.text); !json.Valid(data) {
		// A zero byte is wrong anywhere, so every error is at a byte.
		mistake, _ := errors.AsType[*json.SyntaxError](json.Unmarshal(append(data, 0), new(json.RawMessage)))
		p.explain(mistake)
	}
	return p.value()
}

// A parser builds the value of a text that encoding/json has found valid.
type parser struct {
	*Codec
	text string
	at   int
	null object.Word
}

func (p *parser) fail(code fault.Code, at int, cause string) {
	before := p.text[:at]
	line, column := 1+strings.Count(before, "\n"), 1+utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:])
	fault.Throwf(code, "cannot parse the JSON: line %d, column %d: %s", line, column, cause)
}

func (p *parser) explain(mistake *json.SyntaxError) {
	at, cause := int(mistake.Offset)-1, mistake.Error()
	switch r, _ := utf8.DecodeRuneInString(p.text[at:]); {
	case at == len(p.text):
		cause = "the text ends too soon"
	case strings.HasSuffix(cause, "exceeded max depth"):
		cause = "arrays and objects are nested more than " + strconv.Itoa(MaxDepth) + " levels deep"
	case (r == ']' || r == '}') && strings.HasSuffix(strings.TrimSpace(p.text[:at]), ","):
		cause = "JSON allows no comma before " + strconv.QuoteRune(r)
	case r == '/':
		cause += ": JSON has no comments"
	case r >= utf8.RuneSelf: // the message shows only its first byte
		cause = "invalid character " + strconv.QuoteRune(r) + cause[strings.Index(cause, "' ")+1:]
	}
	p.fail(fault.Input, at, cause)
}

// peek passes white space and separators, and returns the next byte.
func (p *parser) peek() byte {
	for p.text[p.at] <= ' ' || p.text[p.at] == ',' || p.text[p.at] == ':' {
		p.at++
	}
	return p.text[p.at]
}

func (p *parser) value() object.Word {
	p.count()
	switch h := p.Heap; p.peek() {
	case '{':
		t := p.Tables.Make()
		for p.at++; p.peek() != '}'; {
			key := p.string()
			p.Tables.Enter(t, table.Strings, key, p.value())
		}
		p.at++
		return t
	case '[':
		var elements []object.Word
		for p.at++; p.peek() != ']'; {
			elements = append(elements, p.value())
		}
		p.at++
		v := h.Vector(h.Spaces.Shapes.Container("*pntr"), 1, len(elements), object.Nil)
		for i, element := range elements {
			h.Store(v, i, element)
		}
		return h.MakeWith(p.List, v)
	case '"':
		return h.MakeWith(p.String, p.string())
	}
	return p.scalar()
}

func (p *parser) scalar() object.Word {
	start, word := p.at, p.text[p.at:]
	if end := strings.IndexAny(word, ",]} \t\r\n"); end >= 0 {
		word = word[:end]
	}
	p.at += len(word)
	switch {
	case word == "null":
		return p.null
	case word == "true" || word == "false":
		return p.Heap.MakeWith(p.Bool, object.FromBool(word == "true"))
	case strings.ContainsAny(word, ".eE"):
		x, err := strconv.ParseFloat(word, 64)
		if err != nil {
			p.fail(fault.Overflow, start, "the number is too large for a real")
		}
		return p.Heap.MakeWith(p.Real, object.FromReal(x))
	}
	n, err := strconv.ParseInt(word, 10, 64)
	if err != nil {
		p.fail(fault.Overflow, start, "the integer does not fit in 64 bits: quote it to keep its digits, or add .0 to round it")
	}
	return p.Heap.MakeWith(p.Int, object.Word(n))
}

func (p *parser) string() object.Word {
	start, escaped := p.at, false
	for p.at++; p.text[p.at] != '"'; p.at++ {
		if p.text[p.at] == '\\' {
			escaped = true
			p.at++
		}
	}
	p.at++
	literal := p.text[start:p.at]
	if !utf8.ValidString(literal) {
		p.fail(fault.Input, start, "the string holds bytes that are not UTF-8")
	}
	if !escaped {
		return p.Heap.String(literal[1 : len(literal)-1])
	}
	var text string
	fault.Check(json.Unmarshal([]byte(literal), &text))
	return p.Heap.String(text)
}
