// Package cli implements the commands pvm and pcompile.
package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/repl"
	"github.com/pvm/pvm/cmd/internal/signals"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/vm"
)

// The exit statuses.
const (
	statusOK      = 0
	statusFailed  = 1
	statusUsage   = 2
	statusCompile = 3
)

// A failure is an error that a command met after accepting its arguments. Any
// other error is one of usage.
type failure struct{ error }

func (f failure) Unwrap() error { return f.error }

// errReported ends a command that has already said what was wrong.
var errReported = errors.New("failed")

// A usageError is a mistake in the arguments that a command found itself.
type usageError struct{ error }

// action adapts a command's body to cobra.
func action(run func(args []string) error) func(*cobra.Command, []string) error {
	return func(_ *cobra.Command, args []string) error {
		err := run(args)
		if _, isUsage := errors.AsType[usageError](err); err == nil || isUsage {
			return err
		}
		return failure{err}
	}
}

// execute runs a command on the process's arguments, and returns the status. If the
// command has caught a signal, the process dies by that instead.
func execute(root *cobra.Command) int {
	defer signals.DieIfCaught()
	root.SilenceErrors, root.SilenceUsage = true, true
	explainCounts(root)
	command, err := root.ExecuteC()
	if err == nil {
		return statusOK
	}
	message := printable.Text(withoutPasswords(err.Error(), os.Args))
	if _, ok := errors.AsType[failure](err); !ok {
		fmt.Fprintf(os.Stderr, "%s: %v\nRun '%s --help' for usage.\n", root.Name(), message, command.CommandPath())
		return statusUsage
	}
	if status, ok := errors.AsType[vm.Exit](err); ok {
		return int(status)
	}
	_, isLoad := errors.AsType[*engine.LoadError](err)
	_, isRun := errors.AsType[*vm.Error](err)
	switch {
	case errors.Is(err, repl.ErrFailed) || errors.Is(err, errReported):
	case isLoad || isRun:
		fmt.Fprintln(os.Stderr, message)
	default:
		fmt.Fprintf(os.Stderr, "%s: %v\n", root.Name(), message)
	}
	if isLoad {
		return statusCompile
	}
	return statusFailed
}

// release is set by the linker in a release's archives.
var release string

func version() string {
	if info, ok := debug.ReadBuildInfo(); release == "" && ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return cmp.Or(release, "(devel)")
}
