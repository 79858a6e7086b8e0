// Package repl is the interactive loop: it reads entries, runs them in a
// workspace, and prints their values with their types.
package repl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/chzyer/readline"

	"github.com/pvm/pvm/cmd/internal/signals"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/vm"
)

// Config is what the loop needs besides an engine.
type Config struct {
	Input     *Input // which must be the engine's standard input too
	Workspace string
	Classic   bool
	// Program, if set, is the path of a Source whose declarations come first.
	Program string
	Source  []byte
	// Ready, if set, is called when those have been made.
	Ready func()
	// For a terminal: a greeting, and the history's file or "" for none.
	Banner, History string
}

// ErrFailed ends piped input in which some entry failed.
var ErrFailed = errors.New("an entry failed")

const entryName = "<entry>"

type loop struct {
	Config
	engine       *engine.Engine
	session      *engine.Session
	editor       *editor // nil unless the input is a terminal
	out, errors  style
	saidReadOnly bool
}

// Run reads and runs entries until the input ends or a program calls exit, or ctx ends.
// On a terminal, Ctrl-C stops only the entry that is running.
func Run(ctx context.Context, e *engine.Engine, c Config) (err error) {
	l := &loop{Config: c, engine: e, out: styleOf(e.Config.Stdout), errors: styleOf(e.Config.Stderr)}
	c.Input.Heed(ctx)
	options := engine.CompilerOptions(c.Classic, true, e.Config.Stderr)
	options.ReadFile = l.readFile
	if l.session, err = e.NewSession(c.Workspace, options); err != nil {
		return err
	}
	if c.Program != "" {
		if err := l.adopt(); err != nil {
			return err
		}
	}
	if c.Ready != nil {
		c.Ready()
	}
	if !isTerminal(c.Input.file) {
		return l.run(l.readPiped)
	}
	screen := os.Stdout
	if !isTerminal(screen) {
		screen = os.Stderr
	}
	if l.editor, err = newEditor(ctx, c.Input, screen, loadHistory(c.History, e.Config.Stderr), completer{l}); err != nil {
		return err
	}
	defer l.editor.close()
	l.editor.display.palette = palette{l.editor.style, c.Classic}
	// Between the editor and an entry, Ctrl-C would otherwise end the process.
	defer signals.Watch(func(os.Signal) {}, os.Interrupt)()
	fmt.Fprintln(screen, printable.Line(c.Banner))
	return l.run(l.readTyped)
}

func (l *loop) run(read func() (string, error)) (outcome error) {
	for {
		l.noteReadOnly()
		entry, err := read()
		if err == readline.ErrInterrupt {
			continue
		} else if err == io.EOF {
			return outcome
		} else if err != nil {
			return err
		}
		if err = l.perform(entry); l.Input.ctx.Err() != nil {
			return cmp.Or(err, context.Cause(l.Input.ctx))
		} else if status, ok := errors.AsType[vm.Exit](err); ok {
			return status
		} else if err == errQuit {
			return outcome
		} else if err != nil {
			message, detail, _ := strings.Cut(printable.Text(err.Error())+"\n", "\n")
			fmt.Fprint(l.engine.Config.Stderr, l.errors.paint(red, message), "\n", detail)
			if l.editor == nil {
				outcome = ErrFailed
			}
		}
	}
}

// perform runs an entry or a command. Meanwhile the input's context is that of the entry.
func (l *loop) perform(entry string) error {
	if l.editor != nil {
		ctx, release := signals.Interruptible(l.Input.ctx)
		defer release()
		defer l.Input.Heed(l.Input.ctx)
		l.Input.Heed(ctx)
	}
	if name, argument, ok := splitCommand(entry); ok {
		return l.obey(name, argument)
	} else if strings.Count(entry, "\n") > 1 || !isBlank(entry) {
		return withCommandHint(l.eval(entryName, []byte(entry)), entry)
	}
	return nil
}

// readFile reads a source for the running entry or command.
func (l *loop) readFile(path string) ([]byte, error) { return engine.ReadFileUntil(l.Input.ctx, path) }

func (l *loop) noteReadOnly() {
	if l.session.ReadOnly() && !l.saidReadOnly {
		l.saidReadOnly = true
		fmt.Fprintln(l.engine.Config.Stderr, "pvm: the store is read-only, so new declarations last only until you leave")
	}
}

func (l *loop) eval(name string, source []byte) error {
	results, err := l.session.Eval(l.Input.ctx, name, source)
	l.afterRun()
	for _, r := range results {
		l.printResult(r)
	}
	return err
}

// afterRun takes the input and the screen back from an entry.
func (l *loop) afterRun() {
	l.Input.restore(l.engine.Library.TakeUnread())
	if l.engine.Config.Unbuffered {
		l.engine.Library.EndLine()
	}
	if l.editor != nil {
		l.Input.err = nil // Ctrl-D ends only the input of the entry that reads it
		if l.Input.ctx.Err() != nil {
			l.editor.discard()
			fmt.Fprintln(l.editor.screen) // after the ^C
		}
	}
}
