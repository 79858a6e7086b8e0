package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/repl"
	"github.com/pvm/pvm/cmd/internal/signals"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/pstore"
)

// replFlags are the flags that only the REPL takes.
type replFlags struct {
	workspace string
	noStore   bool
}

const maxWorkspaceName = 200

func (f *replFlags) addTo(command *cobra.Command) {
	command.Flags().StringVar(&f.workspace, "workspace", "default", "keep the REPL's names in the workspace `NAME`")
	command.Flags().BoolVar(&f.noStore, "no-store", false, "run the REPL on an empty store that is not kept")
	command.MarkFlagsMutuallyExclusive("no-store", "store")
	command.MarkFlagsMutuallyExclusive("no-store", "workspace")
}

// refuse reports any of the flags that was given along with a program.
func (f *replFlags) refuse(command *cobra.Command) error {
	for _, name := range [...]string{"workspace", "no-store"} {
		if command.Flags().Changed(name) {
			return usageError{fmt.Errorf("--%s is for the REPL, and cannot go with a program", name)}
		}
	}
	return nil
}

func (f *replFlags) start(run *runFlags) error {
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
	var scratch pstore.Store
	if f.noStore {
		file, err := pstore.OpenScratch("")
		if err != nil {
			return err
		}
		scratch, c.History, c.Banner = file, "", "pvm: nothing will be kept. Type :help for help."
	}
	return run.withEngine([]string{"<entry>"}, func(e *engine.Engine) error { return runREPL(e, c) }, func(config *engine.Config) {
		if config.Stdin = c.Input; f.noStore {
			config.Store, config.Opened = "", scratch
		}
	})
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
