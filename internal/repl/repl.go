// Package repl is the interactive loop: it reads entries, runs them, and prints
// their values with their types.
package repl

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/chzyer/readline"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/lang"
	"github.com/pvm/pvm/vm"
)

// Config is what the loop needs besides an engine.
type Config struct {
	Classic  bool
	Terminal bool // whether to prompt, and to let lines be edited
	// Interruptible returns the context of one entry, which Ctrl-C ends.
	Interruptible func() (context.Context, context.CancelFunc)
}

// ErrFailed ends piped input in which some entry failed.
var ErrFailed = errors.New("an entry failed")

const (
	prompt       = "> "
	continuation = ". "
)

// Run reads and runs entries until the input ends or a program calls exit.
func Run(e *engine.Engine, c Config) error {
	readLine, closeInput, err := lineReader(e, c.Terminal)
	if err != nil {
		return err
	}
	defer closeInput()
	session := e.NewSession(engine.CompilerOptions(c.Classic, true))
	var entry strings.Builder
	var outcome error
	for {
		line, readErr := readLine(entry.Len() > 0)
		if readErr == readline.ErrInterrupt {
			entry.Reset()
			continue
		} else if readErr == io.EOF && entry.Len() == 0 {
			return outcome
		} else if readErr != nil && readErr != io.EOF {
			return readErr
		}
		entry.WriteString(line + "\n")
		ctx, stop := c.Interruptible()
		results, err := session.Eval(ctx, "<entry>", []byte(entry.String()))
		stop()
		if lang.Incomplete(err) && readErr == nil {
			continue
		}
		entry.Reset()
		if status, ok := errors.AsType[vm.Exit](err); ok {
			return status
		} else if err != nil {
			fmt.Fprintln(e.Config.Stderr, err)
			if !c.Terminal {
				outcome = ErrFailed
			}
		}
		report(e, results)
	}
}

func report(e *engine.Engine, results []engine.Result) {
	if len(results) > 0 || e.Config.Unbuffered {
		e.Library.EndLine()
	}
	for _, r := range results {
		switch {
		case r.Variable:
			fmt.Fprintf(e.Config.Stdout, "%s := ", r.Name)
		case r.Name != "":
			fmt.Fprintf(e.Config.Stdout, "%s = ", r.Name)
		}
		fmt.Fprintf(e.Config.Stdout, "%s : %s\n", r.Value, r.Type)
	}
}

func lineReader(e *engine.Engine, terminal bool) (read func(continued bool) (string, error), closeInput func(), err error) {
	if !terminal {
		return func(bool) (string, error) { return e.Library.ReadLine() }, func() {}, nil
	}
	editor, err := readline.New(prompt)
	if err != nil {
		return nil, nil, err
	}
	read = func(continued bool) (string, error) {
		editor.SetPrompt(prompt)
		if continued {
			editor.SetPrompt(continuation)
		}
		return editor.Readline()
	}
	return read, func() { editor.Close() }, nil
}
