package cli

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/checkpoint"
	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
)

func migrateCommand(f *runFlags) *cobra.Command {
	var dryRun bool
	command := &cobra.Command{
		Use:   "migrate [flags] FILE [ARG...]",
		Short: "Convert stored objects to new classes, by a program's migrate clauses",
		Args:  cobra.MinimumNArgs(1),
		RunE:  action(func(args []string) error { return f.migrate(args, dryRun) }),
	}
	f.addEngineFlags(command)
	// Unlike run, it takes flags after FILE too: --dry-run must never pass for an argument.
	command.Flags().BoolVar(&dryRun, "dry-run", false, "convert and report, but leave the store as it is")
	return command
}

func (f *runFlags) migrate(args []string, dryRun bool) error {
	name, program, err := compileFile(args[0], false)
	if err != nil {
		return err
	}
	return f.withEngine(append([]string{name}, args[1:]...), func(e *engine.Engine) error {
		ctx, stop := expendable(nil)
		defer stop()
		var meter progressMeter
		outcomes, err := e.Migrate(ctx, name, program, checkpoint.MigrationOptions{DryRun: dryRun, Password: askPassword, Progress: meter.show})
		meter.finish()
		if e.Library.EndLine(); err != nil {
			return fmt.Errorf("%w\nNothing was migrated.", err) //lint:ignore ST1005 it ends a message of several lines
		}
		reportMigration(outcomes, dryRun)
		return nil
	})
}

// unseenFields returns the fields of a stored version that the old declaration does not name,
// so that the conversion cannot have read them, and that no result has.
func unseenFields(o engine.Migrated, version checkpoint.Result) (names []string) {
	known := strings.Fields(o.From)
	for _, result := range o.Results {
		for _, field := range result.Class.Fields {
			known = append(known, field.Name)
		}
	}
	for _, field := range version.Class.Fields {
		if !slices.Contains(known, field.Name) {
			names = append(names, field.Name)
		}
	}
	return names
}

func reportMigration(outcomes []engine.Migrated, dryRun bool) {
	if len(outcomes) == 0 {
		fmt.Fprintln(os.Stderr, "pvm: the program ran no migrate clause")
	}
	for _, o := range outcomes {
		fmt.Printf("%s: %d found\n", printable.Line(o.From), o.Count)
		if o.Count == 0 && len(o.Left) == 0 {
			fmt.Println("  no object has that class's name; pvm store classes lists those in the store")
		}
		for _, version := range o.Versions {
			if version.Class.String() != o.From {
				fmt.Printf("  %d of them stored as %s\n", version.Count, printable.Line(version.Class.String()))
			}
			if lost := unseenFields(o, version); len(lost) > 0 {
				fmt.Printf("    which lose the fields %s\n", printable.Line(strings.Join(lost, ", ")))
			}
		}
		for _, result := range o.Results {
			fmt.Printf("  %d converted to %s\n", result.Count, printable.Line(result.Class.String()))
		}
		for _, version := range o.Left {
			fmt.Printf("  not converted: %d of %s\n", version.Count, printable.Line(version.Class.String()))
		}
		for _, procedure := range o.Procedures {
			fmt.Printf("  still expected by stored code: %s\n", printable.Line(procedure))
		}
		for _, run := range o.Runs {
			fmt.Printf("  still expected by the saved run %s\n", plainName(run))
		}
	}
	if dryRun {
		fmt.Println("This was a dry run: the store is unchanged.")
	} else {
		fmt.Println("The migration is committed.")
	}
}
