package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/repl"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
)

// runCommands returns the commands that deal with saved runs.
func runCommands(flags *runFlags) []*cobra.Command {
	var folder string
	resume := &cobra.Command{
		Use: "resume [flags] NAME", Short: "Go on with a saved run", Args: cobra.ExactArgs(1),
		RunE: action(func(args []string) error {
			if err := flags.fixPaths(); err != nil {
				return err
			}
			return flags.durably(nil, func(ctx context.Context, e *engine.Engine) error {
				e.Config.Enter = func(saved string) (string, error) { return enterFolder(saved, folder) }
				return e.Resume(ctx, args[0], flags.every)
			})
		}),
	}
	flags.addMachineFlags(resume)
	resume.Flags().StringVar(&folder, "folder", "", "from now on, take relative file names from `DIR`, and not from where the run was started")

	var f storeFlags
	ps := &cobra.Command{Use: "ps", Short: "List the saved runs", Args: cobra.NoArgs, RunE: action(f.listRuns)}
	f.store.addTo(ps)
	ps.Flags().BoolVar(&f.json, "json", false, "report as JSON")
	kill := &cobra.Command{
		Use: "kill [flags] NAME", Short: "Discard a saved run", Args: cobra.ExactArgs(1),
		RunE: action(func(args []string) error {
			return f.withInspector(func(in *engine.Inspector) error {
				in.Transaction.KillRun(args[0])
				return nil
			})
		}),
	}
	f.store.addTo(kill)
	return []*cobra.Command{resume, ps, kill}
}

// durably is withEngine for a durable run, which has as long as it needs to be saved.
func (f *runFlags) durably(program []string, run func(context.Context, *engine.Engine) error) error {
	input := repl.NewInput(os.Stdin)
	return f.withEngine(program, func(e *engine.Engine) error {
		ctx, release := interruptible(e.Library.Drain)
		defer release()
		input.Heed(ctx)
		return run(ctx, e)
	}, func(c *engine.Config) { c.Stdin = input })
}

func (f *storeFlags) listRuns([]string) error {
	runs := []engine.SavedRun{}
	err := f.withInspector(func(in *engine.Inspector) error {
		runs = in.SavedRuns()
		return nil
	})
	if _, none := errors.AsType[noStoreError](err); err != nil && !none {
		return err
	}
	return report(f, runs, func(w *tabwriter.Writer) {
		fmt.Fprintln(w, "NAME\tSTATE\tSAVED\tAT")
		for _, r := range runs {
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", printable.Cell(r.Name), r.State, r.SavedAt.Format(time.DateTime), printable.Cell(r.Position+"  "+r.Line))
			if r.Error != "" {
				fmt.Fprintf(w, "\t\t\t%s\n", printable.Cell(r.Error))
			}
		}
	})
}
