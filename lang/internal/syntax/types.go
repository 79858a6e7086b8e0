package syntax

import (
	"strings"

	"github.com/alecthomas/participle/v2"
	"github.com/alecthomas/participle/v2/lexer"

	"github.com/pvm/pvm/internal/code/types"
)

// A Type is the type of a location. Types mention no names, so they need no
// tree. The zero Type is void.
type Type struct {
	Of       types.Type
	Constant bool
}

// Parse implements participle.Parseable.
func (t *Type) Parse(lex *lexer.PeekingLexer) error {
	if endsTypes(lex.Peek()) {
		return participle.NextMatch
	}
	*t = readType(lex, 0)
	return nil
}

func endsTypes(t *lexer.Token) bool { return t.Value == ")" || t.Value == "->" }

func readType(lex *lexer.PeekingLexer, depth int) Type {
	first := lex.Peek()
	if depth > types.MaxDepth {
		tooDeep(first)
	}
	word, constant := strings.CutPrefix(first.Value, "c")
	if first.Value == "c" && (ahead(lex, 1).Value == "*" || ahead(lex, 1).Value == "#") {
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
		if accept(lex, "cpixel") {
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

func readSignature(lex *lexer.PeekingLexer, depth int) types.Type {
	expect(lex, "(")
	var params []types.Type
	for more := !endsTypes(lex.Peek()); more; more = accept(lex, ",") {
		params = append(params, readType(lex, depth).Of)
	}
	result := types.Void
	if accept(lex, "->") {
		result = readType(lex, depth).Of
	}
	if lex.Peek().Type == nameToken {
		fail(posOf(lex.Peek()), "a signature lists types without names, as in ( int,int -> bool )")
	}
	expect(lex, ")")
	return types.ProcOf(params, result)
}

// opensTypes reports whether the bracket n tokens ahead holds types, rather
// than a clause.
func opensTypes(lex *lexer.PeekingLexer, n int) bool {
	for i := n + 1; i < maxLookahead; i++ {
		switch t := ahead(lex, i); t.Value {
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
