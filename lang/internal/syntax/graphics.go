package syntax

// The forms for pictures and images. They are read by hand because the last
// operand of each binds tighter than a clause, so that in
// shift a by 1,2 & b the "&" combines two pictures.

// A Graphic is one of these forms.
type Graphic struct {
	place
	Word     string // its keyword, or "[" for a point
	Operands []Clause
}

// A Limit makes a window on an image. Size and Origin have two clauses or none.
type Limit struct {
	place
	Image        Clause
	Size, Origin []Clause
}

// graphicForm returns the words between the operands of the form that word
// starts, and an example of it, which is empty if there is no such form.
func graphicForm(word string) (between []string, example string) {
	switch word {
	case "shift", "scale":
		return []string{"by", ","}, word + " p by x,y"
	case "rotate":
		return []string{"by"}, "rotate p by degrees"
	case "text":
		return []string{"from", ",", "to", ","}, "text s from x1,y1 to x2,y2"
	case "colour":
		return []string{"in"}, "colour p in rgb( r,g,b )"
	case "image":
		return []string{"by", "of"}, "image w by h of off"
	case "limit":
		return nil, "limit im to w by h at x,y"
	case "copy", "ror", "rand", "xor", "nor", "nand", "xnor", "not":
		return []string{"onto"}, word + " a onto b"
	}
	return nil, ""
}

func isGraphic(word string) bool {
	_, example := graphicForm(word)
	return example != ""
}

// graphic reads the form that the next token starts.
func (p *Parser) graphic() Clause {
	defer leave(p.enter(&p.nesting.brackets))
	word := p.lex.Next()
	if word.Value == "limit" {
		return p.limit(word)
	}
	n := &Graphic{place: place{word.pos}, Word: word.Value}
	between, _ := graphicForm(n.Word)
	for _, separator := range between {
		n.Operands = append(n.Operands, p.clause())
		if n.Word == "not" && p.lex.Peek().Value != separator {
			fail(n.Pos(), `"not" starts the clause not a onto b, for images: to negate a bool, write "~"`)
		}
		expectIn(p.lex, separator, n.Word)
	}
	level := sum
	if n.Word == "colour" || n.Word == "image" {
		level = joining // a pixel may be on & off
	}
	n.Operands = append(n.Operands, p.lastOperand(level))
	return n
}

func (p *Parser) lastOperand(level int) Clause {
	switch p.keyword() {
	case "if", "case", "try":
		return p.clause()
	}
	return p.expression(level)
}

// limit = "limit" operand [ "to" clause "by" operand ] [ "at" clause "," operand ]
func (p *Parser) limit(word token) Clause {
	n := &Limit{place: place{word.pos}, Image: p.lastOperand(sum)}
	pair := func(separator string) []Clause {
		first := p.clause()
		expectIn(p.lex, separator, "limit")
		return []Clause{first, p.lastOperand(sum)}
	}
	if p.lex.accept("to") {
		n.Size = pair("by")
	}
	// A declared name that starts a line starts the next item.
	if (!p.lex.Peek().startsLine || p.meaning("at") == Undeclared) && p.lex.accept("at") {
		n.Origin = pair(",")
	}
	return n
}

// point = "[" clause "," clause "]"
func (p *Parser) point() Clause {
	defer leave(p.enter(&p.nesting.brackets))
	p.lex.mark(groupingRole)
	n := &Graphic{place: place{p.lex.Next().pos}, Word: "["}
	for _, after := range [...]string{",", "]"} {
		if p.lex.Peek().Value == "]" {
			unexpectedIn(p.lex, aClause, "[")
		}
		n.Operands = append(n.Operands, p.clause())
		expectIn(p.lex, after, "[")
	}
	return n
}
