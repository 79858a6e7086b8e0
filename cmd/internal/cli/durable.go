package cli

import (
	"context"
	"errors"
	"os"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/repl"
	"github.com/pvm/pvm/cmd/internal/signals"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/turns"
)

// runCommands returns the commands that deal with saved runs and jobs.
func runCommands(flags *runFlags) []*cobra.Command {
	var f storeFlags
	kill := &cobra.Command{
		Use: "kill [flags] NAME", Short: "Discard a saved run or a job", Args: cobra.ExactArgs(1),
		RunE: action(func(args []string) error {
			return f.withInspector(func(in *engine.Inspector) error {
				in.Kill(args[0])
				return nil
			})
		}),
	}
	f.store.addTo(kill)
	return []*cobra.Command{resumeCommand(flags), psCommand(), kill}
}

func workCommand(flags *runFlags) *cobra.Command {
	var o turns.Working
	work := &cobra.Command{
		Use: "work [flags]", Short: "Run the jobs that are due, until stopped", Args: cobra.NoArgs,
		RunE: action(func([]string) error {
			if o.Most < 1 {
				return usageError{errors.New("--jobs must be at least 1")}
			}
			return flags.asWorker(func(ctx context.Context, e *engine.Engine) error { return e.Work(ctx, o) })
		}),
	}
	flags.addEngineFlags(work)
	work.Flags().BoolVar(&o.Drain, "drain", false, "stop when only failed jobs are left")
	work.Flags().IntVar(&o.Most, "jobs", turns.MostJobs, "have at most `N` jobs under way at once")
	return work
}

// asWorker is withEngine for running jobs. A signal lets those under way come to their next waits.
func (f *runFlags) asWorker(work func(context.Context, *engine.Engine) error) error {
	return f.withEngine(nil, func(e *engine.Engine) error {
		ctx, release := interruptible(e.Library.Drain)
		defer release()
		if err := work(ctx, e); err != nil || !signals.Caught() {
			return err
		}
		return signals.ErrInterrupted
	})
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
