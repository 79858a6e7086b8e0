package syntax

import "github.com/pvm/pvm/internal/code/source"

// marks are what the layout of a text needs to know of its grammar, beyond its tokens.
type marks struct {
	// ends holds the last token of each item and clause, by its first. The outermost comes last.
	ends  map[source.Pos][]source.Pos
	roles map[source.Pos]role
}

// A role tells a token from others that are spelt the same.
type role uint8

const (
	prefixRole   role = 1 << iota // it is written against what follows
	groupingRole                  // a bracket that starts an operand
	armRole                       // it starts an arm of a case
	colonRole                     // it ends the labels of an arm
)

// KeepMarks prepares the parser for Layout.
func (p *Parser) KeepMarks() {
	p.lex.marks = &marks{ends: map[source.Pos][]source.Pos{}, roles: map[source.Pos]role{}}
}

// mark gives the next token a role.
func (s *stream) mark(r role) {
	if s.marks != nil {
		s.marks.roles[s.Peek().pos] |= r
	}
}

// span notes that the tokens from first to the last that was taken belong together.
func (s *stream) span(first source.Pos) {
	if s.marks != nil {
		s.marks.ends[first] = append(s.marks.ends[first], s.last().pos)
	}
}
