package syntax

import (
	"slices"
	"strings"
	"unicode"

	"github.com/pvm/pvm/internal/code/source"
)

// Layout changes only the blanks between tokens, and never whether a token starts a line, which is
// all that the grammar sees of them. A line is indented by the innermost construct that began on
// an earlier one: by one step more than that, or by none for the words that divide or end it.

const step = 3

// A construct is one that the tokens so far have begun, and not ended.
type construct struct {
	first      token
	last       source.Pos // 0 for a bracket or a block, which its closer ends
	indent     int        // of the line that it began on, or was last divided on
	startsLine bool
	onArm      bool // it began on the line of an arm, from whose labels its block must stand apart
}

type layouter struct {
	*marks
	file   *source.File
	tokens []token
	page
	open  []construct
	onArm bool // the present line starts with one
	// closers holds the index of the token that closes each bracket and block, by the index of its opener.
	closers map[int]int
}

// Layout returns the file in the standard layout. The parser must have kept marks, and have read
// all of it without a mistake. It reports false if the result would not have the same tokens.
func (p *Parser) Layout() (text string, ok bool) {
	l := &layouter{marks: p.lex.marks, file: p.lex.scanner.file, closers: map[int]int{}}
	l.gather()
	// The number of a line may be part of the program's meaning.
	l.keepsBlankLines = slices.ContainsFunc(l.tokens, func(t token) bool { return t.Value == "line.number" })
	end := 0
	for i, t := range l.tokens {
		from := int(t.pos - l.file.Base)
		if endsText(t) {
			from = len(l.file.Text)
		}
		l.place(i, l.file.Text[end:from])
		end = from + len(t.Value)
	}
	text = l.String()
	if end < len(l.file.Text) { // whatever follows a ? is not the program's
		text = strings.TrimSuffix(text, "\n") + l.file.Text[end:]
	}
	return text, haveSameTokens(l.file, &source.File{Text: text, Classic: l.file.Classic})
}

func haveSameTokens(file, other *source.File) bool {
	s := scanner{file: other}
	for a := range tokensFrom(file, 0) {
		if b := s.next(); a.Value != b.Value || a.startsLine != b.startsLine || a.Type != b.Type {
			return false
		}
	}
	return true
}

// gather reads the tokens. A string with clauses in it counts as one, and stays as it is.
func (l *layouter) gather() {
	var openers []int
	l.tokens = make([]token, 0, len(l.file.Text)/4)
	strings := 0
	for t := range tokensFrom(l.file, 0) {
		switch n := len(l.tokens); {
		case strings > 0:
			whole := &l.tokens[n-1]
			whole.Value = l.file.Text[whole.pos-l.file.Base : int(t.pos-l.file.Base)+len(t.Value)]
		case t.opens():
			openers, l.tokens = append(openers, n), append(l.tokens, t)
		case t.closes():
			l.closers[openers[len(openers)-1]], openers, l.tokens = n, openers[:len(openers)-1], append(l.tokens, t)
		default:
			l.tokens = append(l.tokens, t)
		}
		if t.Type == textOpenToken {
			strings++
		} else if t.Type == textCloseToken {
			strings--
		}
	}
}

func (t token) opens() bool  { return t.Value == "(" || t.Value == "[" || t.opensBlock() }
func (t token) closes() bool { return closesList(t) || t.Value == "}" || t.Value == "end" }

func (t token) opensBlock() bool { return t.Value == "begin" || t.Value == "{" }

func trimBlanks(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' })
}

// place writes a token, and the comments in the gap before it.
func (l *layouter) place(i int, gap string) {
	t := l.tokens[i]
	for n := len(l.open); n > 0 && l.open[n-1].last != 0 && (l.open[n-1].last < t.pos || t.EOF()); n-- {
		l.open = l.open[:n-1]
	}
	if t.startsLine {
		indent := l.indentOf(i)
		l.comments(gap, i > 0, t, indent)
		l.startLine(indent)
		l.onArm = l.roles[t.pos]&armRole != 0
	} else if l.isSpaced(l.tokens[i-1], t) {
		l.write(" ")
	}
	if l.roles[t.pos]&colonRole != 0 && !l.tokens[i+1].startsLine {
		l.markColumn()
	}
	l.write(t.Value)
	if l.roles[t.pos]&armRole != 0 && !t.startsLine {
		l.spoilColumn()
	}
	if t.closes() {
		l.open = l.open[:len(l.open)-1]
	}
	for _, last := range slices.Backward(l.ends[t.pos]) {
		l.open = append(l.open, construct{t, last, l.indent(), t.startsLine, l.onArm})
	}
	if t.opens() {
		l.open = append(l.open, construct{t, 0, l.indent(), t.startsLine, l.onArm})
	}
}

// comments writes those of a gap that comes before a line's first token.
func (l *layouter) comments(gap string, followsToken bool, next token, indent int) {
	if next.closes() {
		indent += step
	}
	lines := strings.Split(gap, "\n")
	for i, line := range lines {
		switch comment := trimBlanks(line); {
		case i == 0 && followsToken:
			l.comment(comment)
		case comment != "":
			l.startLine(indent)
			l.write(comment)
		case i < len(lines)-1:
			l.blankLine()
		}
	}
}

// indentOf returns the indentation of a token that starts a line.
func (l *layouter) indentOf(i int) int {
	if len(l.open) == 0 {
		return 0
	}
	t, within := l.tokens[i], &l.open[len(l.open)-1]
	switch {
	case t.closes():
		return within.indent
	case within.last == 0:
	case l.roles[t.pos]&armRole != 0 || l.ends[t.pos] == nil && divides(t):
		if !within.startsLine {
			within.indent, within.startsLine = within.indent+step, true
		}
		return within.indent
	case t.opensBlock() && !within.onArm && slices.ContainsFunc(l.tokens[i+1:l.closers[i]+1], func(t token) bool { return t.startsLine }):
		return within.indent
	}
	return within.indent + step
}

func divides(t token) bool {
	return t.Value == "then" || t.Value == "else" || t.Value == "do" || t.Value == "while" || t.Value == "catch"
}

func isTight(t token) bool { return t.Value == "," || t.Value == "::" || t.Value == "|" }

// isSpaced reports whether a space stands between two tokens of a line.
func (l *layouter) isSpaced(a, b token) bool {
	switch {
	case a.opens() && b.closes():
		return a.Value == "begin"
	case a.opens() || b.closes():
		return true
	case isTight(a) || isTight(b):
		return false
	case l.roles[a.pos]&prefixRole != 0 || a.Value == "@":
		return a.Value == "+" && b.Value == "+"
	case (b.Value == "(" || b.Value == "[") && l.roles[b.pos]&groupingRole == 0:
		return !endsOperand(a) && a.Type != typeToken && a.Type != textOpenToken
	}
	return true
}
