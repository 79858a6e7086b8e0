package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/cmd/internal/inspect"
	"github.com/pvm/pvm/gc/storegc"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/pstore"
)

// storeFlags are the flags of the commands that work on a store.
type storeFlags struct {
	store          storeFlag
	json           bool
	remove, repair bool
	at             string // a snapshot to read in place of the newest state
}

func (f *storeFlags) addAt(command *cobra.Command) {
	command.Flags().StringVar(&f.at, "at", "", "read the store as it was in the snapshot `NAME`")
}

// storeCommand returns pvm store, with its subcommands if they are wanted.
func storeCommand(wanted bool) *cobra.Command {
	var f storeFlags
	group := &cobra.Command{
		Use:   "store",
		Short: "Look at a store, and look after it",
		Args:  cobra.NoArgs,
		RunE:  func(*cobra.Command, []string) error { return errors.New("name a subcommand of store") },
	}
	if !wanted {
		return group // making its commands would slow the start of every program
	}
	add := func(use, short string, args cobra.PositionalArgs, run func([]string) error) *cobra.Command {
		command := &cobra.Command{Use: use, Short: short, Args: args, RunE: action(run)}
		f.store.addTo(command)
		command.Flags().BoolVar(&f.json, "json", false, "report as JSON")
		group.AddCommand(command)
		return command
	}
	f.addAt(add("ls [DATABASE]", "List the databases, or the entries of one", cobra.MaximumNArgs(1), f.list))
	shown := showFlags{storeFlags: &f}
	shown.addTo(add("show PATH", "Print the value at DATABASE/key/field/3, or the object with a key", cobra.ExactArgs(1), shown.show))
	exported := exportFlags{storeFlags: &f}
	exported.addTo(add("export PATH", "Write the collection at DATABASE/name as CSV or JSON Lines", cobra.ExactArgs(1), exported.export))
	f.addAt(add("why KEY", "Give a path from a root to an object", cobra.ExactArgs(1), f.why))
	f.addAt(add("stats", "Print the store's size and contents in figures", cobra.NoArgs, f.stats))
	f.addAt(add("classes", "List each version of each class, with counts and bytes", cobra.NoArgs, f.classes))
	add("check", "Read the whole store and report any damage", cobra.NoArgs, f.check).
		Flags().BoolVar(&f.repair, "repair", false, "first mend each copy of a mirrored store from the other")
	add("mirror [PATH]", "Keep a second copy of the store, to which every commit goes too", cobra.MaximumNArgs(1), f.mirror).
		Flags().BoolVar(&f.remove, "remove", false, "end the mirror, and keep the copy that --store names")
	add("gc", "Free what is unreachable, and shrink the file", cobra.NoArgs, f.collect)
	f.addAt(add("backup DEST", "Copy the store to a new file, and verify the copy", cobra.ExactArgs(1), f.backup))
	add("copy DEST", "Copy the store to a new one, in a file or on PostgreSQL, and verify the copy", cobra.ExactArgs(1), f.copy)
	add("salvage DEST [PROGRAM...]", "Copy what is readable in a damaged store to a new one, taking lost classes from the programs",
		cobra.MinimumNArgs(1), f.salvage)
	add("snapshot NAME", "Keep the store's present state under a name", cobra.ExactArgs(1), f.snapshot)
	add("snapshots", "List the snapshots", cobra.NoArgs, f.snapshots)
	add("restore NAME", "Return the whole store to a snapshot", cobra.ExactArgs(1), f.restore)
	add("drop-snapshot NAME", "Forget a snapshot, and free its space", cobra.ExactArgs(1), f.dropSnapshot)
	group.AddCommand(upgradeCommand())
	return group
}

// withStore opens the store for use.
func (f *storeFlags) withStore(use func(storegc.Store) error) error {
	o := pstore.Options{At: f.at}
	if !f.repair { // or they would only advise this very command
		o.Warnings = os.Stderr
	}
	store, err := f.store.location().Open(o)
	if errors.Is(err, fs.ErrNotExist) {
		return noStoreError{f.store.location()}
	} else if err != nil {
		return err
	}
	return errors.Join(use(store), store.Close())
}

type noStoreError struct{ at engine.Location }

func (e noStoreError) Error() string {
	return fmt.Sprintf("there is no store at %s; name one with --store", e.at)
}

// withFile opens the store for a feature that only a file has.
func (f *storeFlags) withFile(feature string, use func(*pstore.File) error) error {
	if err := f.store.location().RequireFile(feature); err != nil {
		return err
	}
	return f.withStore(func(store storegc.Store) error { return use(store.(*pstore.File)) })
}

// withInspector opens the store for reading through a heap.
func (f *storeFlags) withInspector(use func(*engine.Inspector) error) error {
	return f.withStore(func(store storegc.Store) error { return engine.Inspect(store, use) })
}

// report prints a value as JSON if that was asked for, and otherwise has text
// write it in aligned columns. Either is safe to print.
func report[T any](f *storeFlags, value T, text func(*tabwriter.Writer)) error {
	if f.json {
		return inspect.EncodeJSON(os.Stdout, value)
	}
	var table strings.Builder
	w := tabwriter.NewWriter(&table, 0, 0, 2, ' ', 0)
	text(w)
	w.Flush()
	_, err := os.Stdout.WriteString(printable.Text(table.String()))
	return err
}
