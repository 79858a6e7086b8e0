package cli

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/repl"
	"github.com/pvm/pvm/cmd/internal/signals"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/paths"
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
			f.workspace = workspaceOf(args[0], run.store.location())
		}
		return f.start(command, run, args)
	})
	run.addEngineFlags(command)
	run.addSourceFlags(command)
	f.addTo(command)
	command.Flags().Lookup("workspace").DefValue = "the path of FILE, or else default"
	return command
}

// workspaceOf names a program's workspace by its path from the folder of the store's file, so that
// the two can be moved together. With a store on servers the path is absolute.
func workspaceOf(program string, store engine.Location) string {
	name := realPath(program)
	if relative, err := filepath.Rel(realPath(filepath.Dir(string(store))), name); err == nil && !store.OnServers() {
		name = relative
	}
	if len(name) > maxWorkspaceName {
		digest := sha256.Sum256([]byte(name))
		name = fmt.Sprintf("%x/%.40s", digest[:8], filepath.Base(name))
	}
	return name
}

// realPath gives the spellings of one path a single form, as far as it can.
func realPath(path string) string {
	if resolved, err := paths.Resolve(path); err == nil {
		return resolved
	}
	return path
}

// start runs the REPL. A program, if there is one, is a path and its arguments.
func (f *replFlags) start(command *cobra.Command, run *runFlags, program []string) error {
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
	} else if text, err := engine.ReadFile(program[0]); err != nil {
		return usageError{err}
	} else {
		c.Program, c.Source = program[0], text
	}
	return run.withEngine(program, func(e *engine.Engine) error {
		// The warning comes before the first entry, which might count on the flag.
		c.Ready = func() { noteStrayFlag(command, e, program[1:]) }
		return runREPL(e, c)
	}, func(config *engine.Config) { config.Stdin = c.Input })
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
