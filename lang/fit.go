package lang

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// Types that only the checker knows.
const (
	// anything is the expectation of a context that takes a value of any type.
	anything types.Type = "anything"
	// invalidType is the type of a clause whose error has been reported. It
	// fits everywhere, so that one mistake gives one message.
	invalidType types.Type = "invalid"
)

var invalid checked.Expr = &checked.Literal{Of: invalidType}

// isWild reports whether t fits wherever any type is expected.
func isWild(t types.Type) bool { return t == invalidType || t == checked.Never }

// reject reports an error, and returns a stand-in for the clause at fault.
func (c *checker) reject(pos source.Pos, format string, args ...any) checked.Expr {
	c.errorf(pos, format, args...)
	return invalid
}

// wildResult returns the outcome of an operation that has a wild operand, from
// which no type can be worked out, or nil if it has none.
func wildResult(operands ...checked.Expr) checked.Expr {
	has := func(t types.Type) bool {
		return slices.ContainsFunc(operands, func(e checked.Expr) bool { return e.Type() == t })
	}
	switch {
	case has(invalidType):
		return invalid
	case has(checked.Never):
		return then(operands[0], checked.Step{Op: bytecode.Abort, Operands: slices.Clone(operands[1:]), Result: checked.Never})
	}
	return nil
}

// value checks a clause that must not be void.
func (c *checker) value(n syntax.Clause, want types.Type) checked.Expr {
	e := c.clause(n, want)
	if e.Type() == types.Void {
		return c.reject(lastClause(n).Pos(), "a value is needed here, but this gives none%s", voidAdvice(n))
	}
	return e
}

// statement checks a clause that must be void.
func (c *checker) statement(n syntax.Clause) checked.Expr {
	e := c.clause(n, types.Void)
	if t := e.Type(); t != types.Void && !isWild(t) {
		return c.reject(lastClause(n).Pos(), "this gives %s that nothing uses: %s", describe(t), unusedAdvice(n, t, "print it, or name it with let"))
	}
	return e
}

// expect checks a clause that must have a type. role and args name the clause
// in a message, as they would for Printf.
func (c *checker) expect(n syntax.Clause, want types.Type, role string, args ...any) checked.Expr {
	return c.fit(c.clause(n, want), want, n, role, args...)
}

// fit is like expect for a clause n that has been checked already, giving e.
func (c *checker) fit(e checked.Expr, want types.Type, n syntax.Clause, role string, args ...any) checked.Expr {
	got := e.Type()
	switch {
	case c.classClash(e, want) != "":
		return c.reject(lastClause(n).Pos(), "%s must be %s, not %s", fmt.Sprintf(role, args...), describe(want), c.classClash(e, want))
	case fits(got, want):
		return coerce(e, want)
	case c.full():
		return invalid
	case got == types.Void:
		return c.reject(lastClause(n).Pos(), "%s must be %s, but this gives no value%s", fmt.Sprintf(role, args...), describe(want), voidAdvice(n))
	}
	return c.reject(lastClause(n).Pos(), "%s must be %s, not %s%s", fmt.Sprintf(role, args...), describe(want), describe(got), conversionAdvice(got, want))
}

func fits(got, want types.Type) bool {
	return got == want || got.Erased() == want.Erased() || got == types.Int && want == types.Real || got == types.Image && want == types.ConstImage || isWild(got) || isWild(want)
}

// coerce makes an int a real if a real is wanted, and an image a window that
// cannot change it if that is.
func coerce(e checked.Expr, want types.Type) checked.Expr {
	if want == types.ConstImage && e.Type() == types.Image {
		return callHidden(0, "image.constant", want, e)
	}
	if want != types.Real || e.Type() != types.Int {
		return e
	}
	switch e := e.(type) {
	case *checked.Literal:
		return realLiteral(float64(e.Int))
	case *checked.Block:
		last := &e.Items[len(e.Items)-1]
		last.Expr, e.Result = coerce(last.Expr, want), want
		return e
	}
	return then(e, checked.Step{Op: bytecode.Float, Result: types.Real})
}

// maxTypeLength bounds the cost of each use of a type, which is its spelling.
const maxTypeLength = 16_000

// withinLimits returns t, after reporting it if it is too deep or too long.
func (c *checker) withinLimits(t types.Type, pos source.Pos) types.Type {
	if len(t.Erased()) > maxTypeLength {
		c.stop(syntax.Error{Pos: pos, Message: fmt.Sprintf("this type is too large: it may take at most %d characters to write", maxTypeLength)})
	} else if len(t) > types.MaxDepth {
		if err := t.Erased().Check(); err != nil {
			c.stop(syntax.Error{Pos: pos, Message: err.Error()})
		}
	}
	return t
}

// lastClause returns the clause that gives n its value.
func lastClause(n syntax.Clause) syntax.Clause {
	for {
		block, ok := n.(*syntax.Block)
		if !ok || len(block.Items) == 0 {
			return n
		}
		n = block.Items[len(block.Items)-1]
	}
}

// spell returns t for a message, shortened if it is very long.
func spell(t types.Type) string {
	const longest = 120
	if text := t.String(); len(text) > longest {
		return strings.ToValidUTF8(text[:longest], "") + "..."
	}
	return t.String()
}

// describe returns t as a noun phrase.
func describe(t types.Type) string {
	switch t {
	case types.Void:
		return "no value"
	case types.Int:
		return "an int"
	case types.AnyVector, types.VectorOf(types.Any, false):
		return "a vector"
	}
	if t.Tag() != "" && strings.ContainsAny(t.Tag()[:1], "aeioAEIO") {
		return "an " + spell(t)
	}
	return "a " + spell(t)
}

// nounOf returns "list" or "map".
func nounOf(collection types.Type) string {
	noun, _, _ := strings.Cut(string(collection), "[")
	return noun
}

func conversionAdvice(got, want types.Type) string {
	unfixed := func(t types.Type) string { return strings.ReplaceAll(string(t), "*c", "*") }
	switch {
	case got == types.Real && want == types.Int:
		return `: "truncate" and "round" make an int of a real, "div" divides ints, and a variable that starts as 0.0 holds reals`
	case (isNumber(got) || got == types.Bool) && want == types.String:
		return `: $"{x}" makes a string of any value`
	case got == types.String && isNumber(want):
		return `: "parse.int" and "parse.number" read a number from a string`
	case got.IsVector() && want.IsList():
		return `: "to.list" makes a list of a vector`
	case got.IsList() && want.IsVector():
		return `: "to.vector" makes a vector of a list`
	case (got.IsCollection() || got.IsVector()) && want == types.String:
		return `: "size" counts its elements, and "join" makes a string of strings`
	case got.IsCollection() && want == types.Bool:
		return ": compare its size, as in size( c ) > 0"
	case got.IsCollection() && want == types.Pntr:
		return ": give it a persistent name, or put it in a structure"
	case got == types.Int && want == types.Bool:
		return ": compare it, as in n ~= 0"
	case want == types.Pntr && got.IsKey():
		return fmt.Sprintf(": put it in a structure, such as %s.box( ... )", got)
	case got.IsVector() && unfixed(got) == unfixed(want):
		return ": a vector of constants and a vector of variables have different types"
	case got.IsProc() && !want.IsProc():
		return ": to call it, add its arguments in brackets"
	}
	return ""
}

// voidAdvice explains why n gives no value, if the reason is easily missed.
func voidAdvice(n syntax.Clause) string {
	switch n := lastClause(n).(type) {
	case *syntax.If:
		if n.Else == nil {
			return `: an "if" gives one only with "then" and "else"`
		}
	case *syntax.Assign:
		return `: ":=" assigns, and "=" compares`
	case *syntax.Block:
		return ": braces make a block, and an empty map is map[ string,int ]()"
	}
	return ""
}

// unusedAdvice says what n, whose value of type t is unwanted, was probably
// meant to be, or else gives the usual remedy.
func unusedAdvice(n syntax.Clause, t types.Type, usual string) string {
	switch n := lastClause(n).(type) {
	case *syntax.Infix:
		if n.Rest[0].Operator == "=" && len(n.Rest) == 1 {
			return `"=" compares, and ":=" assigns`
		}
	case *syntax.Prefix:
		if n.Operator != "~" {
			return "a line may end with an operator, but not begin with one"
		}
	case *syntax.Name:
		if t.IsProc() {
			return "to call it, add brackets"
		}
	}
	return usual
}
