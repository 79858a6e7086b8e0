package lang

import (
	"fmt"

	"github.com/pvm/pvm/internal/code/bytecode"
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

func (c *checker) postfix(n *syntax.Postfix, want types.Type) checked.Expr {
	var e checked.Expr
	suffixes := n.Suffixes
	if len(suffixes) > 1 {
		want = anything
	}
	name, named := n.Base.(*syntax.Name)
	if named {
		var taken bool
		if e, taken = c.namedBase(name, &suffixes[0], want); taken {
			suffixes = suffixes[1:]
		}
	} else {
		e = c.value(n.Base, anything)
	}
	for i := range suffixes {
		suffix := &suffixes[i]
		at := site{pos: suffix.Pos()}
		if named && suffix == &n.Suffixes[0] {
			at = siteOf(name)
		}
		e = c.apply(e, at, suffix)
	}
	return e
}

// A site says where something is applied to arguments, and what to call it.
type site struct {
	pos  source.Pos
	name string // empty if it has none
}

func siteOf(name *syntax.Name) site { return site{name.Pos(), name.Text} }

func (s site) String() string {
	if s.name == "" {
		return "this"
	}
	return syntax.Quote(s.name)
}

// namedBase checks a name that is followed by brackets. Structures and standard
// procedures are not ordinary values, so it takes their brackets too.
func (c *checker) namedBase(name *syntax.Name, first *syntax.Suffix, want types.Type) (e checked.Expr, taken bool) {
	sym := c.resolve(name)
	switch {
	case sym == nil:
		return invalid, false
	case first.Substring:
	case sym.kind == classKind:
		return c.construct(name, sym.structure, first.Args), true
	case sym.kind == standardKind && sym.standard.Signatures != nil && !appliesToResult(first, sym.standard.Signatures...):
		return c.callStandard(name, sym.standard, first.Args, want), true
	case sym.namesProcedure() && !appliesToResult(first, sym.variable.Type):
		return &checked.Load{Variable: sym.variable}, false
	}
	return c.bare(name, sym, anything), false
}

// appliesToResult reports whether brackets after the name of a procedure are
// meant for what it gives, as in args( 1 ), because it takes no arguments.
func appliesToResult(suffix *syntax.Suffix, signatures ...types.Type) bool {
	if len(suffix.Args) == 0 || len(signatures) > 1 || !isParameterless(signatures[0]) {
		return false
	}
	_, result := signatures[0].Signature()
	return result.IsVector() || result.IsCollection() || result.IsProc() || result.IsPntr() || hasPlanes(result)
}

// apply checks one pair of brackets after e. A subscript or a field takes one
// argument and leaves the others to its result.
func (c *checker) apply(e checked.Expr, at site, suffix *syntax.Suffix) checked.Expr {
	args := suffix.Args
	for {
		switch t := e.Type(); {
		case isWild(t):
			c.checkLoosely(args)
			return e
		case suffix.Substring && t == types.String:
			bounds := []checked.Expr{c.expect(args[0], types.Int, "the start of a substring"), c.expect(args[1], types.Int, "the length of a substring")}
			return then(e, checked.Step{Op: bytecode.Substring, Pos: at.pos, Operands: bounds, Result: t})
		case suffix.Substring && hasPlanes(t):
			return planes(e, at.pos, c.expect(args[0], types.Int, "the first plane"), c.expect(args[1], types.Int, "the number of planes"))
		case suffix.Substring && t.IsList():
			return c.reject(at.pos, "( start | length ) cuts a string: part of a list is slice( xs,first,last )")
		case suffix.Substring:
			return c.reject(at.pos, "( start | length ) cuts a string, but %s is %s", at, describe(t))
		case t.IsProc():
			return c.callValue(e, at, args)
		case t.IsVector() && len(args) > 0:
			subscript := []checked.Expr{c.expect(args[0], types.Int, "a subscript")}
			e = then(e, checked.Step{Op: bytecode.Index, Pos: at.pos, Operands: subscript, Result: t.Elem()})
		case t.IsCollection() && len(args) > 0:
			subscript := []checked.Expr{c.expect(args[0], t.Key(), "a subscript of this %s", nounOf(t))}
			e = then(inspected(e), checked.Step{Op: bytecode.Index, Pos: at.pos, Operands: subscript, Result: t.Elem()})
		case t.IsPntr() && len(args) > 0:
			e = c.selectField(e, args[0])
		case hasPlanes(t) && len(args) == 1:
			return planes(e, at.pos, c.expect(args[0], types.Int, "the number of a plane"), intLiteral(1))
		default:
			return c.reject(at.pos, "%s", cannotApply(at, t, len(args) < len(suffix.Args)))
		}
		if args = args[1:]; len(args) == 0 {
			return e
		}
		at = site{pos: args[0].Pos()}
	}
}

func cannotApply(at site, t types.Type, surplus bool) string {
	switch {
	case surplus:
		return fmt.Sprintf("this is one subscript or field too many: what comes before it is %s", describe(t))
	case t.IsVector():
		return fmt.Sprintf("%s is a vector, so its brackets need a subscript", at)
	case t.IsCollection():
		return fmt.Sprintf("%s is a %s, so its brackets need a subscript", at, nounOf(t))
	case t.IsPntr():
		return fmt.Sprintf("%s is %s, so its brackets need the name of a field", at, describe(t))
	case t == types.Pixel:
		return fmt.Sprintf("%s is a pixel, so its brackets need the number of a plane, or ( first | count )", at)
	case isImage(t):
		return fmt.Sprintf("%s is an image, so its brackets need the number of a plane, or ( first | count ): Pixel( im,x,y ) gives one of its pixels", at)
	case t == types.String:
		return fmt.Sprintf("%s is a string, so its brackets need ( start | length )", at)
	}
	return fmt.Sprintf("brackets follow a procedure, a list, a map, a vector, a pntr or a string, but %s gives %s", at, describe(t))
}

// checkLoosely looks for errors in arguments whose purpose is unknown. A bare
// name among them might be a field.
func (c *checker) checkLoosely(args []syntax.Clause) {
	for _, arg := range args {
		switch arg := arg.(type) {
		case *syntax.Name:
			c.noteUse(arg, nil)
		case *syntax.Qualified:
		default:
			c.clause(arg, anything)
		}
	}
}

func (c *checker) callValue(callee checked.Expr, at site, args []syntax.Clause) checked.Expr {
	params, _ := callee.Type().Signature()
	if len(args) != len(params) {
		c.errorf(at.pos, "%s takes %s, but is given %d: it is %s", at, count(len(params), "argument"), len(args), describe(callee.Type()))
		c.checkLoosely(args)
		return invalid
	}
	values := make([]checked.Expr, len(args))
	for i, arg := range args {
		values[i] = c.expect(arg, params[i], "argument %d of %s", i+1, at)
	}
	return call(at.pos, callee, values...)
}

// call returns a call whose arguments are known to fit.
func call(pos source.Pos, callee checked.Expr, args ...checked.Expr) checked.Expr {
	_, result := callee.Type().Signature()
	return then(callee, checked.Step{Op: bytecode.Call, Pos: pos, Operands: args, Result: result})
}

// count spells a number of things.
func count(n int, thing string) string {
	switch n {
	case 0:
		return "no " + thing + "s"
	case 1:
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}
