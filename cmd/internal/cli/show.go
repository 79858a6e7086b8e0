package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/fault"
)

// showFlags are the flags of pvm store show.
type showFlags struct {
	*storeFlags
	format string
	limits inspect.Limits
}

func (f *showFlags) addTo(command *cobra.Command) {
	f.addAt(command)
	flags := command.Flags()
	flags.StringVar(&f.format, "format", "text", "write `FORM`: text, json, or dot for Graphviz")
	flags.IntVar(&f.limits.Depth, "depth", 3, "open objects to `N` levels")
	flags.IntVar(&f.limits.Members, "limit", 50, "show up to `N` members of each object")
	flags.StringVar(&f.limits.From, "from", "", "start at the key, index or field `STEP`")
}

func (f *showFlags) show(args []string) error {
	if f.json && f.format == "text" {
		f.format = "json"
	}
	write := map[string]func(io.Writer, *inspect.Node) error{
		"text": inspect.WriteText, "json": inspect.WriteJSON, "dot": inspect.WriteDOT,
	}[f.format]
	switch {
	case write == nil:
		return usageError{errors.New("--format must be text, json or dot")}
	case f.json && f.format != "json":
		return usageError{errors.New("--json and --format disagree")}
	case f.limits.Depth < 0 || f.limits.Depth > inspect.MaxDepth:
		return usageError{fmt.Errorf("--depth must be from 0 to %d", inspect.MaxDepth)}
	case f.limits.Members < 1 || f.limits.Members > inspect.MaxMembers:
		return usageError{fmt.Errorf("--limit must be from 1 to %d", inspect.MaxMembers)}
	}
	var tree *inspect.Node
	err := f.atPath(args[0], func(v *inspect.Viewer, path inspect.Path) { tree = v.Tree(v.Resolve(path), f.limits) })
	if err != nil {
		return err
	}
	return write(os.Stdout, tree)
}

// atPath calls read with a viewer and a path, asking for passwords as needed.
func (f *storeFlags) atPath(text string, read func(*inspect.Viewer, inspect.Path)) error {
	path, err := inspect.ParsePath(text)
	if err != nil {
		return usageError{err}
	}
	return f.withStore(func(store storegc.Store) error {
		return inspect.View(context.Background(), store, nil, func(v *inspect.Viewer) error {
			return v.Asking(askPassword, func() { read(v, path) })
		})
	})
}

func (f *storeFlags) why(args []string) error {
	var reason inspect.Reason
	err := f.atPath(args[0], func(v *inspect.Viewer, path inspect.Path) {
		if reason = v.Why(path); reason.Withheld != "" && canAskPassword() {
			fault.Throw(&inspect.LockedError{Database: reason.Withheld})
		}
	})
	if err != nil {
		return err
	}
	return report(f, reason, func(w *tabwriter.Writer) {
		switch {
		case !reason.Reachable:
			fmt.Fprintf(w, "nothing reaches object %d; pvm store gc will free it\n", reason.Object)
		case reason.Run != "":
			fmt.Fprintf(w, "held by the saved run %s\n", plainName(reason.Run))
		case reason.Path != "":
			fmt.Fprintln(w, reason.Path)
		default:
			fmt.Fprintf(w, "held by the database %s\n", plainName(reason.Database))
		}
		if reason.Withheld != "" {
			fmt.Fprintf(w, "to see how, put the password of database %s in PVM_PASSWORD\n", plainName(reason.Withheld))
		}
		for _, hop := range reason.Hops {
			if hop.Omitted > 0 {
				fmt.Fprintf(w, "  ...\t%d more\t\n", hop.Omitted)
			}
			fmt.Fprintf(w, "  %s\t%s\t%s\n", cmp.Or(hop.Step, "(part)"), hop.Summary, inspect.KeyPath(hop.Object))
		}
	})
}

func canAskPassword() bool {
	_, given := os.LookupEnv("PVM_PASSWORD")
	return given || isTerminal(os.Stdin)
}
