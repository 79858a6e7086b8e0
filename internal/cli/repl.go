package cli

import (
	"context"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/repl"
)

// replFlags are the flags that only the REPL takes.
type replFlags struct{}

func (f *replFlags) addTo(*cobra.Command) {}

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
	return run.withEngine([]string{"<entry>"}, func(e *engine.Engine) error {
		return repl.Run(e, repl.Config{
			Classic: run.classic, Terminal: isTerminal(os.Stdin),
			Interruptible: func() (context.Context, context.CancelFunc) { return interruptible(false) },
		})
	})
}
