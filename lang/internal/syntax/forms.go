package syntax

// item reads a declaration or a clause.
func (p *Parser) item() Clause {
	switch p.keyword() {
	case "let":
		return p.let()
	case "structure":
		n := parse(p, &p.borrowForms().structure)
		p.declare(n.Name.Get(), len(n.Groups) > 0 && (*n.Groups[0].Fields.Get())[0].Default == nil)
		return n
	case "procedure":
		return p.procedure()
	case "forward":
		n := parse(p, &p.borrowForms().forward)
		params, _ := n.Type().Of.Signature()
		p.declare(n.Name.Get(), len(params) > 0)
		return n
	case "include":
		defer leave(p.enter(&p.nesting.brackets))
		n := parse(p, &p.borrowForms().include)
		n.Nesting = p.nesting
		return n
	case "persistent":
		n := parse(p, &p.borrowForms().persistent)
		p.declare(n.Name.Get(), false)
		return n
	case "import":
		defer leave(p.enter(&p.nesting.brackets))
		n := parse(p, &p.borrowForms().module)
		n.Nesting = p.nesting
		return n
	}
	if atTest(p.lex) {
		return parse(p, &p.borrowForms().test)
	}
	return p.clause()
}

func (p *Parser) clause() Clause {
	if p.lex.marks != nil {
		defer p.lex.span(p.lex.Peek().pos)
	}
	switch word := p.keyword(); word {
	case "if", "while", "repeat", "for", "case", "try":
		return p.control(word)
	case "write", "output", "out.byte", "out.16", "out.32", "raise", "migrate", "print", "break", "continue", "return":
		return p.statement(word)
	}
	return p.expression(loosest)
}

func (p *Parser) control(word string) Clause {
	defer leave(p.enter(&p.nesting.controls))
	switch word {
	case "if":
		return p.ifChain()
	case "while":
		return parse(p, &p.borrowForms().while)
	case "repeat":
		return parse(p, &p.borrowForms().repeat)
	case "for":
		if after := p.lex.ahead(2).Value; (after == "in" || after == ",") && !p.lex.isClassic() {
			return p.forIn()
		}
		return p.countedLoop()
	case "case":
		return p.choice()
	default:
		n := parse(p, &p.borrowForms().try)
		n.Body = p.clauseWith(n.Raised.Get())
		return n
	}
}

func (p *Parser) forIn() Clause {
	n := parse(p, &p.borrowForms().forIn)
	p.locals.Open()
	if n.Second != nil {
		p.declare(n.Second.Get(), false)
	}
	n.Body = p.clauseWith(n.First.Get())
	p.locals.Close()
	return n
}

func (p *Parser) statement(word string) Clause {
	defer leave(p.enter(&p.nesting.statements))
	switch word {
	case "write":
		return p.write()
	case "output":
		return p.output()
	case "raise":
		return parse(p, &p.borrowForms().raise)
	case "print":
		return parse(p, &p.borrowForms().print)
	case "break", "continue":
		return parse(p, &p.borrowForms().leave)
	case "return":
		return parse(p, &p.borrowForms().result)
	case "migrate":
		return parse(p, &p.borrowForms().migrate)
	default:
		return parse(p, &p.borrowForms().outBytes)
	}
}

// primaryForm reads a form that may be an operand, or returns nil if none is
// next.
func (p *Parser) primaryForm() Clause {
	if t := p.lex.Peek(); t.Type == textOpenToken || t.Type == nameToken && takesTypes(p.lex, 0) {
		return p.bracketedForm(t)
	}
	word := p.keyword()
	if isGraphic(word) {
		return p.graphic()
	}
	switch word {
	case "[":
		return p.point()
	case "proc":
		return p.procLiteral()
	case "vector":
		defer leave(p.enter(&p.nesting.brackets))
		return parse(p, &p.borrowForms().filled)
	case "@":
		defer leave(p.enter(&p.nesting.brackets))
		return parse(p, &p.borrowForms().listed)
	case "if", "while", "repeat", "for", "case", "try", "raise", "write", "output", "print", "break", "continue", "return":
		t := p.lex.Peek()
		if last := p.lex.last(); last.Value == "++" && t.startsLine {
			fail(last.pos, `"++" needs a string after it; to count up, write n := n + 1`)
		}
		fail(t.pos, "%s needs brackets around it when it is an operand: ( %s ... )", Quote(t.Value), t.Value)
	}
	return nil
}

// takesTypes reports whether the word n tokens ahead has types after it, in square brackets.
// No such bracket can follow a name otherwise, so this holds even if the word is declared.
func takesTypes(lex *stream, n int) bool {
	switch lex.ahead(n).Value {
	case "list", "map", "channel", "clist", "cmap", "cchannel", "json.read", "csv.rows":
		return lex.ahead(n+1).Value == "[" && !lex.ahead(n+1).startsLine && !lex.isClassic()
	}
	return false
}

func (p *Parser) bracketedForm(first token) Clause {
	defer leave(p.enter(&p.nesting.brackets))
	switch forms := p.borrowForms(); first.Value {
	case "list", "clist", "channel", "cchannel":
		return parse(p, &forms.newList)
	case "map", "cmap":
		return parse(p, &forms.newMap)
	case "json.read", "csv.rows":
		return parse(p, &forms.reading)
	default:
		return parse(p, &forms.text)
	}
}

// clauseWith reads a clause in which name is in scope.
func (p *Parser) clauseWith(name *Name) Clause {
	p.locals.Open()
	p.declare(name, false)
	body := p.clause()
	p.locals.Close()
	return body
}
