package syntax

import (
	"github.com/pvm/pvm/internal/code/grow"
	"github.com/pvm/pvm/internal/code/source"
)

// The forms that most lines of a program are made of. participle takes about
// 10 µs over a form, which is more than a whole line may cost, so these few are
// read by hand. Each starts at its keyword.

// let = "let" name ( "=" | ":=" ) clause
func (p *Parser) let() Clause {
	n := &Let{place: place{p.lex.Next().pos}, Name: readName(p.lex)}
	if n.Variable = p.lex.accept(":="); !n.Variable && !p.lex.accept("=") {
		unexpectedIn(p.lex, `"=" or ":="`, "let")
	}
	n.Value = p.clause()
	p.declare(&n.Name, false)
	return n
}

// ifChain = "if" clause ( "do" clause | "then" clause "else" clause )
//
// An else if goes round the loop, so that a long chain is not deep nesting.
func (p *Parser) ifChain() Clause {
	n := &If{place: place{p.lex.Peek().pos}}
	for p.lex.accept("if") {
		test := p.clause()
		last := p.lex.accept("do")
		if !last && !p.lex.accept("then") {
			unexpected(p.lex, `"do" or "then"`)
		}
		if n.Arms = grow.Append(n.Arms, IfArm{test, p.clause()}); last {
			return n
		}
		expectIn(p.lex, "else", "if")
	}
	n.Else = p.clause()
	return n
}

// countedLoop = "for" name "=" clause "to" clause [ "by" clause ] "do" clause
func (p *Parser) countedLoop() Clause {
	n := &For{place: place{p.lex.Next().pos}, Control: readName(p.lex)}
	expectIn(p.lex, "=", "for")
	n.From = p.clause()
	expectIn(p.lex, "to", "for")
	n.To = p.clause()
	if p.lex.accept("by") {
		n.By = p.clause()
	}
	expectIn(p.lex, "do", "for")
	n.Body = p.clauseWith(&n.Control)
	return n
}

// choice = "case" clause "of" { clause { "," clause } ":" clause separator } "default" ":" clause
func (p *Parser) choice() Clause {
	n := &Case{place: place{p.lex.Next().pos}, Subject: p.clause()}
	expectIn(p.lex, "of", "case")
	for startsClause(p.lex.Peek()) {
		var arm CaseArm
		first := p.lex.Peek().pos
		p.lex.mark(armRole)
		for more := true; more; more = p.lex.accept(",") {
			arm.Labels = grow.Append(arm.Labels, p.clause())
		}
		arm.Body = p.armBody(first)
		separate(p.lex)
		n.Arms = grow.Append(n.Arms, arm)
	}
	first := p.lex.Peek().pos
	p.lex.mark(armRole)
	expectIn(p.lex, "default", "case")
	n.Default = p.armBody(first)
	return n
}

func (p *Parser) armBody(arm source.Pos) Clause {
	p.lex.mark(colonRole)
	expectIn(p.lex, ":", "case")
	defer p.lex.span(arm)
	return p.clause()
}

// write = "write" items
func (p *Parser) write() Clause {
	return &Write{place{p.lex.Next().pos}, p.writeItems()}
}

// output = "output" clause "," items
func (p *Parser) output() Clause {
	n := &Output{place: place{p.lex.Next().pos}, File: p.clause()}
	expectIn(p.lex, ",", "output")
	n.Items = p.writeItems()
	return n
}

// writeItems = clause [ ":" clause ] { "," clause [ ":" clause ] }
func (p *Parser) writeItems() (items []WriteItem) {
	for more := true; more; more = p.lex.accept(",") {
		item := WriteItem{Value: p.clause()}
		if p.lex.accept(":") {
			item.Width = p.clause()
		}
		items = grow.Append(items, item)
	}
	return items
}

// procedure = "procedure" name heading clause
func (p *Parser) procedure() Clause {
	defer leave(p.enter(&p.nesting.controls))
	n := &Procedure{place: place{p.lex.Next().pos}, Name: readName(p.lex), Heading: p.heading()}
	p.declare(&n.Name, len(n.Heading.Groups) > 0)
	n.Body = p.procedureBody(&n.Heading)
	n.End, _ = p.Reached()
	return n
}

// procLiteral = "proc" heading ( clause | "nullproc" )
func (p *Parser) procLiteral() Clause {
	defer leave(p.enter(&p.nesting.controls))
	n := &ProcLiteral{place: place{p.lex.Next().pos}, Heading: p.heading()}
	if p.lex.Peek().Value == "nullproc" && p.meaning("nullproc") == Undeclared {
		p.lex.Next()
	} else {
		n.Body = p.procedureBody(&n.Heading)
		n.End, _ = p.Reached()
	}
	return n
}

// heading = [ "(" { type name { "," name } ";" } [ "->" type ] ")" ] separator
func (p *Parser) heading() (h Heading) {
	if atTypes(p.lex) {
		p.lex.Next()
		for !endsTypes(p.lex.Peek()) {
			group := ParamGroup{Type: readGroupType(p.lex)}
			for more := true; more; more = p.lex.accept(",") {
				group.Names = append(group.Names, readName(p.lex))
			}
			endGroup(p.lex)
			h.Groups = append(h.Groups, group)
		}
		if p.lex.accept("->") {
			h.Result = readType(p.lex, 0)
		}
		expect(p.lex, ")")
	}
	separate(p.lex)
	return h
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
