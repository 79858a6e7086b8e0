package show

import (
	"slices"
	"strings"

	"github.com/pvm/pvm/internal/printable"
)

// A Text is a value written in one line, with what is needed to lay it out over several.
type Text struct {
	line    string
	whole   *part
	summary string
}

// A part is the value, or a member of it at any depth. Its offsets are into the line.
type part struct {
	start    int // of its key, if that is written
	from, to int
	label    string // its key, index or field
	class    string // if it is a structure
	members  []*part
	isNumber bool
	isRest   bool // it stands for the members that are not shown
}

const indentation = "   "

// String returns the text in one line.
func (t Text) String() string { return t.line }

// Lines returns the text in lines of at most so many columns, as far as that can be, where the
// first line has some taken. With a width of 0, every member has a line of its own.
func (t Text) Lines(width, taken int) []string {
	if taken+printable.LineWidth(t.line) <= width {
		return []string{t.line}
	}
	return t.divide(nil, t.whole, "", "", "", width)
}

// divide appends the lines of a part that does not fit in one.
func (t Text) divide(lines []string, p *part, indent, before, after string, width int) []string {
	if len(p.members) == 0 {
		return append(lines, indent+before+t.line[p.start:p.to]+after)
	}
	lines = append(lines, indent+before+strings.TrimSpace(t.line[p.start:p.members[0].start]))
	fills := p.class == "" && !slices.ContainsFunc(p.members, func(m *part) bool { return m.members != nil || m.from != m.start })
	for i, m := range p.members {
		field, comma := "", ","
		if p.class != "" && !m.isRest {
			field = m.label + ": "
		}
		if i == len(p.members)-1 && width > 0 {
			comma = ""
		}
		text, last := field+t.line[m.start:m.to]+comma, &lines[len(lines)-1]
		switch {
		case fills && i > 0 && width > 0 && printable.LineWidth(*last+" "+text) <= width:
			*last += " " + text
		case width > 0 && printable.LineWidth(indent+indentation+text) <= width:
			lines = append(lines, indent+indentation+text)
		default:
			lines = t.divide(lines, m, indent+indentation, field, comma, width)
		}
	}
	return append(lines, indent+strings.TrimSpace(t.line[p.members[len(p.members)-1].to:p.to])+after)
}
