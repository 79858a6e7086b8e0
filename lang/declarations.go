package lang

import (
	"github.com/pvm/pvm/internal/code/checked"
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/source"
	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/lang/internal/syntax"
)

// maxRepeatedString is the longest string constant, in bytes, that is copied
// into the code of every procedure that uses it. A longer one is captured.
const maxRepeatedString = 64

func (c *checker) block(n *syntax.Block, want types.Type) checked.Expr {
	block := &checked.Block{Items: make([]checked.Item, 0, len(n.Items))}
	c.open()
	for i, item := range n.Items {
		if i < len(n.Items)-1 {
			c.item(block, item)
		} else {
			c.lastItem(block, item, want)
		}
	}
	c.close()
	return block
}

// item checks an item that must be void onto the end of block.
func (c *checker) item(block *checked.Block, n syntax.Clause) {
	if !c.declaration(block, n) {
		addItem(block, n.Pos(), c.statement(n))
	}
}

// lastItem checks the item that gives block its value.
func (c *checker) lastItem(block *checked.Block, n syntax.Clause, want types.Type) {
	if !c.declaration(block, n) {
		e := c.clause(n, want)
		addItem(block, n.Pos(), e)
		block.Result = e.Type()
	}
}

func addItem(block *checked.Block, pos source.Pos, e checked.Expr) {
	block.Items = grow.Append(block.Items, checked.Item{Pos: pos, Expr: e})
}

// declaration checks n onto the end of block, if it is a declaration.
func (c *checker) declaration(block *checked.Block, n syntax.Clause) bool {
	switch n := n.(type) {
	case *syntax.Let:
		c.let(block, n)
	case *syntax.Procedure:
		addItem(block, n.Pos(), c.procedureDeclaration(n))
	case *syntax.Forward:
		addItem(block, n.Pos(), c.forward(n))
	case *syntax.Structure:
		c.structureDeclaration(n)
	case *syntax.Persistent:
		c.persistentDeclaration(block, n)
	case *syntax.Import:
		c.importDeclaration(block, n)
	case *syntax.Include:
		c.include(block, n)
	case *syntax.Test:
		c.testBlock(block, n)
	case *syntax.Broken:
		c.broken(n)
		addItem(block, n.Pos(), invalid)
		block.Result = invalidType
	default:
		return false
	}
	return true
}

func (c *checker) let(block *checked.Block, n *syntax.Let) {
	value := c.value(n.Value, anything)
	k := constantKind
	if n.Variable {
		k = variableKind
	}
	literal, isLiteral := value.(*checked.Literal)
	switch t := value.Type(); {
	case t == invalidType:
		c.declare(&n.Name, &symbol{kind: k, known: invalid})
	case t == checked.Never:
		// No use of the name can be reached.
		c.declare(&n.Name, &symbol{kind: k, known: &checked.Abort{}})
		addItem(block, n.Pos(), value)
	case !n.Variable && isLiteral && len(literal.Text) <= maxRepeatedString:
		c.declare(&n.Name, &symbol{kind: k, known: literal})
	default:
		v := c.declareVariable(&n.Name, k, t)
		if known := c.knownClass(value); known != nil && !n.Variable {
			c.holdings[v] = known
		}
		addItem(block, n.Pos(), &checked.Declare{Variable: v, Value: value})
	}
}

func (c *checker) forward(n *syntax.Forward) checked.Expr {
	t := c.typeOf(n.Type())
	v := &checked.Variable{Name: n.Name.Get().Text, Type: t, Assigned: true}
	c.declare(n.Name.Get(), &symbol{kind: procedureKind, variable: v, promised: true})
	return &checked.Declare{Variable: v, Value: &checked.Literal{Of: t}}
}

func (c *checker) procedureDeclaration(n *syntax.Procedure) checked.Expr {
	t := c.headingType(&n.Heading, n.Pos())
	earlier, _ := c.names.Local(n.Name.Text)
	if earlier == nil || !earlier.promised {
		v := c.declareVariable(&n.Name, procedureKind, t)
		c.noteHeading(n, c.lookup(n.Name.Text))
		return &checked.Declare{Variable: v, Value: c.procedure(n.Pos(), n.End, &n.Name, t, &n.Heading, n.Body)}
	}
	earlier.promised = false
	c.noteHeading(n, earlier)
	if promised := earlier.variable.Type; promised.Erased() != t.Erased() {
		c.errorf(n.Name.Pos(), "%s is a %s here, but its forward %s says %s",
			syntax.Quote(n.Name.Text), spell(t), c.where(earlier.pos), spell(promised))
	}
	return &checked.Store{Variable: earlier.variable, Value: c.procedure(n.Pos(), n.End, &n.Name, t, &n.Heading, n.Body)}
}

func (c *checker) procLiteral(n *syntax.ProcLiteral) checked.Expr {
	t := c.headingType(&n.Heading, n.Pos())
	if n.Body == nil {
		return &checked.Literal{Of: t}
	}
	return c.procedure(n.Pos(), n.End, nil, t, &n.Heading, n.Body)
}

func (c *checker) headingType(heading *syntax.Heading, pos source.Pos) types.Type {
	var params []types.Type
	for _, group := range heading.Groups {
		t := c.typeOf(group.Type)
		for range group.Names {
			params = append(params, t)
		}
	}
	return c.withinLimits(types.ProcOf(params, c.typeOf(heading.Result)), pos)
}

// procedure checks a body. name is nil for a literal.
func (c *checker) procedure(pos, end source.Pos, name *syntax.Name, t types.Type, heading *syntax.Heading, body syntax.Clause) checked.Expr {
	if c.needsReading(heading) {
		return c.inBetterReading(func() checked.Expr { return c.procedure(pos, end, name, t, heading, body) })
	}
	p := &checked.Procedure{Pos: pos, End: end, Signature: t}
	title := "this procedure"
	c.depth++
	c.open()
	if name != nil {
		p.Name, p.Self, title = name.Text, c.declareVariable(name, procedureKind, t), syntax.Quote(name.Text)
	}
	c.open()
	params, result := t.Signature()
	for _, group := range heading.Groups {
		k := variableKind
		if group.Type.Constant {
			k = parameterKind
		}
		for i := range group.Names {
			v := &checked.Variable{Name: group.Names[i].Text, Type: params[len(p.Params)]}
			c.declare(&group.Names[i], &symbol{kind: k, variable: v, calledBare: c.reading == asCalls})
			p.Params = append(p.Params, v)
		}
	}
	outer := c.flow
	c.flow = flow{procedure: title, result: result}
	p.Body = c.clause(body, result)
	c.flow = outer
	if got := p.Body.Type(); result == types.Void && got != types.Void && !isWild(got) {
		c.errorf(lastClause(body).Pos(), "this gives %s, but the heading of %s has no result: %s",
			describe(got), title, unusedAdvice(body, got, "add -> "+spell(got)+" inside its brackets"))
	} else {
		p.Body = c.fit(p.Body, result, body, "the result of %s", title)
	}
	p.Body = placed(body, p.Body)
	c.close()
	c.close()
	c.depth--
	return p
}
