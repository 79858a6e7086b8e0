package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pvm/pvm/internal/engine"
	"github.com/pvm/pvm/internal/printable"
	"github.com/pvm/pvm/internal/safefile"
	"github.com/pvm/pvm/lang"
)

// formatFlags are the flags of pvm fmt.
type formatFlags struct{ write, check, classic bool }

func formatCommand() *cobra.Command {
	var f formatFlags
	command := &cobra.Command{
		Use:   "fmt [flags] [PATH...]",
		Short: "Lay out sources, or standard input, in the standard way",
		RunE:  action(f.run),
	}
	flags := command.Flags()
	flags.BoolVarP(&f.write, "write", "w", false, "rewrite the files, in place of printing them")
	flags.BoolVar(&f.check, "check", false, "list the files that would change, and fail if there are any")
	flags.BoolVar(&f.classic, "classic", false, "take the sources as classic S-algol")
	command.MarkFlagsMutuallyExclusive("write", "check")
	return command
}

func (f *formatFlags) run(paths []string) (outcome error) {
	if isInput := len(paths) == 0 || slices.Equal(paths, []string{"-"}); isInput && f.write {
		return usageError{errors.New("standard input cannot be rewritten; give -w a file or a folder, such as . for this one")}
	} else if isInput {
		paths = []string{"-"}
	} else if paths, outcome = sourcesIn(paths); outcome != nil {
		return outcome
	}
	for _, path := range paths {
		if err := f.format(path); err != nil {
			if outcome = errReported; err != errReported {
				fmt.Fprintln(os.Stderr, printable.Text(err.Error()))
			}
		}
	}
	return outcome
}

func (f *formatFlags) format(path string) error {
	name, text, err := readProgram(path)
	if err != nil {
		return err
	}
	formatted, err := lang.Format(name, text, lang.Options(engine.CompilerOptions(f.classic, true, nil)))
	switch {
	case err != nil:
	case !f.write && !f.check:
		_, err = os.Stdout.Write(formatted)
	case bytes.Equal(formatted, text):
	case f.write:
		err = safefile.Write(context.Background(), path, formatted)
	default:
		fmt.Println(printable.Line(name))
		err = errReported
	}
	return err
}
