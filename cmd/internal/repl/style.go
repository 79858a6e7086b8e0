package repl

import (
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/chzyer/readline"

	"github.com/pvm/pvm/internal/code/outline"
	"github.com/pvm/pvm/lang"
)

// A style says whether text may be coloured.
type style bool

// The colours, as a terminal numbers them.
const (
	bold    = "1"
	faint   = "2"
	red     = "31"
	green   = "32"
	yellow  = "33"
	magenta = "35"
	cyan    = "36"
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && readline.IsTerminal(int(file.Fd()))
}

func styleOf(w io.Writer) style {
	return style(isTerminal(w) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb")
}

func (s style) paint(colour, text string) string {
	if !s || colour == "" || text == "" {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}

// A palette colours source text.
type palette struct {
	style
	classic bool
}

var colours = map[outline.Sort]string{outline.Keyword: magenta, outline.Type: cyan, outline.Number: yellow, outline.Text: green, outline.Comment: faint}

// coloursOf returns the colour of each character of a line that is being edited, and of one more.
func (p palette) coloursOf(line []rune) []string {
	const longest = 10_000 // since the whole line is read again at each key
	of := make([]string, len(line)+1)
	if !p.style || len(line) > longest {
		return of
	}
	text, end, chars := strings.NewReplacer(lineEndMark, "\n", tabMark, "\t").Replace(string(line)), 0, 0
	for _, w := range lang.Words(text, p.classic) {
		chars += utf8.RuneCountInString(text[end:w.From])
		for range text[w.From:w.To] {
			of[chars], chars = colours[w.Sort], chars+1
		}
		end = w.To
	}
	return of
}
