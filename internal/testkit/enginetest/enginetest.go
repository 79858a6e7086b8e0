// Package enginetest runs programs for tests, each in an engine of its own.
package enginetest

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/fault"
)

// An Outcome is what a run did.
type Outcome struct {
	Output string
	Err    error
	Stats  engine.Stats
}

// Code returns the code of the fault that ended the run, if one did.
func (o Outcome) Code() fault.Code {
	if f, ok := errors.AsType[*fault.Fault](o.Err); ok {
		return f.Code
	}
	return ""
}

// JIT returns one of the ways to run code, by turns.
func JIT(turn int) engine.JIT {
	all := [...]engine.JIT{engine.JITAtOnce, engine.JITOff, engine.JITSoon, engine.JITCramped}
	return all[turn%len(all)]
}

// RunFile compiles and runs the text of a file. Its output and its standard
// error both go to the outcome.
func RunFile(ctx context.Context, c engine.Config, name string, text []byte) Outcome {
	program, err := engine.Compile(name, text, engine.CompilerOptions(false, true, nil))
	if err != nil {
		return Outcome{Err: err}
	}
	return With(c, func(e *engine.Engine) error { return e.Run(ctx, name, program) })
}

// With calls use with a new engine, and closes that.
func With(c engine.Config, use func(*engine.Engine) error) Outcome {
	var output strings.Builder
	c.Stderr, c.Heap = &output, cmp.Or(c.Heap, min(1<<30, engine.DefaultHeap()))
	if c.Stdout == nil {
		c.Stdout = &output
	}
	if c.Stdin == nil {
		c.Stdin = strings.NewReader("")
	}
	e, err := engine.New(c)
	if err != nil {
		return Outcome{Err: err}
	}
	err = use(e)
	if closed := e.Close(); err == nil {
		err = closed
	}
	return Outcome{output.String(), err, e.Stats()}
}

// Run is RunFile for a source called test.psa.
func Run(c engine.Config, source string) Outcome {
	return RunFile(context.Background(), c, "test.psa", []byte(source))
}

// Expect runs a source, and ends the test unless it succeeds with the output.
func Expect(t testing.TB, c engine.Config, source, want string) engine.Stats {
	t.Helper()
	got := Run(c, source)
	if got.Err != nil || got.Output != want {
		t.Fatalf("%s\nwrote %.2000q, error: %v\nwant  %.2000q", source, got.Output, got.Err, want)
	}
	return got.Stats
}
