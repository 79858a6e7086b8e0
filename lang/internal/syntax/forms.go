package syntax

import "github.com/pvm/pvm/internal/types"

// item reads a declaration or a clause.
func (p *Parser) item() Clause {
	switch p.keyword() {
	case "let":
		n := parse(p, &p.forms.let)
		p.declare(&n.Name, false)
		return n
	case "structure":
		n := parse(p, &p.forms.structure)
		p.declare(&n.Name, len(n.Groups) > 0 && n.Groups[0].Fields[0].Default == nil)
		return n
	case "procedure":
		defer p.nest(&p.nesting.controls)()
		n := parse(p, &p.forms.procedure)
		p.declare(&n.Name, len(n.Heading.Groups) > 0)
		n.Body = p.procedureBody(&n.Heading)
		return n
	case "forward":
		n := parse(p, &p.forms.forward)
		if n.Signature.Of == types.Void {
			n.Signature.Of = types.ProcOf(nil, types.Void)
		}
		params, _ := n.Signature.Of.Signature()
		p.declare(&n.Name, len(params) > 0)
		return n
	case "include":
		defer p.nest(&p.nesting.brackets)()
		n := parse(p, &p.forms.include)
		n.Nesting = p.nesting
		return n
	}
	return p.clause()
}

func (p *Parser) clause() Clause {
	switch word := p.keyword(); word {
	case "if", "while", "repeat", "for", "case", "try":
		return p.control(word)
	case "write", "output", "out.byte", "out.16", "out.32", "raise", "migrate":
		return p.statement(word)
	}
	return p.expression(loosest)
}

func (p *Parser) control(word string) Clause {
	defer p.nest(&p.nesting.controls)()
	switch word {
	case "if":
		return p.ifChain()
	case "while":
		return parse(p, &p.forms.while)
	case "repeat":
		return parse(p, &p.forms.repeat)
	case "for":
		n := parse(p, &p.forms.counted)
		n.Body = p.clauseWith(&n.Control)
		return n
	case "case":
		return parse(p, &p.forms.choice)
	default:
		n := parse(p, &p.forms.try)
		n.Body = p.clauseWith(&n.Raised)
		return n
	}
}

func (p *Parser) statement(word string) Clause {
	defer p.nest(&p.nesting.statements)()
	switch word {
	case "write":
		return parse(p, &p.forms.write)
	case "output":
		return parse(p, &p.forms.output)
	case "raise":
		return parse(p, &p.forms.raise)
	case "migrate":
		return parse(p, &p.forms.migrate)
	default:
		return parse(p, &p.forms.outBytes)
	}
}

// primaryForm reads a form that may be an operand, or returns nil if none is
// next. The forms for pictures and images belong here.
func (p *Parser) primaryForm() Clause {
	switch p.keyword() {
	case "proc":
		defer p.nest(&p.nesting.controls)()
		n := parse(p, &p.forms.proc)
		if p.lex.Peek().Value == "nullproc" && p.meaning("nullproc") == Undeclared {
			p.lex.Next()
		} else {
			n.Body = p.procedureBody(&n.Heading)
		}
		return n
	case "vector":
		defer p.nest(&p.nesting.brackets)()
		return parse(p, &p.forms.filled)
	case "@":
		defer p.nest(&p.nesting.brackets)()
		return parse(p, &p.forms.listed)
	case "if", "while", "repeat", "for", "case", "try", "raise", "write", "output":
		t := p.lex.Peek()
		fail(posOf(t), "%s needs brackets around it when it is an operand: ( %s ... )", Quote(t.Value), t.Value)
	}
	return nil
}

// ifChain reads else ifs in a loop, so that a long chain is not deep nesting.
func (p *Parser) ifChain() Clause {
	chain := &If{place: place{posOf(p.lex.Peek())}}
	for {
		arm := parse(p, &p.forms.ifArm)
		chain.Arms = append(chain.Arms, arm)
		if !arm.HasElse {
			return chain
		}
		if p.lex.Peek().Value != "if" {
			chain.Else = p.clause()
			return chain
		}
	}
}

func (p *Parser) procedureBody(heading *Heading) Clause {
	p.locals.Open()
	for _, group := range heading.Groups {
		for i := range group.Names {
			p.declare(&group.Names[i], false)
		}
	}
	body := p.clause()
	p.locals.Close()
	return body
}

// clauseWith reads a clause in which name is in scope.
func (p *Parser) clauseWith(name *Name) Clause {
	p.locals.Open()
	p.declare(name, false)
	body := p.clause()
	p.locals.Close()
	return body
}
