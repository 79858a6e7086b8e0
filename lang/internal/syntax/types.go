package syntax

import (
	"strings"

	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
)

// A Type is the type of a location. A class in it is a pntr whose tag is the name as
// written, for the checker to resolve. The zero Type is void.
type Type struct {
	Of       types.Type
	Constant bool
	Pos      source.Pos
}

// optionalType reads a type, unless a list of types ends here.
func (p *Parser) optionalType() (t Type, found bool) {
	if endsTypes(p.lex.Peek()) {
		return t, false
	} else if last := p.lex.last().Value; last != "of" && last != "[" {
		return readGroupType(p.lex), true
	}
	return readType(p.lex, 0), true
}

func endsTypes(t token) bool { return t.Value == ")" || t.Value == "->" }

func readType(lex *stream, depth int) Type {
	first := lex.Peek()
	if depth > types.MaxDepth {
		tooDeep(first)
	}
	t := Type{Pos: first.pos}
	t.Of, t.Constant = readBareType(lex, depth)
	return t
}

func readBareType(lex *stream, depth int) (t types.Type, constant bool) {
	first := lex.Peek()
	word, constant := strings.CutPrefix(first.Value, "c")
	if first.Value == "channel" {
		word, constant = first.Value, false
	}
	if (word == "list" || word == "map" || word == "channel") && takesTypes(lex, 0) {
		return readCollection(lex, word, depth+1), constant
	}
	if first.Value == "c" && (lex.ahead(1).Value == "*" || lex.ahead(1).Value == "#") {
		lex.mark(prefixRole)
		lex.Next()
		word = lex.Peek().Value
	}
	switch word {
	case "int", "real", "bool", "string", "pntr", "file", "pic", "pixel":
		lex.Next()
		return types.Type(word), constant
	case "*":
		lex.mark(prefixRole)
		lex.Next()
		elem := readType(lex, depth+1)
		return types.VectorOf(elem.Of, elem.Constant), constant
	case "#":
		lex.mark(prefixRole)
		lex.Next()
		if lex.accept("cpixel") {
			return types.ConstImage, constant
		}
		expect(lex, "pixel")
		return types.Image, constant
	case "proc":
		if lex.Next(); lex.Peek().Value != "(" {
			return types.ProcOf(nil, types.Void), constant
		}
	case "(":
	default:
		if first.Type != nameToken || lex.isClassic() {
			unexpected(lex, aType)
		}
		return types.Named(lex.Next().Value), false
	}
	return readSignature(lex, depth+1), constant
}

// readCollection = ( "list" | "channel" ) "[" type "]" | "map" "[" type "," type "]"
func readCollection(lex *stream, word string, depth int) (t types.Type) {
	lex.Next()
	lex.Next()
	first := readElement(lex, word, depth)
	if t = types.ListOf(first.Of); word == "map" {
		if !first.Of.IsKey() && lex.marks == nil { // it makes no difference to the layout
			fail(first.Pos, "the keys of a map are ints, reals, strings or bools, which have an order, and not of the type %s", first.Of)
		}
		expectIn(lex, ",", word)
		t = types.MapOf(first.Of, readElement(lex, word, depth).Of)
	} else if word == "channel" {
		t = types.ChannelOf(first.Of)
	}
	expectIn(lex, "]", word)
	return t
}

func readElement(lex *stream, word string, depth int) Type {
	if next := lex.Peek(); next.Type > symbolToken || next.Value == "]" {
		unexpectedIn(lex, aType, word)
	}
	t := readType(lex, depth)
	if t.Constant {
		fail(t.Pos, `the elements of a %s cannot be constant: leave out the "c"`, word)
	}
	return t
}

// readGroupType reads the type before the names of parameters or fields. A name is taken
// for a class only if another follows it.
func readGroupType(lex *stream) Type {
	if lex.Peek().Type == nameToken && lex.ahead(1).Type != nameToken && !startsType(lex, 0) {
		unexpected(lex, aType)
	}
	return readType(lex, 0)
}

// startsType reports whether the name n tokens ahead is a word of some type.
func startsType(lex *stream, n int) bool {
	switch strings.TrimPrefix(lex.ahead(n).Value, "c") {
	case "", "pic", "pixel", "proc":
		return true
	}
	return takesTypes(lex, n)
}

func readSignature(lex *stream, depth int) types.Type {
	expect(lex, "(")
	var params []types.Type
	for more := !endsTypes(lex.Peek()); more; more = lex.accept(",") {
		params = append(params, readType(lex, depth).Of)
	}
	result := types.Void
	if lex.accept("->") {
		result = readType(lex, depth).Of
	}
	if lex.Peek().Type == nameToken {
		fail(lex.Peek().pos, "a signature lists types without names, as in ( int,int -> bool )")
	}
	expect(lex, ")")
	return types.ProcOf(params, result)
}

// opensTypes reports whether the bracket n tokens ahead holds types, rather
// than a clause.
func opensTypes(lex *stream, n int) bool {
	for i := n + 1; i < maxLookahead; i++ {
		switch t := lex.ahead(i); t.Value {
		case "(", "*", "c", "proc", "cproc":
		case "->", "#":
			return true
		case ")":
			return i == n+1
		default:
			isClass := t.Type == nameToken && !isSoft(t.Value) && lex.ahead(i+1).Type == nameToken && !lex.isClassic()
			return t.Type == typeToken || isClass || takesTypes(lex, i)
		}
	}
	return false
}
