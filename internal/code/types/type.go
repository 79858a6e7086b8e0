// Package types describes the language's types, classes and standard names.
// The checker, the bytecode, the machine and the heap all share it.
package types

import (
	"math"
	"strings"
)

// A Type is spelt as a user would write it, in one canonical way, so two
// types match exactly when they are equal strings:
//
//	int   *cint   **real   *c*int   proc()   proc( int,real -> bool )   map[ string,list[ int ] ]
//
// A type never carries outer constancy, which belongs to locations. The
// methods assume a well-formed type; call Check on one read from outside.
type Type string

// The types that have no parts.
const (
	Void       Type = ""
	Int        Type = "int"
	Real       Type = "real"
	Bool       Type = "bool"
	String     Type = "string"
	Pntr       Type = "pntr"
	File       Type = "file"
	Pic        Type = "pic"
	Pixel      Type = "pixel"
	Image      Type = "#pixel"
	ConstImage Type = "#cpixel"
)

// VectorOf returns *elem, or *celem if the elements are constant.
func VectorOf(elem Type, constant bool) Type {
	if constant {
		return "*c" + elem
	}
	return "*" + elem
}

// CellOf returns the type of the cell that holds a captured variable of type
// t. It is spelt &t, which no source text can write.
func CellOf(t Type) Type { return "&" + t }

// ProcOf returns the type of a procedure. The result may be Void.
func ProcOf(params []Type, result Type) Type {
	if len(params) == 0 && result == Void {
		return "proc()"
	}
	var b strings.Builder
	b.WriteString("proc(")
	separator := " "
	for _, p := range params {
		b.WriteString(separator)
		b.WriteString(string(p))
		separator = ","
	}
	if result != Void {
		b.WriteString(" -> ")
		b.WriteString(string(result))
	}
	b.WriteString(" )")
	return Type(b.String())
}

// IsVector reports whether t is a vector type.
func (t Type) IsVector() bool { return t != Void && t[0] == '*' }

// IsCell reports whether t is the type of a captured variable's cell.
func (t Type) IsCell() bool { return t != Void && t[0] == '&' }

// IsProc reports whether t is a procedure type.
func (t Type) IsProc() bool { return strings.HasPrefix(string(t), "proc(") }

// IsPointer reports whether values of t are objects in the heap.
func (t Type) IsPointer() bool {
	return t != Void && t != Int && t != Real && t != Bool && t != Pixel
}

// HasNil reports whether t has an empty value: nil, nullfile or nullproc.
func (t Type) HasNil() bool { return t.IsPntr() || t == File || t.IsProc() }

// HasDefault reports whether a field of type t can have a default with these bits. They are
// those of a number or a bool, or the lower bound of an empty vector, and otherwise zero.
func (t Type) HasDefault(bits int64) bool {
	switch {
	case t == Int || t == Real:
		return true
	case t == Bool:
		return bits == 0 || bits == 1
	case t.IsVector():
		return bits > math.MinInt64
	}
	return bits == 0 && (t == String || t.HasNil() || t.IsCollection())
}

// HasConstElems reports whether t is a vector of constants.
func (t Type) HasConstElems() bool { return strings.HasPrefix(string(t), "*c") && !t[1:].IsChannel() }

// Elem returns the type of the elements of a vector, a list or a channel, of a map's values, or of
// a cell's content.
func (t Type) Elem() Type {
	switch {
	case t.HasConstElems():
		return t[2:]
	case t.IsList():
		return t[len(listStart) : len(t)-len(collectionEnd)]
	case t.IsChannel():
		return t[len(channelStart) : len(t)-len(collectionEnd)]
	case t.IsMap():
		return t[len(mapStart)+len(t.Key())+1 : len(t)-len(collectionEnd)]
	}
	return t[1:]
}

// Signature returns the parameters and the result of a procedure type.
func (t Type) Signature() (params []Type, result Type) {
	rest := t[len("proc("):]
	for rest != ")" && rest != " )" {
		if strings.HasPrefix(string(rest), " -> ") {
			return params, rest[len(" -> ") : len(rest)-len(" )")]
		}
		rest = rest[1:]
		n := prefixLength(rest)
		params, rest = append(params, rest[:n]), rest[n:]
	}
	return params, Void
}

// prefixLength returns the length of the type that s starts with.
func prefixLength(s Type) int {
	depth := 0
	for i := range len(s) {
		switch c := s[i]; {
		case c == '(' || c == '[':
			depth++
		case depth == 0 && (c == ',' || c == ' ' || c == ')'):
			return i
		case c == ')' || c == ']':
			depth--
		}
	}
	return len(s)
}

// String spells the type for a message.
func (t Type) String() string {
	if t == Void {
		return "void"
	}
	return string(t.Retagged(func(tag string) Type { return Type(NameOf(tag)) }))
}
