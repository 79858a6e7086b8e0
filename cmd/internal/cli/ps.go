package cli

import (
	"bufio"
	"errors"
	"fmt"
	"iter"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
)

type psFlags struct {
	storeFlags
	state, prefix string
	all           bool
}

func psCommand() *cobra.Command {
	var f psFlags
	command := &cobra.Command{
		Use: "ps [flags] [PREFIX]", Short: "List the saved runs and the jobs, or those whose names start so", Args: cobra.MaximumNArgs(1),
		RunE: action(func(args []string) error {
			f.prefix = strings.Join(args, "")
			return f.list()
		}),
	}
	f.store.addTo(command)
	command.Flags().BoolVar(&f.json, "json", false, "report as JSON")
	command.Flags().StringVar(&f.state, "state", "", "list only those that are running, waiting, stopped or failed")
	command.Flags().BoolVar(&f.all, "all", false, "list them all even on a terminal")
	return command
}

func (f *psFlags) list() error {
	if !slices.Contains([]string{"", "running", "waiting", "stopped", "failed"}, f.state) {
		return usageError{fmt.Errorf("%q is not a state: there are running, waiting, stopped and failed", f.state)}
	}
	write := f.writeTable
	if f.json {
		write = writeSaved
	}
	err := f.withInspector(func(in *engine.Inspector) error { return write(f.matching(in), in) })
	if _, none := errors.AsType[noStoreError](err); none {
		return write(func(func(engine.Saved) bool) {}, nil)
	}
	return err
}

func (f *psFlags) matching(in *engine.Inspector) iter.Seq[engine.Saved] {
	return func(yield func(engine.Saved) bool) {
		goOn := func(s engine.Saved) bool { return f.state != "" && s.State != f.state || yield(s) }
		for _, run := range in.SavedRuns() {
			if strings.HasPrefix(run.Name, f.prefix) && !goOn(run) {
				return
			}
		}
		for job := range in.Jobs(f.prefix, f.state == "failed") {
			if !strings.HasPrefix(job.Name, f.prefix) || !goOn(job) {
				return
			}
		}
	}
}

// writeSaved writes a JSON array, and holds only one element at a time.
func writeSaved(all iter.Seq[engine.Saved], _ *engine.Inspector) error {
	array := jsonArray{out: bufio.NewWriter(os.Stdout)}
	for s := range all {
		var element strings.Builder
		if err := inspect.EncodeJSON(&element, s); err != nil {
			return err
		}
		array.add(strings.ReplaceAll(strings.TrimSpace(element.String()), "\n", "\n  "))
	}
	array.end()
	return array.out.Flush()
}

func (f *psFlags) writeTable(all iter.Seq[engine.Saved], in *engine.Inspector) error {
	// Columns are aligned within each batch of rows, so that a long list starts at once.
	const mostOnTerminal, batch = 100, 1000
	out := bufio.NewWriter(os.Stdout)
	w, rows := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0), 0
	fmt.Fprintln(w, "NAME\tSTATE\tSAVED\tAT")
	for s := range all {
		if rows++; rows > mostOnTerminal && !f.all && isTerminal(os.Stdout) {
			total, failed := in.CountJobs()
			fmt.Fprintf(w, "and more: of %s jobs, %s have failed. A PREFIX or --state lists fewer, and --all the rest.\n", humanize.Comma(total), humanize.Comma(failed))
			break
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", printable.Cell(s.Name), strings.TrimSpace(s.State+" "+waitOf(s)), s.SavedAt.Format(time.DateTime), printable.Cell(s.Position+"  "+s.Line))
		if s.Error != "" {
			fmt.Fprintf(w, "\t\t\t%s\n", printable.Cell(s.Error))
		}
		if rows%batch == 0 {
			w.Flush()
		}
	}
	return errors.Join(w.Flush(), out.Flush())
}

func waitOf(s engine.Saved) string { return printable.Cell(s.Wait()) }
