package syntax

import (
	"math"
	"slices"
	"strconv"

	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/types"
)

// The levels of precedence.
const (
	loosest = iota + 1
	conjunction
	comparison
	joining
	sum
	product
)

// precedence returns the level of an infix operator, or 0 for any other token.
func precedence(t token) int {
	switch t.Value {
	case "or":
		return loosest
	case "and":
		return conjunction
	case "=", "~=", "<", "<=", ">", ">=", "is", "isnt":
		return comparison
	case "^", "&":
		return joining
	case "+", "-", "++":
		return sum
	case "*", "/", "div", "rem":
		return product
	}
	return 0
}

// expression reads operands joined by operators of the given level or tighter.
func (p *Parser) expression(level int) Clause { return p.operations(p.operand(), level) }

// operations reads the rest of such an expression.
func (p *Parser) operations(first Clause, level int) Clause {
	var rest []Operation
	for t := p.lex.Peek(); precedence(t) >= level && !t.startsLine; t = p.lex.Peek() {
		p.lex.Next()
		rest = grow.Append(rest, Operation{place{t.pos}, t.Value, p.rightOperand(t)})
	}
	if rest == nil {
		return first
	}
	return &Infix{place{first.Pos()}, first, rest}
}

func (p *Parser) rightOperand(operator token) Clause {
	// A class that is tested for takes no arguments, whatever the next line holds.
	if (operator.Value == "is" || operator.Value == "isnt") && p.lex.Peek().Type == nameToken {
		return p.name()
	}
	sign := p.lex.Peek()
	operand := p.expression(precedence(operator) + 1)
	if precedence(operator) == product && p.signOfProduct == sign.pos && (operator.Value != "*" || hasDivision(operand)) {
		p.Doubts = append(p.Doubts, Error{Pos: sign.pos, Message: "this sign takes the whole product after it, so 6 / -2 * 3 is 6 / -( 2 * 3 ): " +
			"put brackets around what it should take, as in ( -2 )"})
	}
	return operand
}

func (p *Parser) operand() Clause {
	switch t := p.lex.Peek(); t.Value {
	case "~":
		return p.prefix(sum)
	case "+":
		return p.prefix(product)
	case "-":
		// The least int is the one whose digits are no int without their sign.
		if p.lex.ahead(1).Value == "9223372036854775808" {
			p.lex.mark(prefixRole)
			p.lex.Next()
			p.lex.Next()
			return &Literal{place: place{t.pos}, Type: types.Int, Int: math.MinInt64}
		}
		return p.prefix(product)
	}
	return p.postfix()
}

// prefix reads a prefix operator, which takes an expression of the given level.
func (p *Parser) prefix(level int) Clause {
	defer leave(p.enter(&p.nesting.prefixes))
	p.lex.mark(prefixRole)
	t := p.lex.Next()
	first := p.operand()
	whole := p.operations(first, level)
	if whole != first && level == product {
		p.signOfProduct = t.pos
	}
	return &Prefix{place{t.pos}, t.Value, whole}
}

// hasDivision reports whether a signed product has a div or a rem, without which its grouping
// after a "*" makes no difference.
func hasDivision(signed Clause) bool {
	return slices.ContainsFunc(signed.(*Prefix).Operand.(*Infix).Rest, func(op Operation) bool { return op.Operator == "div" || op.Operator == "rem" })
}

func (p *Parser) postfix() Clause {
	first := p.lex.Peek()
	operand := p.primary()
	_, assignable := operand.(*Name)
	var suffixes []Suffix
	for t := p.lex.Peek(); t.Value == "("; t = p.lex.Peek() {
		if t.startsLine && (p.lex.last() != first || p.meaning(first.Value) != NeedsArguments) {
			break
		}
		if p.hasGivenUp(first) && p.lex.ahead(1).Type == typeToken {
			givenUp(first)
		}
		suffixes = grow.Append(suffixes, p.suffix())
	}
	if suffixes != nil {
		operand, assignable = &Postfix{place{first.pos}, operand, suffixes}, true
	}
	if assignable && p.lex.Peek().Value == ":=" {
		defer leave(p.enter(&p.nesting.statements))
		p.lex.Next()
		return &Assign{place{first.pos}, operand, p.clause()}
	}
	return operand
}

func (p *Parser) suffix() Suffix {
	defer leave(p.enter(&p.nesting.brackets))
	opener := p.lex.Next()
	suffix := Suffix{place: place{opener.pos}}
	for more := p.lex.Peek().Value != ")"; more; more = p.lex.accept(",") {
		suffix.Args = grow.Append(suffix.Args, p.argument())
	}
	if len(suffix.Args) == 1 && p.lex.accept("|") {
		suffix.Args, suffix.Substring = append(suffix.Args, p.clause()), true
	}
	if !p.lex.accept(")") {
		unclosed(p.lex, opener, ")")
	}
	return suffix
}

func (p *Parser) argument() Clause {
	arg := p.clause()
	if class, ok := arg.(*Name); ok && p.lex.accept("::") {
		return &Qualified{class.place, class, p.name()}
	}
	return arg
}

func (p *Parser) name() *Name {
	name := readName(p.lex)
	return &name
}

func (p *Parser) primary() Clause {
	if form := p.primaryForm(); form != nil {
		return form
	}
	t := p.lex.Peek()
	if t.Type == nameToken {
		return p.name()
	}
	switch t.Value {
	case "(":
		defer leave(p.enter(&p.nesting.brackets))
		p.lex.mark(groupingRole)
		p.lex.Next()
		inner := p.clause()
		if !p.lex.accept(")") {
			unclosed(p.lex, t, ")")
		}
		return inner
	case "begin":
		return p.block("end")
	case "{":
		return p.block("}")
	case "abort":
		return &Abort{place{p.lex.Next().pos}}
	}
	return p.literal()
}

func (p *Parser) literal() Clause {
	t := p.lex.Peek()
	n := &Literal{place: place{t.pos}}
	var err error
	switch {
	case t.Type == intToken:
		n.Type = types.Int
		if n.Int, err = strconv.ParseInt(t.Value, 10, 64); err != nil {
			fail(n.Pos(), "%s is too large for an int, which is at most %d: with a point it is a real", Quote(t.Value), int64(math.MaxInt64))
		}
	case t.Type == realToken:
		n.Type = types.Real
		if n.Real, err = strconv.ParseFloat(t.Value, 64); err != nil {
			fail(n.Pos(), "%s is too large for a real, which is at most %g", Quote(t.Value), math.MaxFloat64)
		}
	case t.Type == stringToken:
		n.Type, n.Text = types.String, unquote(t.Value)
	case t.Type == textToken:
		n.Type, n.Text, n.Interpolated = types.String, readPiece(t.Value).text, true
		n.Markup = opening(t.Value) == markupStart
	case t.Value == "true":
		n.Type, n.Int = types.Bool, 1
	case t.Value == "false":
		n.Type = types.Bool
	case t.Value == "nil":
		n.Type = types.Pntr
	case t.Value == "nullfile":
		n.Type = types.File
	default:
		unexpected(p.lex, aClause)
	}
	p.lex.Next()
	return n
}
