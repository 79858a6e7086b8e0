package repl

import (
	"fmt"
	"os"
	"strings"

	"github.com/chzyer/readline"

	"github.com/pvm/pvm/internal/code/types"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/lang"
)

// width returns the columns that a result may take.
func (l *loop) width() int {
	const ofFile = 100
	if file, ok := l.engine.Config.Stdout.(*os.File); ok {
		if width, _, err := readline.GetSize(int(file.Fd())); err == nil && width > 0 {
			return width
		}
	}
	return ofFile
}

func (l *loop) printResult(r engine.Result) {
	named := ""
	if r.Sort == lang.Variable || r.Sort == lang.PersistentVariable {
		named = r.Name + " := "
	} else if r.Name != "" {
		named = r.Name + " = "
	}
	if lines, ok := r.Value.Table(l.width()); ok {
		l.printType(named+lines[0]+" : ", r.Type)
		fmt.Fprintln(l.engine.Config.Stdout, l.out.paint(bold, printable.Line(lines[1])))
		l.println(strings.Join(lines[2:], "\n"))
		return
	}
	lines := r.Value.Lines(l.width(), printable.LineWidth(named))
	lines[0] = named + lines[0]
	for _, line := range lines[:len(lines)-1] {
		l.println(line)
	}
	l.printType(lines[len(lines)-1]+" : ", r.Type)
}

// println prints a line of its own.
func (l *loop) println(text string) {
	l.engine.Library.EndLine()
	fmt.Fprintln(l.engine.Config.Stdout, printable.Text(text))
}

// printType prints a line that ends in a type.
func (l *loop) printType(text string, t types.Type) {
	l.engine.Library.EndLine()
	fmt.Fprintln(l.engine.Config.Stdout, printable.Line(text)+l.out.paint(cyan, printable.Line(t.String())))
}
