package syntax

import (
	"strings"

	"github.com/pvm/pvm/internal/code/types"
)

// A Type is the type of a location. Types mention no names, so they need no
// tree. The zero Type is void.
type Type struct {
	Of       types.Type
	Constant bool
}

// optionalType reads a type, unless a list of types ends here.
func (p *Parser) optionalType() (t Type, found bool) {
	if endsTypes(p.lex.Peek()) {
		return t, false
	}
	return readType(p.lex, 0), true
}

func endsTypes(t token) bool { return t.Value == ")" || t.Value == "->" }

func readType(lex *stream, depth int) Type {
	first := lex.Peek()
	if depth > types.MaxDepth {
		tooDeep(first)
	}
	word, constant := strings.CutPrefix(first.Value, "c")
	if first.Value == "c" && (lex.ahead(1).Value == "*" || lex.ahead(1).Value == "#") {
		lex.Next()
		word = lex.Peek().Value
	}
	switch word {
	case "int", "real", "bool", "string", "pntr", "file", "pic", "pixel":
		lex.Next()
		return Type{types.Type(word), constant}
	case "*":
		lex.Next()
		elem := readType(lex, depth+1)
		return Type{types.VectorOf(elem.Of, elem.Constant), constant}
	case "#":
		lex.Next()
		if lex.accept("cpixel") {
			return Type{types.ConstImage, constant}
		}
		expect(lex, "pixel")
		return Type{types.Image, constant}
	case "proc":
		if lex.Next(); lex.Peek().Value != "(" {
			return Type{types.ProcOf(nil, types.Void), constant}
		}
	case "(":
	default:
		unexpected(lex, aType)
	}
	return Type{readSignature(lex, depth+1), constant}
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
			return t.Type == typeToken
		}
	}
	return false
}
