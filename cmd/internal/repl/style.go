package repl

import (
	"io"
	"os"

	"github.com/chzyer/readline"
)

// A style says whether text may be coloured.
type style bool

// The colours, as a terminal numbers them.
const (
	bold = "1"
	red  = "31"
	cyan = "36"
)

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && readline.IsTerminal(int(file.Fd()))
}

func styleOf(w io.Writer) style {
	return style(isTerminal(w) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb")
}

func (s style) paint(colour, text string) string {
	if !s {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}
