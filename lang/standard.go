package lang

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// lineNumber is the standard procedure that only the compiler can answer.
const lineNumber = "line.number"

// setClassicWidths starts block with the output defaults of old programs.
func (c *checker) setClassicWidths(block *checked.Block, pos source.Pos) {
	set := func(name string, width int64) {
		if sym := c.standards[name]; sym != nil {
			addItem(block, pos, setStandard(pos, sym.standard, intLiteral(width)))
		}
	}
	set("i.w", 12)
	set("r.w", 14)
	set("s.w", 2)
}

func setStandard(pos source.Pos, s *types.Standard, value checked.Expr) checked.Expr {
	return call(pos, &checked.Standard{Name: s.Name, Signature: types.ProcOf([]types.Type{s.Variable}, types.Void)}, value)
}

// bareStandard checks a standard name that has no arguments after it.
func (c *checker) bareStandard(name *syntax.Name, s *types.Standard, want types.Type) checked.Expr {
	switch {
	case s.Name == "maxint" && c.file.Classic:
		return intLiteral(math.MaxInt32)
	case s.Constant != nil:
		return &checked.Literal{Of: s.Constant.Type, Int: s.Constant.Int, Real: s.Constant.Real}
	case s.Variable != types.Void:
		return call(name.Pos(), &checked.Standard{Name: s.Name, Signature: types.ProcOf(nil, s.Variable)})
	}
	for _, signature := range s.Signatures {
		if bareNameCalls(signature, want) {
			return c.callStandard(name, s, nil, want)
		}
	}
	return c.standardValue(name, s, want)
}

// standardValue checks a standard procedure that is not being called.
func (c *checker) standardValue(name *syntax.Name, s *types.Standard, want types.Type) checked.Expr {
	only := s.Signatures[0]
	if s.Name == lineNumber {
		return &checked.Procedure{Pos: name.Pos(), Signature: only, Body: c.lineOf(name)}
	}
	for _, signature := range s.Signatures {
		if want.IsProc() && new(types.Binding).Unify(signature, want) {
			return &checked.Standard{Name: s.Name, Signature: want}
		}
	}
	switch {
	case len(s.Signatures) == 1 && !only.IsGeneric(), s.FirstAsValue && !want.IsProc():
		return &checked.Standard{Name: s.Name, Signature: only}
	case want == invalidType:
		return invalid
	case want.IsProc():
		return c.reject(name.Pos(), "%s cannot be %s: it is %s", siteOf(name), describe(want), signatures(s))
	}
	return c.reject(name.Pos(), "%s needs its arguments here, or a place that expects one procedure type: it is %s", siteOf(name), signatures(s))
}

func (c *checker) lineOf(name *syntax.Name) checked.Expr {
	piece, _ := c.sources.Locate(name.Pos())
	return intLiteral(int64(piece.Line))
}

func (c *checker) callStandard(name *syntax.Name, s *types.Standard, args []syntax.Clause, want types.Type) checked.Expr {
	var candidates []overload
	for _, signature := range s.Signatures {
		if params, result := signature.Signature(); len(params) == len(args) {
			candidates = append(candidates, overload{signature, params, result})
		}
	}
	if candidates == nil {
		c.errorf(name.Pos(), "%s cannot take %s: it is %s", siteOf(name), count(len(args), "argument"), signatures(s))
		c.checkLoosely(args)
		return invalid
	}
	if s.Name == lineNumber {
		return c.lineOf(name)
	}
	values := c.standardArguments(name, s, candidates, args)
	if s.TakesLists {
		candidates[0].signature = types.ProcOf(candidates[0].params, candidates[0].result)
	}
	if e := wildResult(values...); e != nil {
		return e
	}
	signature, found := choose(candidates, values, want)
	if !found {
		given := make([]string, len(values))
		for i, value := range values {
			given[i] = describe(value.Type())
		}
		advice := cmp.Or(misfitAdvice(s.Name, values), "it is "+signatures(s))
		return c.reject(name.Pos(), "%s cannot take %s: %s", siteOf(name), strings.Join(given, " and "), advice)
	}
	if s.Name == "json.format" && len(values[0].Type().Tags()) > 0 {
		return c.formatDeclared(name.Pos(), values)
	} else if s.Name == "reply.json" && len(values[0].Type().Tags()) > 0 {
		return callHidden(name.Pos(), "json:reply", types.Pntr, c.formatDeclared(name.Pos(), values))
	}
	params, _ := signature.Signature()
	for i, param := range params {
		values[i] = c.fit(values[i], param, args[i], "argument %d of %s", i+1, siteOf(name))
	}
	if len(values) > 0 && s.Name != "append" && s.Name != "insert" {
		inspected(values[0])
	}
	if s.Name == "csv.write" && values[1].Type().IsList() && c.structureOf(values[1].Type().Elem().Tag()) != nil {
		return c.writeObjects(name.Pos(), values[0], values[1])
	}
	e := call(name.Pos(), &checked.Standard{Name: s.Name, Signature: signature}, values...)
	if s.Name == "exit" && want != types.Void {
		return neverReturning(e)
	}
	return e
}

// misfitAdvice says what to write where a standard procedure cannot take a first argument, or "".
func misfitAdvice(name string, values []checked.Expr) string {
	switch t := values[0].Type(); {
	case name == "size" && t == types.String:
		return "write length( s )"
	case name == "sort" && len(values) == 1 && (t.IsList() || t.IsVector()):
		return "say what goes first, as in sort( xs,proc( person a,b -> bool ) ; a( age ) < b( age ) )"
	case t.IsVector() && slices.Contains([]string{"has", "append", "insert", "pop", "pop.first", "remove", "slice"}, name):
		return `it takes a list, and "to.list" makes one of a vector`
	}
	return ""
}

// standardArguments checks the arguments of a call, with the first candidate's
// parameters as hints. If it is the only one, a mismatch is the argument's error.
// If s takes lists, it changes that one's parameters to suit.
func (c *checker) standardArguments(name *syntax.Name, s *types.Standard, candidates []overload, args []syntax.Clause) []checked.Expr {
	values := make([]checked.Expr, len(args))
	var b types.Binding
	for i, arg := range args {
		if i == 1 && takesPattern(s.Name) {
			c.pattern = arg
		}
		param := b.Substitute(candidates[0].params[i])
		if !param.IsGeneric() && len(candidates) == 1 {
			value := c.clause(arg, param)
			if given := value.Type().Erased(); s.TakesLists && given != param && given.ListsAsVectors() == param {
				param, candidates[0].params[i] = value.Type(), value.Type()
			}
			values[i] = c.fit(value, param, arg, "argument %d of %s", i+1, siteOf(name))
			continue
		}
		if values[i] = c.value(arg, param); i == 0 {
			candidates = narrowed(candidates, values[0])
		}
		b.Unify(candidates[0].params[i], values[i].Type())
	}
	return values
}

// wantedOfEntry returns what is expected of the last clause of an entry. That is void, so that
// commit() raises; but an element that is taken from a list should be shown.
func (c *checker) wantedOfEntry(n syntax.Clause) types.Type {
	if call, ok := n.(*syntax.Postfix); ok {
		if name, ok := call.Base.(*syntax.Name); ok {
			if sym := c.lookup(name.Text); sym != nil && sym.kind == standardKind && slices.ContainsFunc(sym.standard.Signatures, types.Type.IsGeneric) {
				return anything
			}
		}
	}
	return types.Void
}

// signatures spells what a standard procedure takes, for a message.
func signatures(s *types.Standard) string {
	spellings := make([]string, len(s.Signatures))
	for i, signature := range s.Signatures {
		spellings[i] = string(signature)
	}
	text := strings.Join(spellings, " or ")
	switch {
	case strings.Contains(text, string(types.AnyVector)):
		return text + ", where V is any vector"
	case strings.Contains(text, string(types.AnyKey)):
		return text + ", where K and T are any types"
	case strings.Contains(text, string(types.Any)):
		return text + ", where T is any one type"
	}
	return text
}
