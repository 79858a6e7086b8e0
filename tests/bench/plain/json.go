package main

import (
	"fmt"
	"strconv"
	"strings"
)

// A JSON value is nil, a bool, an int, a string, a []any or an *object.
type object struct {
	names   []string
	members []any
}

var jsonWords = []string{"id", "name", "street address", "tags", `a "quoted" word`, "two\nlines", `C:\data`, "created_at"}

func generateJSON(r *random, depth int) any {
	var kind int
	if depth == 0 {
		kind = r.next(6)
	} else {
		kind = 6 + r.next(2)
	}
	switch kind {
	case 0:
		return nil
	case 1:
		return r.next(2) == 0
	case 2, 3:
		return r.next(200_000) - 100_000
	case 4, 5:
		return jsonWords[r.next(8)] + " " + strconv.Itoa(r.next(1000))
	case 6:
		var a []any
		for range 2 + r.next(5) {
			a = append(a, generateJSON(r, depth-1))
		}
		return a
	}
	o := &object{}
	for i := range 2 + r.next(5) {
		o.names, o.members = append(o.names, jsonWords[i+1]), append(o.members, generateJSON(r, depth-1))
	}
	return o
}

func emitString(out *strings.Builder, s string) {
	out.WriteByte('"')
	start := 0
	for i, c := range []byte(s) {
		if c == '"' || c == '\\' || c == '\n' {
			out.WriteString(s[start:i])
			out.WriteByte('\\')
			if c == '\n' {
				c = 'n'
			}
			out.WriteByte(c)
			start = i + 1
		}
	}
	out.WriteString(s[start:])
	out.WriteByte('"')
}

func emit(out *strings.Builder, v any) {
	switch v := v.(type) {
	case nil:
		out.WriteString("null")
	case bool:
		out.WriteString(strconv.FormatBool(v))
	case int:
		out.WriteString(strconv.Itoa(v))
	case string:
		emitString(out, v)
	case []any:
		out.WriteByte('[')
		for i, element := range v {
			if i > 0 {
				out.WriteString(", ")
			}
			emit(out, element)
		}
		out.WriteByte(']')
	case *object:
		out.WriteByte('{')
		for i, name := range v.names {
			if i > 0 {
				out.WriteString(", ")
			}
			emitString(out, name)
			out.WriteString(": ")
			emit(out, v.members[i])
		}
		out.WriteByte('}')
	}
}

func formatJSON(v any) string {
	var out strings.Builder
	emit(&out, v)
	return out.String()
}

type parser struct {
	source string
	at     int
}

func (p *parser) ahead() byte {
	for p.source[p.at] == ' ' {
		p.at++
	}
	return p.source[p.at]
}

func (p *parser) accept(c byte) bool {
	if p.ahead() != c {
		return false
	}
	p.at++
	return true
}

func (p *parser) expect(c byte) {
	if !p.accept(c) {
		panic("unexpected character")
	}
}

func (p *parser) keyword(word string) {
	if !strings.HasPrefix(p.source[p.at:], word) {
		panic("unknown word")
	}
	p.at += len(word)
}

func (p *parser) number() int {
	sign, n := 1, 0
	if p.accept('-') {
		sign = -1
	}
	for ; p.source[p.at] >= '0' && p.source[p.at] <= '9'; p.at++ {
		n = n*10 + int(p.source[p.at]-'0')
	}
	return sign * n
}

func (p *parser) quoted() string {
	p.expect('"')
	s, start := "", p.at
	for ; p.source[p.at] != '"'; p.at++ {
		if p.source[p.at] == '\\' {
			escaped := p.source[p.at+1 : p.at+2]
			if escaped == "n" {
				escaped = "\n"
			}
			s += p.source[start:p.at] + escaped
			p.at++
			start = p.at + 1
		}
	}
	p.at++
	return s + p.source[start:p.at-1]
}

func (p *parser) value() any {
	switch p.ahead() {
	case '{':
		o := &object{}
		p.expect('{')
		for more := p.ahead() != '}'; more; more = p.accept(',') {
			o.names = append(o.names, p.quoted())
			p.expect(':')
			o.members = append(o.members, p.value())
		}
		p.expect('}')
		return o
	case '[':
		var a []any
		p.expect('[')
		for more := p.ahead() != ']'; more; more = p.accept(',') {
			a = append(a, p.value())
		}
		p.expect(']')
		return a
	case '"':
		return p.quoted()
	case 't':
		p.keyword("true")
		return true
	case 'f':
		p.keyword("false")
		return false
	case 'n':
		p.keyword("null")
		return nil
	}
	return p.number()
}

func json() {
	original := formatJSON(generateJSON(&random{1}, 5))
	document, total := original, 0
	for range 150 {
		p := parser{source: document}
		document = formatJSON(p.value())
		total += len(document)
	}
	fmt.Println(total, document == original)
}
