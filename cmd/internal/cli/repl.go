package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/repl"
	"github.com/pvm/pvm/cmd/internal/signals"
	"github.com/pvm/pvm/internal/engine"
)

// replFlags are the flags that only the REPL takes.
type replFlags struct{ workspace string }

const maxWorkspaceName = 200

func (f *replFlags) addTo(command *cobra.Command) {
	command.Flags().StringVar(&f.workspace, "workspace", "default", "keep the REPL's names in the workspace `NAME`")
	command.MarkFlagsMutuallyExclusive("no-store", "workspace")
}

// refuse reports any of the flags that was given along with a program.
func (f *replFlags) refuse(command *cobra.Command) error {
	if command.Flags().Changed("workspace") {
		return usageError{errors.New("--workspace is for the REPL, and cannot go with a program")}
	}
	return nil
}

func replCommand(run *runFlags) *cobra.Command {
	var f replFlags
	command := &cobra.Command{
		Use:   "repl [flags] [FILE [ARG...]]",
		Short: "Start the REPL, with the declarations and persistent names of FILE in scope",
	}
	command.RunE = action(func(args []string) error {
		if len(args) > 0 && !command.Flags().Changed("workspace") {
			f.workspace = filepath.Base(args[0])
		}
		return f.start(run, args)
	})
	run.addEngineFlags(command)
	run.addSourceFlags(command)
	f.addTo(command)
	command.Flags().Lookup("workspace").DefValue = "the name of FILE, or else default"
	return command
}

// start runs the REPL. A program, if there is one, is a path and its arguments.
func (f *replFlags) start(run *runFlags, program []string) error {
	if f.workspace == "" || len(f.workspace) > maxWorkspaceName {
		return usageError{errors.New("a workspace's name must have from 1 to 200 bytes")}
	}
	if run.durable != "" || run.every != 0 {
		return usageError{errors.New("name a FILE to run durably")}
	}
	c := repl.Config{
		Input: repl.NewInput(os.Stdin), Workspace: f.workspace, Classic: run.classic, History: repl.HistoryPath(),
		Banner: fmt.Sprintf("pvm: workspace %q in %s. Type :help for help.", f.workspace, run.store.location()),
	}
	if run.noStore {
		c.History, c.Banner = "", "pvm: nothing will be kept. Type :help for help."
	}
	if len(program) == 0 {
		program = []string{"<entry>"}
	} else {
		c.Program = program[0]
	}
	return run.withEngine(program, func(e *engine.Engine) error { return runREPL(e, c) }, func(config *engine.Config) { config.Stdin = c.Input })
}

// runREPL runs the loop until a request to end. On a terminal, Ctrl-C is not one.
func runREPL(e *engine.Engine, c repl.Config) error {
	ending := signals.Ending
	if isTerminal(os.Stdin) {
		ending = []os.Signal{syscall.SIGTERM, syscall.SIGHUP}
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	defer signals.Catch(func() {
		cancel(signals.ErrInterrupted)
		dieAfter(2 * grace) // an entry that has committed gets one of its own
	}, ending...)()
	return repl.Run(ctx, e, c)
}
