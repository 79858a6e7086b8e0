package syntax

import (
	"bytes"
	"strings"

	"github.com/pvm/pvm/internal/printable"
)

// A page gathers the lines of a layout, and aligns the colons of a case and the comments at the
// ends of lines with those of the lines around them.
type page struct {
	lines           []*line
	keepsBlankLines bool
}

type line struct {
	indent  int
	text    []byte
	colon   int // the offset at which to align, 0 if there is none yet, or -1 if there can be none
	comment string
}

// widestLabels is the most that one arm may push its neighbours' colons out to.
const widestLabels = 40

func (p *page) last() *line          { return p.lines[len(p.lines)-1] }
func (p *page) startLine(indent int) { p.lines = append(p.lines, &line{indent: indent}) }
func (p *page) indent() int          { return p.last().indent }
func (p *page) write(text string)    { p.last().text = append(p.last().text, text...) }
func (p *page) comment(text string)  { p.last().comment = text }
func (p *page) spoilColumn()         { p.last().colon = -1 }

func (p *page) markColumn() {
	if l := p.last(); l.colon == 0 && len(l.text) <= widestLabels {
		l.colon = len(l.text)
	}
}

func (p *page) blankLine() {
	if p.keepsBlankLines || len(p.lines) > 0 && len(p.last().text) > 0 {
		p.startLine(0)
	}
}

// width returns the columns that the last line of a text takes.
func width(text []byte) int {
	return printable.LineWidth(string(text[bytes.LastIndexByte(text, '\n')+1:]))
}

// align pads each run of lines that have a column, so that it is the same in all of them.
func (p *page) align(column func(*line) (offset int, has bool), joins func(a, b *line) bool) {
	for i := 0; i < len(p.lines); i++ {
		run, widest := p.lines[i:i], 0
		for _, l := range p.lines[i:] {
			offset, has := column(l)
			if !has || len(run) > 0 && !joins(run[0], l) {
				break
			}
			run, widest = run[:len(run)+1], max(widest, l.indent+width(l.text[:offset]))
		}
		for _, l := range run {
			offset, _ := column(l)
			l.text = []byte(string(l.text[:offset]) + strings.Repeat(" ", widest-l.indent-width(l.text[:offset])) + string(l.text[offset:]))
		}
		i += max(len(run)-1, 0)
	}
}

func (p *page) String() string {
	for len(p.lines) > 0 && len(p.last().text) == 0 {
		p.lines = p.lines[:len(p.lines)-1]
	}
	p.align(func(l *line) (int, bool) { return l.colon, l.colon > 0 }, func(a, b *line) bool { return a.indent == b.indent })
	p.align(func(l *line) (int, bool) { return len(l.text), l.comment != "" }, func(_, _ *line) bool { return true })
	var b strings.Builder
	for _, l := range p.lines {
		if len(l.text) > 0 {
			b.WriteString(strings.Repeat(" ", l.indent))
			b.Write(l.text)
		}
		if l.comment != "" {
			b.WriteString(strings.Repeat(" ", step) + l.comment)
		}
		b.WriteByte('\n')
	}
	return b.String()
}
