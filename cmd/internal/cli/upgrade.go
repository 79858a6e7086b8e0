package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/mend"
	"github.com/pvm/pvm/internal/printable"
)

func upgradeCommand() *cobra.Command {
	var f runFlags
	var o engine.Mending
	command := &cobra.Command{
		Use: "upgrade [flags] FILE", Short: "Give stored procedures and jobs the text that they now have in FILE", Args: cobra.ExactArgs(1),
		RunE: action(func(args []string) error { return f.upgrade(args[0], o) }),
	}
	f.store.addTo(command)
	command.Flags().BoolVar(&o.DryRun, "dry-run", false, "report what would change, and change nothing")
	command.Flags().StringVar(&o.Formerly, "formerly", "", "take FILE for the source that was called `NAME`")
	command.Flags().Var(&f.heap, "heap", "the most memory for objects")
	return command
}

func (f *runFlags) upgrade(path string, o engine.Mending) (err error) {
	if _, o.Program, err = compileFile(path, false); err != nil {
		return err
	}
	var report mend.Report
	var meter progressMeter
	var failed int64
	o.Password, o.Progress = askPassword, meter.show
	err = f.briefly(func(ctx context.Context, e *engine.Engine) (err error) {
		defer meter.finish()
		if report, err = e.Upgrade(ctx, o); err == nil && !o.DryRun {
			if q, found := e.Library.Queue(); found {
				_, failed = q.Count()
			}
		}
		return err
	})
	if err != nil {
		return err
	} else if !report.Matched && len(report.Files) > 0 {
		return fmt.Errorf("no stored code came from %s; if it was run under another path, --formerly can name one of: %.500s", path, strings.Join(report.Files, ", "))
	}
	verb, outcome := "has", "The upgrade is committed."
	if o.DryRun {
		verb, outcome = "would have", "This was a dry run, so nothing has changed."
	} else if report.Closures == 0 && len(report.Changed) == 0 {
		outcome = "There was nothing to upgrade."
	}
	for _, line := range append(describeMending(report, verb), outcome) {
		fmt.Println(printable.Text(line))
	}
	if failed > 0 {
		fmt.Println("Jobs that have failed stay so until pvm resume is given their names; pvm ps --state failed lists them.")
	}
	return nil
}

func describeMending(r mend.Report, verb string) (lines []string) {
	for _, name := range r.Changed {
		lines = append(lines, name+" "+verb+" its new text")
	}
	if len(r.Changed) == 0 {
		lines = append(lines, "no procedure "+verb+" a new text")
	}
	return append(lines, r.Kept...)
}
